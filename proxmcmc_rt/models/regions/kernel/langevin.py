"""The kernel as the chain driver sees it: its start, its warm-up and its draws."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import Generator

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.models.latent.border import Unknowns
from proxmcmc_rt.models.latent.kernel.chain import joined, move_anchor, new_chain
from proxmcmc_rt.models.latent.kernel.langevin import STAGES
from proxmcmc_rt.models.latent.kernel.layout import Places, lay_out
from proxmcmc_rt.models.latent.kernel.trace import reading_of
from proxmcmc_rt.models.protocol import Mode
from proxmcmc_rt.models.regions.density import JointDensity, Shared
from proxmcmc_rt.models.regions.kernel import effort
from proxmcmc_rt.models.regions.kernel.trace import Trace
from proxmcmc_rt.models.regions.kernel.transition import iterate
from proxmcmc_rt.models.regions.kernel.walk import SharedChain, Walk, new_shared_chain
from proxmcmc_rt.models.regions.kernel.workspace import Workspace
from proxmcmc_rt.models.regions.problem import TYPICAL, RegionsProblem
from proxmcmc_rt.sampling.kernel import Looks, State

_SITE_STAGES = (0, 2, 4, 6)  # those of warm-up that begin by fitting the site
_SHAPING_SHARE = 0.2  # of the approximate method's steps


class RegionsLangevin:
    warmup = 200
    thin = 1
    looks = Looks(first=300, least_growth=1.2, most_growth=1.5)
    statistics: tuple[str, ...] = ("lp", "acceptance_rate", "shared_acceptance_rate")

    def __init__(self, problem: RegionsProblem, mode: Mode) -> None:
        self._density = JointDensity(problem)
        self._shared = Shared(**mode.others["shared"])
        self._modes = [Unknowns(**each) for each in mode.others["regions"]]
        seen: dict[Any, Any] = {}
        self._places = [Places(region.border) for region in self._density.regions]
        self._layouts = [
            _interned(
                (*lay_out(region, places, among_regions=True), reading_of(region.transmission)),
                seen,
            )
            for region, places in zip(self._density.regions, self._places, strict=True)
        ]
        self._trace = Trace(self._density, self._places)
        self.variables = self._trace.variables
        # No workspace carries anything from one call to the next, so any chain may take any.
        self._idle: list[Workspace] = []

    def start(self, rng: Generator) -> State:
        problem, shared = self._density.problem, new_shared_chain(self._density, self._shared, rng)
        chains = [new_chain(*pair, rng) for pair in zip(problem.regions, self._modes, strict=True)]
        for chain in chains:
            apart = problem.spread * rng.uniform(-1, 1, len(problem.spread))
            chain.log_scales[:] = problem.with_memory(shared.shared_log_scales[TYPICAL] + apart)
        return joined(chains) | shared._asdict()

    def warm_up(self, state: State, rng: Generator, first: int, count: int, total: int) -> None:
        ends = [round(share * total) for share, _ in STAGES]
        fits = {([0, *ends])[stage] for stage in _SITE_STAGES if stage < len(ends)}
        with self._walk(state, rng) as walk:
            for step in range(first, first + count):
                stage = int(np.searchsorted(ends, step, side="right"))
                walk.learning_rate = STAGES[stage][1]
                iterate(walk, fit_site=step in fits, watch=4 * step >= total)
                if step + 1 == total:
                    state["efforts"][...] = effort.efforts(state["tally"], self._density.step_edges)
                if step + 1 == ends[stage] < total:
                    for chain in walk.workspace.chains.chains:
                        move_anchor(chain)

    def advance(self, state: State, rng: Generator, count: int) -> None:
        with self._walk(state, rng) as walk:
            for _ in range(count):
                self._step(walk)

    def sample(self, state: State, rng: Generator, thin: int, out: dict[str, Floats]) -> None:
        with self._walk(state, rng) as walk:
            for row in range(len(out["R"])):
                rates = np.mean([self._step(walk) for _ in range(thin)], axis=0)
                draw = self._trace.draw(walk.workspace, walk.shared, rng)
                draw |= zip(self.statistics[1:], rates, strict=True)
                for name, values in draw.items():
                    out[name][row] = values

    def focus(self, state: State, shortfalls: Floats) -> None:
        efforts, rounds = state["efforts"], state["rounds"]
        efforts[...], rounds[...] = effort.raised(efforts, rounds, shortfalls)

    def _step(self, walk: Walk) -> tuple[float, ...]:
        """Return the statistics that follow "lp"."""
        return iterate(walk)

    @contextmanager
    def _walk(self, state: State, rng: Generator) -> Iterator[Walk]:
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = Workspace(self._density, self._places, self._layouts, state)
        workspace.chains.load(state)
        chain = SharedChain(*(state[name] for name in SharedChain._fields))
        yield Walk(self._density, workspace, chain, rng)
        workspace.chains.store(state)
        self._idle.append(workspace)


class RegionsLaplace(RegionsLangevin):
    """Draws from the regions' Gaussian laws. What shapes those moves only now and then."""

    warmup = 60
    statistics = ("lp", "acceptance_rate")

    def _step(self, walk: Walk) -> tuple[float, ...]:
        if walk.rng.random() < _SHAPING_SHARE:
            iterate(walk)
        return (walk.workspace.redraw(walk.shared),)


def _interned(parts: Any, seen: dict[Any, Any]) -> Any:
    """Nested tuples of constant arrays, with equal ones stored once. That spares the cache."""
    if isinstance(parts, float):
        return parts
    if isinstance(parts, np.ndarray):
        digest = hashlib.sha256(parts.tobytes()).digest()
        return seen.setdefault((parts.dtype, parts.shape, digest), parts)
    interned = (_interned(each, seen) for each in parts)
    return parts._make(interned) if hasattr(parts, "_make") else tuple(interned)
