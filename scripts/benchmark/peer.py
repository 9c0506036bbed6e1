"""The benchmark jobs done by YASTN: python -m scripts.benchmark.peer JOB SPEC.

SPEC is the JSON of our own spec keys. The result is one line of JSON.
"""

import json
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
import yastn
from yastn.tn import fpeps

SETTLED = 1e-8  # a contraction ends when a value moves by less in an iteration


class Peer(ABC):
    state: Any
    watched: str  # the value that a contraction watches

    def __init__(self, spec: dict[str, Any]) -> None:
        self.spec, self.thermal = spec, "beta_max" in spec

    def stops(self) -> Iterator[float]:
        """Evolve by the neighbourhood update, and pause at each time of `measure_at`."""
        step = self.spec["dbeta" if self.thermal else "dtau"]
        gates = self._gates(step / 2 if self.thermal else 1j * step)
        cluster, done = fpeps.EnvNTU(self.state, which="NN+"), 0
        for stop in self.spec["measure_at"]:
            while done < round(stop / step):
                truncation = {"D_total": self.spec["D"], "tol": 1e-12}
                fpeps.evolution_step_(cluster, gates, opts_svd=truncation)
                done += 1
            yield stop

    def contracted(self, policy: str = "fullrank") -> Any:
        chi, env, history = self.spec["chi"], fpeps.EnvCTM(self.state, init="eye"), [np.inf]
        settled = self.spec.get("ctm_tol", SETTLED)
        while len(history) < 2 or (
            abs(history[-1] - history[-2]) >= settled and len(history) <= 200
        ):
            env.update_(opts_svd={"D_total": chi, "D_block": chi, "tol": 1e-12, "policy": policy})
            history.append(self.average(env, self.watched))
        return env

    @abstractmethod
    def average(self, env: Any, name: str) -> float: ...

    @abstractmethod
    def _gates(self, exponent: complex) -> list[Any]: ...


class Ising(Peer):
    """With X and Z exchanged, so that its Z2 symmetry is diagonal."""

    watched = "x"

    def __init__(self, spec: dict[str, Any], *, z2: bool) -> None:
        super().__init__(spec)
        spin = yastn.operators.Spin12(sym="Z2" if z2 else "dense")
        self.identity, self.operators = spin.I(), {"x": spin.z(), "z": spin.x()}
        self.lattice = fpeps.CheckerboardLattice()
        local = self.identity if self.thermal else spin.vec_z(val=1)
        self.state = fpeps.product_peps(self.lattice, local)

    def average(self, env: Any, name: str) -> float:
        return float(np.mean([*env.measure_1site(self.operators[name]).values()]).real)

    def _gates(self, exponent: complex) -> list[Any]:
        h_x, h_z, (x, z) = self.spec["h_x"], self.spec.get("h_z", 0), self.operators.values()
        size = float(np.hypot(h_x, h_z))
        axis = (h_x / size) * x + (h_z / size) * z if h_z else x
        field = [
            fpeps.gates.gate_local_field(size, exponent / 2, self.identity, axis, site)
            for site in self.lattice.sites()
        ]
        coupling = [
            fpeps.gates.gate_nn_Ising(-1.0, exponent, self.identity, z, bond)
            for bond in self.lattice.bonds()
        ]
        return [*field, *coupling, *field]


class Heisenberg(Peer):
    """From the Néel state, on U(1) blocks. Second neighbours need four tensors."""

    watched = "z_stag"

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__(spec)
        self.spin, self.J2 = yastn.operators.Spin12(sym="U1"), spec.get("J2", 0)
        self.lattice = (
            fpeps.SquareLattice((2, 2), "infinite") if self.J2 else fpeps.CheckerboardLattice()
        )
        neel = {site: self.spin.vec_z(val=_parity(site)) for site in self.lattice.sites()}
        self.state = fpeps.product_peps(self.lattice, neel)

    def average(self, env: Any, name: str) -> float:
        values = env.measure_1site(self.spin.z())
        return float(np.mean([_parity(site) * z for site, z in values.items()]).real)

    def _gates(self, exponent: complex) -> list[Any]:
        paths = [(1.0, tuple(bond)) for bond in self.lattice.bonds()]
        for x, y in self.lattice.sites() if self.J2 else ():
            paths.append((self.J2, ((x, y), (x, y + 1), (x + 1, y + 1))))
            paths.append((self.J2, ((x + 1, y), (x + 1, y + 1), (x, y + 1))))
        spin = self.spin.I(), self.spin.sz(), self.spin.sp(), self.spin.sm()
        forwards = [
            fpeps.gates.gate_nn_Heisenberg(coupling, exponent / 2, *spin)._replace(sites=path)
            for coupling, path in paths
        ]
        return [*forwards, *reversed(forwards)]


def _parity(site: tuple[int, int]) -> int:
    return 1 - 2 * (sum(site) % 2)


def whole_job(spec: dict[str, Any]) -> list[float]:
    """x of an Ising quench, on Z2 tensors, z of a thermal run, or z_stag of the Néel state."""
    peer = Heisenberg(spec) if "initial" in spec else Ising(spec, z2=not spec.get("h_z"))
    name = "z" if peer.thermal else peer.watched
    return [peer.average(peer.contracted(), name) for _ in peer.stops()]


def cold_contraction(spec: dict[str, Any]) -> dict[str, float]:
    """The CPU time of the faster of the two dense SVD policies."""
    peer, seconds = Ising(spec, z2=False), []
    list(peer.stops())
    for policy in ("fullrank", "lowrank"):
        began = time.process_time()
        env = peer.contracted(policy)
        seconds.append(time.process_time() - began)
    return {"seconds": min(seconds), "x": peer.average(env, "x")}


if __name__ == "__main__":
    job = {"whole": whole_job, "contraction": cold_contraction}[sys.argv[1]]
    print(json.dumps(job(json.loads(sys.argv[2]))))
