"""The kernel as the chain driver sees it: its start, its warm-up and its draws."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import Generator

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.models.latent.density import Unknowns
from proxmcmc_rt.models.latent.kernel.langevin import STAGES, new_chain
from proxmcmc_rt.models.latent.kernel.layout import lay_out
from proxmcmc_rt.models.latent.kernel.state import Chain
from proxmcmc_rt.models.latent.kernel.trace import reading_of
from proxmcmc_rt.models.protocol import Mode
from proxmcmc_rt.models.regions.density import JointDensity, Shared
from proxmcmc_rt.models.regions.kernel import effort
from proxmcmc_rt.models.regions.kernel.trace import Trace
from proxmcmc_rt.models.regions.kernel.transition import Commons, Transition
from proxmcmc_rt.models.regions.kernel.workspace import Workspace, joined
from proxmcmc_rt.models.regions.problem import OWN, PULL, TYPICAL, RegionsProblem
from proxmcmc_rt.sampling.kernel import State
from proxmcmc_rt.sampling.stream import new_stream

_SITE_STAGES = (0, 2, 4, 6)  # those of warm-up that begin by fitting the site
_FIRST_MASS = 4.0


class RegionsLangevin:
    warmup = 500
    thin = 2
    first_look = 500
    statistics: tuple[str, ...] = ("lp", "acceptance_rate", "shared_acceptance_rate")

    def __init__(self, problem: RegionsProblem, mode: Mode) -> None:
        self._density = JointDensity(problem)
        self._shared = Shared(**mode.others["shared"])
        self._modes = [Unknowns(**each) for each in mode.others["regions"]]
        self._layouts = [lay_out(region) for region in self._density.regions]
        self._readings = [reading_of(region) for region in problem.regions]
        self._trace = Trace(self._density)
        self.variables = self._trace.variables
        # No workspace carries anything from one call to the next, so any chain may take any.
        self._idle: list[Workspace] = []

    def start(self, rng: Generator) -> State:
        problem, shared = self._density.problem, self._shared
        log_scales = shared.log_scales + problem.scale_sd * rng.uniform(
            -1, 1, len(problem.scale_sd)
        )
        chains = self._new_chains(rng)
        for chain in chains:
            chain.log_scales[OWN] = log_scales[TYPICAL] + problem.spread * rng.uniform(-1, 1, 3)
        position = np.concatenate((shared.trend, shared.outliers, shared.weekday))
        others = shared.waves.size + int(problem.scale_sd[PULL] > 0)
        masses = np.full(others, _FIRST_MASS)
        masses[shared.waves.size :] *= len(problem.regions)
        commons = Commons(
            shared_position=position,
            waves=shared.waves.copy(),
            shared_log_scales=log_scales,
            site_precision=np.zeros((len(position), len(position))),
            site_pull=np.zeros(len(position)),
            masses=masses,
            shared_sums=np.zeros((2, len(position))),
            mass_sums=np.zeros(others),
            angle=np.full(1, 0.5),
            directions=0.3 * np.eye(len(log_scales)),
            strides=rng.choice([-1.0, 1.0], len(log_scales)),
            efforts=np.full(len(chains), effort.USUAL),
            tally=effort.new_tally(self._density.step_edges[-1]),
            counters=np.zeros(2, np.int64),
            shared_stream=new_stream(rng),
        )
        return joined(chains) | commons._asdict()

    def warm_up(self, state: State, rng: Generator, first: int, count: int, total: int) -> None:
        ends = [round(share * total) for share, _ in STAGES]
        fits = {([0, *ends])[stage] for stage in _SITE_STAGES if stage < len(ends)}
        with self._transition(state, rng) as transition:
            for step in range(first, first + count):
                stage = int(np.searchsorted(ends, step, side="right"))
                transition.iterate(STAGES[stage][1], fit_site=step in fits, watch=4 * step >= total)
                if step + 1 == total:
                    state["efforts"][...] = effort.efforts(state["tally"], self._density.step_edges)
                if step + 1 == ends[stage] < total:
                    transition.workspace.move_anchors()

    def advance(self, state: State, rng: Generator, count: int) -> None:
        with self._transition(state, rng) as transition:
            for _ in range(count):
                transition.iterate(0.0)

    def sample(self, state: State, rng: Generator, thin: int, out: dict[str, Floats]) -> None:
        with self._transition(state, rng) as transition:
            for row in range(len(out["R"])):
                rates = np.mean([transition.iterate(0.0) for _ in range(thin)], axis=0)
                out["acceptance_rate"][row], out["shared_acceptance_rate"][row] = rates
                draw = self._trace.draw(transition.workspace, transition.shared, rng)
                for name, values in draw.items():
                    out[name][row] = values

    def _new_chains(self, rng: Generator) -> list[Chain]:
        regions = zip(self._density.problem.regions, self._modes, strict=True)
        return [new_chain(region, mode, rng) for region, mode in regions]

    @contextmanager
    def _transition(self, state: State, rng: Generator) -> Iterator[Transition]:
        try:
            workspace = self._idle.pop()
        except IndexError:
            like = self._new_chains(np.random.default_rng(0))
            workspace = Workspace(self._density, self._layouts, self._readings, like)
        workspace.load(state)
        commons = Commons(*(state[name] for name in Commons._fields))
        yield Transition(self._density, workspace, commons, rng)
        workspace.store(state)
        self._idle.append(workspace)
