"""How an adaptive χ grows."""

FIRST_CHI = 6


def next_chi(chi: int) -> int:
    return chi + max(chi // 3, 2)
