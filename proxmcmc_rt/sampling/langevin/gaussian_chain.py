"""Message passing on R as a Gaussian chain: Gaussian kinks, and one noisy observation a day.

No precision is ever found by subtraction. So a precision of FLAT stands for no information, and
one of 1 / PINNED holds a day at its value, both to rounding error.
"""

import math
from typing import NamedTuple

from proxmcmc_rt.compiled import inlined, inner
from proxmcmc_rt.sampling.langevin.records import Record, Records
from proxmcmc_rt.sampling.langevin.stream import Stream, normal

FLAT = 1e-40
PINNED = 1e-30


class Message(NamedTuple):
    """What one side of the series says of a day's R and of the slope s that leads to that day:

    exp(-level_precision (R - level - lever s)² / 2 - slope_precision s² / 2 + slope_pull s)
    """

    level_precision: float
    lever: float
    level: float
    slope_precision: float
    slope_pull: float


@inlined
def no_message() -> Message:
    return Message(FLAT, 0.0, 1.0, FLAT, 0.0)


@inlined
def store(site: Record, message: Message) -> None:
    site.level_precision = message.level_precision
    site.lever = message.lever
    site.level = message.level
    site.slope_precision = message.slope_precision
    site.slope_pull = message.slope_pull


@inlined
def stored(site: Record) -> Message:
    return Message(
        site.level_precision, site.lever, site.level, site.slope_precision, site.slope_pull
    )


@inlined
def set_site(site: Record, value: float, variance: float) -> None:
    """Give the site a plain Gaussian observation, with no outlier."""
    site.value = value
    site.noise_variance = variance
    site.outlier_variance = 0.0
    site.outlier_rate = 0.0


@inlined
def _observe_value(message: Message, value: float, variance: float) -> Message:
    kept = message.level_precision * variance
    gain = 1.0 / (1.0 + kept)
    surprise_precision = message.level_precision * gain
    return Message(
        message.level_precision + 1.0 / variance,
        message.lever * kept * gain,
        (message.level * kept + value) * gain,
        message.slope_precision + surprise_precision * message.lever * message.lever,
        message.slope_pull + surprise_precision * message.lever * (value - message.level),
    )


@inlined
def observe(message: Message, site: Record) -> Message:
    return _observe_value(message, site.value, site.noise_variance + site.outlier_variance)


@inlined
def bend(message: Message, site: Record) -> Message:
    """Add the day's kink, so that the slope becomes the one that leaves the day."""
    shrink = 1.0 / (1.0 + message.slope_precision * site.kink_variance)
    reach = message.lever * site.kink_variance * shrink
    return Message(
        message.level_precision / (1.0 + message.level_precision * message.lever * reach),
        message.lever * shrink,
        message.level + reach * message.slope_pull,
        message.slope_precision * shrink,
        message.slope_pull * shrink,
    )


@inlined
def next_day(message: Message, site: Record) -> Message:
    """Add the kink to a message that has observed the site, and follow the slope for a day."""
    level_precision, lever, level, slope_precision, slope_pull = bend(message, site)
    return Message(level_precision, lever + 1.0, level, slope_precision, slope_pull)


@inlined
def kink_cavity(past: Message, future: Message) -> tuple[float, float]:
    """Precision and pull of a day's kink, from all but its own prior."""
    link = past.level_precision * future.level_precision
    link /= past.level_precision + future.level_precision
    span = past.lever + future.lever
    past_arm = past.lever * future.slope_precision
    future_arm = future.lever * past.slope_precision
    scale = 1.0 / (past.slope_precision + future.slope_precision + link * span * span)
    precision = past.slope_precision * future.slope_precision
    precision += link * (past.lever * past_arm + future.lever * future_arm)
    pull = past.slope_pull * (future.slope_precision + link * span * future.lever)
    pull += future.slope_pull * (past.slope_precision + link * span * past.lever)
    pull += link * (past.level - future.level) * (future_arm - past_arm)
    return precision * scale, -pull * scale


@inlined
def level_cavity(bent_past: Message, future: Message) -> tuple[float, float]:
    """Precision and pull of a day's R, from all but its own observation."""
    past = bent_past
    slope_precision = past.slope_precision + future.slope_precision
    past_arm = past.level_precision * past.lever
    future_arm = future.level_precision * future.lever
    span = past.lever + future.lever
    link = past.level_precision * future.level_precision * span
    scale = 1.0 / (slope_precision + past_arm * past.lever + future_arm * future.lever)
    precision = (past.level_precision + future.level_precision) * slope_precision + link * span
    pull = past.level * (past.level_precision * slope_precision + link * future.lever)
    pull += future.level * (future.level_precision * slope_precision + link * past.lever)
    pull += (past.slope_pull - future.slope_pull) * (past_arm - future_arm)
    return precision * scale, pull * scale


@inner
def filter_forward(sites: Records) -> None:
    """Store at each site the message from the first site up to its own observation."""
    message = no_message()
    for index in range(len(sites)):
        message = observe(message, sites[index])
        store(sites[index], message)
        message = next_day(message, sites[index])


@inlined
def _noise(rng: Stream, spread: float, variance: float) -> float:
    return spread * math.sqrt(variance) * normal(rng) if spread > 0.0 else 0.0


@inner
def draw_path(rng: Stream, sites: Records, tail: Message, spread: float) -> None:
    """Fill `r` from the forward messages: a draw if spread is 1, and the mean if it is 0.

    `tail` is a prior on the last day, with no lever and no slope pull.
    """
    last = _observe_value(stored(sites[-1]), tail.level, 1.0 / tail.level_precision)
    variance = 1.0 / (last.slope_precision + tail.slope_precision)
    slope = last.slope_pull * variance + _noise(rng, spread, variance)
    r = last.level + last.lever * slope + _noise(rng, spread, 1.0 / last.level_precision)
    for index in range(len(sites) - 1, -1, -1):
        site = sites[index]
        site.r = r
        arm = site.level_precision * site.lever
        shrink = 1.0 / (1.0 + site.kink_variance * (arm * site.lever + site.slope_precision))
        variance = site.kink_variance * shrink
        pull = arm * (r - site.level) + site.slope_pull
        slope = slope * shrink + variance * pull + _noise(rng, spread, variance)
        r -= slope
