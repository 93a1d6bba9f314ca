"""The moves of one iteration. Each leaves the posterior unchanged."""

import math
from typing import Any

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.compiling.decorators import inlined, inner
from proxmcmc_rt.models.latent.border import FIXED
from proxmcmc_rt.models.latent.kernel.chain import Chain
from proxmcmc_rt.models.latent.kernel.law import build_law, colour, colour_reports, whiten
from proxmcmc_rt.models.latent.kernel.layout import Layout
from proxmcmc_rt.models.latent.kernel.reports import size_reports
from proxmcmc_rt.models.latent.kernel.state import Point, Scratch
from proxmcmc_rt.models.latent.kernel.terms import (
    border_distance,
    energy,
    normaliser,
    set_force,
    size_all,
    size_priors,
    weigh_all,
)
from proxmcmc_rt.sampling.banded import solve_lower
from proxmcmc_rt.sampling.lanes.arithmetic import Lanes, lane, load, repeated, store, total, where
from proxmcmc_rt.sampling.lanes.blocks import block
from proxmcmc_rt.sampling.lanes.lowering import LANES
from proxmcmc_rt.sampling.lanes.random import Streams, gammas, laplace_variances, normals, uniform

# A quarter turn would take a Gaussian to an independent draw. Going on towards the opposite one
# makes the mixing variables, which follow the state, cross their range sooner.
_TURN, _WIDEST_ANGLE = 2.3, 2.6
MOST_LEAPS = 12
_LEAST_ANGLE = 0.01
RETRY_POWER, RETRY_ANGLE = 4.0, 0.25


@inner
def copy(source: Floats, target: Floats) -> None:
    for at in range(0, len(source), LANES):
        store(target, at, load(source, at))


