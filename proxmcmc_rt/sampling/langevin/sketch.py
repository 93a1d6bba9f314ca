"""A Gaussian sketch of the posterior around the anchors, which shapes the moves.

It depends on the anchors and the weights, never on the current R or intensities, so it cannot bias
a move of those. A Laplace term of rate k whose argument is typically x is sketched with the variance
2 / k² + x², that of a tilted Laplace law. The sampled prox works with about 2 / k² + |x| / k.
"""

from proxmcmc_rt.compiled import inlined, inner
from proxmcmc_rt.sampling.langevin.records import OUTLIER, TIME, Records, poisson_variance


@inlined
def sketch_variance(typical: float, rate: float) -> float:
    return 2.0 / (rate * rate) + typical * typical


@inlined
def prox_variance(typical: float, rate: float) -> float:
    return (2.0 / rate + abs(typical)) / rate


@inlined
def anchor_kink(days: Records, day: int) -> float:
    return days[day - 1].anchor - 2.0 * days[day].anchor + days[day + 1].anchor


@inner
def apply_weights(days: Records, reports: Records, weights: Records) -> None:
    """Set the Laplace rates from the weights, and all that the sketch derives from them."""
    for day in range(1, len(days) - 1):
        rate = weights[TIME].value * days[day].kink_shape
        days[day].kink_rate = rate
        days[day].kink_precision = 1.0 / sketch_variance(anchor_kink(days, day), rate)
    for index in range(len(reports)):
        report = reports[index]
        report.outlier_rate = weights[OUTLIER].value * report.outlier_shape
        noise = poisson_variance(report)
        report.precision = 1.0 / (
            noise + sketch_variance(report.anchor_outlier, report.outlier_rate)
        )
        follow = noise * report.precision
        report.follow = follow if follow > 0.01 else 0.0
        # Holding the intensity costs little where the outlier is the looser of the two. It pays
        # most at small counts, where the Poisson term is far from quadratic.
        looseness = prox_variance(report.anchor_outlier, report.outlier_rate) / noise
        report.exact = looseness > 0.1 + report.total / 500.0
