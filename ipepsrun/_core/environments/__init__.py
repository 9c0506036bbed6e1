"""Approximations to the infinite lattice around a bond: messages, a cluster, and CTMRG."""
