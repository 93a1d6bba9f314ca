"""The compiled sampler of the shared position, with a Gaussian site in place of the regions.

The position's prior is on its terms: the trend's first value and its bends, then the shared
outliers, then the pooled means. Given their mixing variables, the terms are independent Gaussians.
"""

import math
from typing import NamedTuple

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.compiling.decorators import in_place, inlined, inner
from proxmcmc_rt.models.latent.kernel.layout import Records
from proxmcmc_rt.models.latent.kernel.moves import acceptance, bend_mixing, copy
from proxmcmc_rt.models.latent.kernel.renewal import momentum_and_size
from proxmcmc_rt.models.regions.problem import SHARED_NOISE
from proxmcmc_rt.sampling.banded import Tiled, factorise_full, multiply, solve_lower, solve_upper
from proxmcmc_rt.sampling.lanes.arithmetic import lane, load, repeated, store, total, where
from proxmcmc_rt.sampling.lanes.blocks import Blocks, block
from proxmcmc_rt.sampling.lanes.functions import log
from proxmcmc_rt.sampling.lanes.lowering import LANES
from proxmcmc_rt.sampling.lanes.random import Streams, gammas, normals, uniform

SCALE_ACCEPTANCE = 0.45
_GIBBS_SHARE = 0.6
# Each Gibbs step starts from nearly the opposite of the last one's white values.
_KEPT_WHITE = -0.8


class Law(NamedTuple):
    """All is padded with standard normal terms."""

    constants: Records  # (1,)
    given: Blocks  # of each term: whether it is a `bend` or an `outlier`, its `size` and its `mean`
    site: Floats  # the tiles of its precision
    pull: Floats
    scales: Records  # of the volatility, the memory and the noise: the prior, and the `stride`
    streams: Streams
    factor: Tiled
    # The next four are views of this, which is copied to `kept` before a step.
    whole: Floats
    kept: Floats
    log_scales: Floats
    mixing: Floats
    sizes: Floats
    centre: Floats  # the factor times the mean
    position: Floats
    white: Floats
    room: Floats


@in_place
def wander(law: Law, steps: int, learning_rate: float) -> bool:
    """Draw the mixing variables given the position, and whiten it. Then take reversible steps in
    those variables and the scales, and carry the position along with its white values held.

    Return whether the first law could be factorised.
    """
    rng, stray = law.streams, law.room
    _draw_mixing(law)
    evidence, stale = _build(law), False
    if not math.isfinite(evidence):
        return False
    _whiten(law, law.white)
    for at in range(0, len(stray), LANES):
        store(stray, at, normals(rng))
    for _ in range(steps):
        copy(law.whole, law.kept)
        which = int(3 * uniform(rng))
        scale = law.scales[which]
        if uniform(rng) < _GIBBS_SHARE or scale.sd == 0.0:
            if stale:
                _build(law)
            _colour(law, stray)
            _draw_mixing(law)
            tried = _build(law)
            stale = not math.isfinite(tried)
            if not stale:
                _whiten(law, stray)
            for at in range(0, len(stray), LANES):
                fresh = math.sqrt(1.0 - _KEPT_WHITE**2) * normals(rng)
                store(stray, at, _KEPT_WHITE * load(stray, at) + fresh)
        else:
            old = law.log_scales[which]
            new = law.log_scales[which] = old + scale.stride * lane(normals(rng), 0)
            tried = _build(law)
            prior = 0.5 * ((old - scale.mean) ** 2 - (new - scale.mean) ** 2) / scale.sd**2
            chance = acceptance(prior + tried - evidence)
            scale.stride *= math.exp(learning_rate * (chance - SCALE_ACCEPTANCE))
            stale = uniform(rng) >= chance
        if stale:
            copy(law.kept, law.whole)
        else:
            evidence = tried
    if stale:
        _build(law)
    _colour(law, law.white)
    return True


@in_place
def solve(law: Law, for_force: bool) -> None:
    """Whiten the force that is in the room, or else set the position from the white values."""
    if for_force:
        solve_lower(law.factor, law.room)
    else:
        _colour(law, law.white)


@inner
def _colour(law: Law, white: Floats) -> None:
    for at in range(0, len(white), LANES):
        store(law.position, at, load(white, at) + load(law.centre, at))
    solve_upper(law.factor, law.position)


@inner
def _whiten(law: Law, white: Floats) -> None:
    multiply(law.factor, law.position, white)
    for at in range(0, len(white), LANES):
        store(white, at, load(white, at) - load(law.centre, at))


@inner
def _size_terms(law: Law) -> float:
    """And return the momentum."""
    momentum, size = momentum_and_size(law.log_scales, law.constants[0].generation)
    noise = math.exp(law.log_scales[SHARED_NOISE])
    for at in range(0, len(law.sizes), LANES):
        given = block(law.given, at)
        store(law.sizes, at, given.size + given.bend * size + given.outlier * noise)
    return momentum


@inlined
def _taps(law: Law, momentum: float, term: int) -> tuple[float, float, float]:
    """A term's weights on its own value and the two before it."""
    fade = law.constants[0].fade * (0 < term < law.constants[0].steps)
    momentum *= 1 < term < law.constants[0].steps
    return 1.0, -fade - momentum, fade * momentum


@inner
def _draw_mixing(law: Law) -> None:
    constants, position, rng = law.constants[0], law.position, law.streams
    momentum = _size_terms(law)
    for term in range(len(position)):
        _, once, twice = _taps(law, momentum, term)
        law.mixing[term] = position[term] + once * position[term - 1] + twice * position[term - 2]
    for at in range(0, len(position), LANES):
        given, score = block(law.given, at), load(law.mixing, at) / load(law.sizes, at)
        squares = constants.noise_freedom + score * score
        outlier = 0.5 * squares / gammas(rng, 0.5 * (constants.noise_freedom + 1.0))
        bend = bend_mixing(rng, score, constants.bend_freedom)
        store(
            law.mixing, at, where(given.bend > 0.0, bend, where(given.outlier > 0.0, outlier, 1.0))
        )


@inner
def _build(law: Law) -> float:
    """Factorise the law. Return the log evidence for the scales: the position is integrated out."""
    momentum, factor, sums = _size_terms(law), law.factor, repeated(0.0)
    for at in range(0, len(law.site), LANES):
        store(factor.pool, at, load(law.site, at))
    for term in range(len(law.position)):
        taps, weight = _taps(law, momentum, term), 1.0 / (law.sizes[term] ** 2 * law.mixing[term])
        for lag in range(min(term, 2) + 1):
            row = term - lag
            for column in range(row, term + 1):
                place = factor.edges[row // LANES] + column // LANES - row // LANES
                product = weight * taps[lag] * taps[term - column]
                factor.pool[place, row % LANES, column % LANES] += product
    for at in range(0, len(law.centre), LANES):
        size = load(law.sizes, at)
        store(law.centre, at, load(law.pull, at) + block(law.given, at).mean / (size * size))
        sums -= log(size)
    log_determinant = factorise_full(factor)
    solve_lower(factor, law.centre)
    for at in range(0, len(law.centre), LANES):
        sums += 0.5 * load(law.centre, at) * load(law.centre, at)
    return total(sums) - log_determinant
