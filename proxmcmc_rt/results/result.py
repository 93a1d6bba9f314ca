"""The result of a sampling run."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.model.problem import Prepared
from proxmcmc_rt.results.observations import Observations
from proxmcmc_rt.sampling.blocks import MEMORY_BUDGET, Draws
from proxmcmc_rt.sampling.diagnostics import ESS_TARGET, R_HAT_LIMIT, Diagnostics, diagnose


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Posterior draws of R and of the denoised counts, with all that is needed to read them."""

    model: str
    observations: Observations
    r_map: Floats
    draws: dict[str, Draws]
    statistics: dict[str, Draws]
    diagnostics: Diagnostics
    settings: dict[str, Any]
    versions: dict[str, str]
    warnings: list[str]
    memory_budget: int = MEMORY_BUDGET

    @classmethod
    def from_draws(
        cls,
        prepared: Prepared,
        *,
        r_map: Floats,
        draws: Mapping[str, Draws],
        statistics: Mapping[str, Draws],
        settings: Mapping[str, Any],
        warnings: Iterable[str] = (),
        diagnostics: Diagnostics | None = None,
        memory_budget: int = MEMORY_BUDGET,
    ) -> "Result":
        """Gather a run. Draws and statistics are (chain, draw, ...) and may be on disk.

        `diagnostics` are those of all the draws of R, if they are known already. The result's
        warnings are the repairs to the data, the model's warnings, those given here, and one
        on convergence if it failed.
        """
        if diagnostics is None:
            diagnostics = diagnose(draws["R"], memory_budget=memory_budget)
        observations = Observations.of(prepared)
        notes = [*prepared.repairs, *prepared.warnings, *warnings]
        if not diagnostics.converged:
            notes.append(_convergence_warning(diagnostics))
        return cls(
            model=prepared.model,
            observations=observations,
            r_map=r_map,
            draws=dict(draws),
            statistics=dict(statistics),
            diagnostics=diagnostics,
            settings=dict(settings),
            versions=_versions(),
            warnings=list(dict.fromkeys(notes)),
            memory_budget=memory_budget,
        )

    @property
    def converged(self) -> bool:
        """Whether R has R-hat below 1.01, and bulk and tail ESS of 400 or more, on every day."""
        return self.diagnostics.converged


def _convergence_warning(diagnostics: Diagnostics) -> str:
    failed = ~diagnostics.passed
    return (
        f"The chains have not converged on {failed.sum()} of {failed.size} days, so the bands are "
        f"not reliable: R-hat reaches {diagnostics.worst_r_hat:.3f} (it must be below "
        f"{R_HAT_LIMIT}) and the ESS falls to {int(diagnostics.worst_ess)} (it must be at least "
        f"{ESS_TARGET}). Ask for more draws, or use a shorter window."
    )


def _versions() -> dict[str, str]:
    libraries = ("proxmcmc_rt", "numpy", "numba", "pandas")
    return {"python": platform.python_version()} | {
        name: import_module(name).__version__ for name in libraries
    }
