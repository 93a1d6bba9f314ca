"""Arrays that follow from the draws."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import gammaln, xlogy

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.sampling.blocks import Draws, pieces

if TYPE_CHECKING:
    from proxmcmc_rt.results.result import Result


@dataclass(frozen=True, eq=False)
class Denoised:
    """The draws of Z - O, computed for the part that is read."""

    counts: Floats
    outliers: Draws

    @property
    def shape(self) -> tuple[int, ...]:
        return self.outliers.shape

    def __getitem__(self, key: Any, /) -> Any:
        return np.broadcast_to(self.counts, self.shape)[key] - self.outliers[key]


def intensity(result: "Result") -> Floats:
    """(chain, draw, report) the mean of each report's Poisson law."""
    if "intensity" in result.draws:
        return result.draws["intensity"][:, :, :]
    observations, r, outliers = result.observations, result.draws["R"], result.draws["O"]
    means = np.empty((*r.shape[:2], len(observations.last)))
    for piece in pieces(r.shape):
        daily = r[piece] * observations.infectiousness + outliers[piece]
        means[piece] = np.maximum(daily[:, observations.last], 0.0)
    return means


def log_likelihood(result: "Result") -> Floats:
    """(chain, draw, report) the Poisson log-probability of each report."""
    totals, means = result.observations.totals, intensity(result)
    return xlogy(totals, means) - means - gammaln(totals + 1)


def replicates(result: "Result", rng: np.random.Generator) -> Floats:
    """(chain, draw, report) the reports drawn anew, given each draw's R and outliers."""
    return rng.poisson(intensity(result)).astype(float)
