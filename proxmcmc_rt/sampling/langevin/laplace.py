"""Random draws for a Laplace term exp(-rate |x|), seen as a Gaussian with a random variance."""

import math

from proxmcmc_rt.compiled import inlined
from proxmcmc_rt.sampling.langevin.stream import Stream, exponential, normal, uniform

# Each try succeeds with probability above 0.3, so only a NaN exhausts these.
_TRIES = 200


@inlined
def draw_variance(rng: Stream, x: float, rate: float) -> float:
    """The variance given x. Its inverse is inverse Gaussian, of mean rate / |x| and shape rate².

    This is the method of Michael, Schucany and Haas, arranged without a subtraction.
    """
    scale = 1.0 / rate
    centre = abs(x) * scale
    spread = 0.5 * (normal(rng) * scale) ** 2
    root = centre + spread + math.sqrt(spread * (spread + 2.0 * centre))
    other_root = centre * centre / root
    return root if uniform(rng) * (root + centre) <= root else other_root


@inlined
def draw_magnitude(rng: Stream, precision: float, pull: float, rate: float) -> float:
    """|x|, where x has the density exp(-precision x² / 2 + pull x - rate |x|).

    Rejection needs no error function. The envelope drops the Gaussian factor where the Laplace
    term dominates, and otherwise extends the Gaussian of the heavier side across zero.
    """
    near_rate = rate - abs(pull)
    far_rate = rate + abs(pull)
    if near_rate > 0.0 and near_rate * near_rate > 0.2 * precision:
        for _ in range(_TRIES):
            side_rate = near_rate if uniform(rng) * 2.0 * rate < far_rate else far_rate
            x = exponential(rng) / side_rate
            if 0.5 * precision * x * x <= exponential(rng):
                return x
    else:
        variance = 1.0 / precision
        sd = math.sqrt(variance)
        for _ in range(_TRIES):
            x = sd * normal(rng) - near_rate * variance
            if x >= 0.0 or -2.0 * rate * x <= exponential(rng):
                return abs(x)
    return math.nan