@inner
def border_squares(layout: Layout, point: Point, at: int) -> Lanes:
    """The squared scores of a block's heavy-tailed columns, summed if they share their tail."""
    scores = block(layout.border, at).own * border_distance(point, at)
    scores /= block(point.border, at).size
    squares = scores * scores
    return repeated(total(squares)) if layout.tails[at // LANES].count > 1 else squares


@inlined
def bend_mixing(rng: Streams, score: Lanes, freedom: float) -> Lanes:
    """The variance given which a double Pareto score is Gaussian."""
    return laplace_variances(rng, score, (freedom + abs(score)) / gammas(rng, freedom + 1.0))


@inner
def draw_mixing(layout: Layout, point: Point, rng: Streams) -> None:
    """Draw the variables given which the bends, the outliers and the border are Gaussian."""
    freedom = layout.constants[0].bend_freedom
    for at in range(0, len(point.bends), LANES):
        step = block(point.steps, at)
        variance = bend_mixing(rng, load(point.bends, at) / step.size, freedom)
        step.mixing = where(block(layout.steps, at).bent > 0.0, variance, 1.0)
    for index in range(len(layout.tables)):
        table = layout.tables[index]
        for at in range(table.start, table.stop, LANES):
            report = block(point.reports, at)
            outlier = load(point.log_intensity, at) - report.log_expected - report.centre
            squares = table.freedom + outlier * outlier / report.scale_squared
            report.mixing = 0.5 * squares / gammas(rng, 0.5 * (table.freedom + 1.0))
    for at in range(0, LANES * len(layout.tails), LANES):
        tail = layout.tails[at // LANES]
        if tail.freedom > 0.0:
            squares = tail.freedom + border_squares(layout, point, at)
            mixing = 0.5 * squares / gammas(rng, 0.5 * (tail.freedom + tail.count))
            mixing = repeated(lane(mixing, 0)) if tail.count > 1 else mixing
            block(point.border, at).mixing = where(block(layout.border, at).own > 0.0, mixing, 1.0)


@inlined
def plan_leaps(angle: float, most: int) -> tuple[int, float, float, float]:
    """Their number, the cosine and the sine of each, and the size of half a kick.

    This and the next three functions also run uncompiled, for the joint model.
    """
    leaps = min(max(round(_TURN / angle), 1), most)
    return leaps, math.cos(angle), math.sin(angle), math.tan(0.5 * angle)


@inlined
def leap(plan: Any, number: int, white: Any, velocity: Any, force: Any) -> tuple[Any, Any]:
    """Kick the velocity by what the Gaussian law leaves out of the force. Then turn, but for the
    last time. That is a Crank-Nicolson Langevin step (Cotter, Roberts, Stuart and White, 2013)."""
    leaps, cosine, sine, kick = plan
    velocity = velocity + (2.0 * kick if 0 < number < leaps else kick) * (force + white)
    keep, trade = (cosine, sine) if number < leaps else (1.0, 0.0)
    return keep * white + trade * velocity, keep * velocity - trade * white


@inlined
def tuned_angle(angle: float, change: float) -> float:
    return min(max(angle * math.exp(change), _LEAST_ANGLE), _WIDEST_ANGLE)


@inlined
def acceptance(log_ratio: float) -> float:
    """The Metropolis-Hastings rule. A NaN is a refusal."""
    return math.exp(min(log_ratio, 0.0)) if log_ratio > -50.0 else 0.0


@inner
def langevin_move(
    layout: Layout, chain: Chain, point: Point, scratch: Scratch, rng: Streams
) -> float:
    """Move the whole state in its white coordinates. Return the first try's chance of acceptance.

    A chain can stray to where every usual leap is refused. So a try that had little chance is made
    again with shorter leaps, and stands if the usual ones would fail on the way back too (delayed
    rejection: Modi, Barnett and Carpenter, 2024).
    """
    velocity, angle = scratch.velocity, chain.angle[0] * (0.7 + 0.3 * uniform(rng))
    for at in range(0, len(velocity), LANES):
        store(velocity, at, load(layout.real, at) * normals(rng))
    copy(velocity, scratch.first_velocity)
    chance, accepted = _settle(_travel(layout, chain, point, scratch, angle), point, rng)
    if not accepted and uniform(rng) < (1.0 - chance) ** RETRY_POWER:
        copy(scratch.first_velocity, velocity)
        log_ratio = _travel(layout, chain, point, scratch, RETRY_ANGLE * angle)
        copy(point.white, scratch.end)
        for at in range(0, len(velocity), LANES):
            store(velocity, at, -load(velocity, at))
        back = acceptance(_travel(layout, chain, point, scratch, angle))
        copy(scratch.end, point.white)
        colour(layout, chain.anchor, point, scratch)
        _settle(log_ratio + (RETRY_POWER + 1) * math.log((1 - back) / (1 - chance)), point, rng)
    return chance


@inner
def _travel(layout: Layout, chain: Chain, point: Point, scratch: Scratch, angle: float) -> float:
    """Take leaps that carry their velocity on, and return the fall in the total energy."""
    velocity, plan, squares = scratch.velocity, plan_leaps(angle, MOST_LEAPS), repeated(0.0)
    before = energy(point)
    for number in range(plan[0] + 1):
        set_force(layout, point, scratch)
        solve_lower(scratch.squares.factor, point.force)
        for at in range(0, len(velocity), LANES):
            old = load(velocity, at)
            white, new = leap(plan, number, load(point.white, at), old, load(point.force, at))
            store(point.white, at, white)
            store(velocity, at, new)
            squares += (old - new) * (old + new)
        if number < plan[0]:
            colour(layout, chain.anchor, point, scratch)
    return before + 0.5 * total(squares) - energy(point)


@inner
def enter_law(layout: Layout, chain: Chain, point: Point, scratch: Scratch) -> None:
    """Whiten the point by its law."""
    size_all(layout, chain, point)
    weigh_all(layout, point)
    build_law(layout, chain.anchor, point, scratch)
    whiten(chain.anchor, point, scratch)
    copy(point.whole, point.kept)


@inner
def gaussian_move(layout: Layout, chain: Chain, point: Point, scratch: Scratch) -> float:
    """Draw the state afresh from its law. Keep that by its importance weight over the present
    state's, and return the chance of it. Only the approximate method makes this move."""
    draw_mixing(layout, point, chain.streams)
    enter_law(layout, chain, point, scratch)
    before, squares = energy(point), repeated(0.0)
    for at in range(0, len(point.white), LANES):
        old, new = load(point.white, at), load(layout.real, at) * normals(chain.streams)
        store(point.white, at, new)
        squares += new * new - old * old
    colour(layout, chain.anchor, point, scratch)
    return _settle(before + 0.5 * total(squares) - energy(point), point, chain.streams)[0]


@inner
def scale_move(
    layout: Layout, chain: Chain, point: Point, scratch: Scratch, which: int, table: int, whole: int
) -> float:
    """Move one learned scale with the white values held, and return the chance of acceptance.

    Were the law exact, that would be a move with the state integrated out. Unless it is `whole`,
    the position stays and only the table's intensities follow, which needs no factorisation. The
    walk keeps its direction until it is refused (Gustafson, 1998).
    """
    rng, stride, old = chain.streams, whole * len(chain.log_scales) + which, chain.log_scales[which]
    new = chain.log_scales[which] = old + chain.strides[stride] * (0.5 + uniform(rng))
    mean, sd = layout.scale_mean[which], layout.scale_sd[which]
    log_ratio = 0.5 * ((old - mean) ** 2 - (new - mean) ** 2) / sd**2
    log_ratio += energy(point) + normaliser(point)
    if table != FIXED:
        size_reports(layout, chain, point, table)
    if whole:
        size_priors(layout, chain.log_scales, point)
        build_law(layout, chain.anchor, point, scratch)
        colour(layout, chain.anchor, point, scratch)
    else:
        colour_reports(layout, point, table)
    chance, accepted = _settle(log_ratio - energy(point) - normaliser(point), point, rng)
    if not accepted:
        chain.log_scales[which], chain.strides[stride] = old, -chain.strides[stride]
    return chance


@inner
def _settle(log_ratio: float, point: Point, rng: Streams) -> tuple[float, bool]:
    """Keep the point or go back."""
    chance = acceptance(log_ratio)
    accepted = uniform(rng) < chance
    if accepted:
        copy(point.whole, point.kept)
    else:
        copy(point.kept, point.whole)
    return chance, accepted
