"""The terms of `transmission.py`, compiled, with their gradient."""

import math

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.compiling.decorators import inlined, inner
from proxmcmc_rt.models.latent.kernel.layout import Layout
from proxmcmc_rt.models.latent.kernel.state import Point, Scratch
from proxmcmc_rt.models.latent.kernel.straighten import straighten, unstraighten
from proxmcmc_rt.models.latent.problem import TREND_MEMORY, VOLATILITY
from proxmcmc_rt.sampling.banded import multiply, multiply_transposed
from proxmcmc_rt.sampling.lanes.arithmetic import earlier, later, load, repeated, store, total
from proxmcmc_rt.sampling.lanes.blocks import block
from proxmcmc_rt.sampling.lanes.functions import exp, log
from proxmcmc_rt.sampling.lanes.lowering import LANES


@inlined
def momentum_and_size(log_scales: Floats, generation: float) -> tuple[float, float]:
    """As `transmission.momentum` and `transmission.bend_size`."""
    momentum = math.exp(-math.exp(-log_scales[TREND_MEMORY]) / generation)
    response, squares = 0.0, 0.0
    for _ in range(round(generation)):
        response = 1.0 + momentum * response
        squares += response * response
    return momentum, math.exp(log_scales[VOLATILITY]) / math.sqrt(squares)


@inner
def size_bends(layout: Layout, log_scales: Floats, point: Point) -> float:
    """Set each bend's size and weight. Return the sum of the log sizes."""
    momentum, size = momentum_and_size(log_scales, layout.constants[0].generation)
    point.totals[0].momentum, logs = momentum, repeated(0.0)
    for at in range(0, len(point.bends), LANES):
        given, step = block(layout.steps, at), block(point.steps, at)
        step.size = given.bent * size + given.extra_bend
        step.weight = given.real / (step.size * step.size * step.mixing)
        logs += log(step.size)
    return total(logs)


@inner
def take_bends(layout: Layout, point: Point, levels: Floats, out: Floats) -> None:
    """The bends of a curve of log R."""
    fade, momentum = layout.constants[0].fade, point.totals[0].momentum
    last_level, last_change = repeated(0.0), repeated(0.0)
    for at in range(0, len(point.bends), LANES):
        level = load(levels, at)
        change = level - fade * earlier(last_level, level)
        carried = change * block(layout.steps, at).bent
        store(out, at, change - momentum * earlier(last_change, carried))
        last_level, last_change = level, carried


@inner
def spread_over_levels(layout: Layout, point: Point, forces: Floats) -> None:
    """Replace forces on the bends by those on the curve: the transpose of `take_bends`."""
    fade, momentum = layout.constants[0].fade, point.totals[0].momentum
    next_bend, next_change = repeated(0.0), repeated(0.0)
    for at in range(len(point.bends) - LANES, -1, -LANES):
        on_bend = load(forces, at)
        on_change = on_bend - momentum * block(layout.steps, at).bent * later(on_bend, next_bend)
        store(forces, at, on_change - fade * later(on_change, next_change))
        next_bend, next_change = on_bend, on_change


@inner
def renew(layout: Layout, log_infections: Floats, point: Point, room: Floats) -> None:
    """Set the infections, the infectors and the infectiousness."""
    for at in range(0, len(point.bends), LANES):
        given, infections = block(layout.steps, at), exp(load(log_infections, at))
        store(point.infections, at, infections)
        store(point.infectors, at, given.expected_share * infections + given.known)
    multiply(layout.serial, point.infectors, room)
    for at in range(0, len(point.bends), LANES):
        block(point.steps, at).infectiousness = load(room, at) + block(layout.steps, at).outside


@inner
def follow_infections(layout: Layout, point: Point, scratch: Scratch) -> None:
    """From the position to the log infections, log R and the bends."""
    size, room = len(point.bends), scratch.product
    for at in range(0, size, LANES):
        store(point.log_infections, at, load(point.position, at))
    renew(layout, point.log_infections, point, room)
    if layout.constants[0].straightens:
        straighten(layout, point, scratch)
        renew(layout, point.log_infections, point, room)
    multiply(layout.drivers, point.position[size:], room)
    for at in range(0, size, LANES):
        log_r = load(point.log_infections, at) - log(block(point.steps, at).infectiousness)
        store(point.log_r, at, log_r)
        store(point.free, at, log_r - load(room, at))
    if layout.constants[0].depletes:
        left = 1.0
        for step in range(size):
            left -= layout.depletion[step] * point.infections[step]
            point.left[step] = left
        point.totals[0].log_left = math.log(left)
        for at in range(0, size, LANES):
            store(point.free, at, load(point.free, at) - log(load(point.left, at)))
    take_bends(layout, point, point.free, point.bends)
    for at in range(0, size, LANES):
        store(point.bends, at, load(point.bends, at) - block(point.steps, at).bend_mean)


@inner
def add_bends_force(layout: Layout, point: Point, scratch: Scratch) -> None:
    """Complete the force on the position, from that of the rows: on the infections, which is in
    `scratch.product`, and on the border, which is in place."""
    size, force, on_infections = len(point.bends), point.force, scratch.product
    for at in range(0, size, LANES):
        store(force, at, -block(point.steps, at).weight * load(point.bends, at))
    spread_over_levels(layout, point, force)
    if len(layout.drivers.tiles):
        multiply_transposed(layout.drivers, force, scratch.other_product)
        for at in range(size, len(point.position), LANES):
            store(force, at, load(force, at) - load(scratch.other_product, at - size))
    if layout.constants[0].depletes:
        on_left = 1.0 / point.left[size - 1]
        for step in range(size - 1, -1, -1):
            on_left += force[step] / point.left[step]
            on_infections[step] += layout.depletion[step] * on_left
    for at in range(0, size, LANES):
        store(scratch.operand, at, load(force, at) / block(point.steps, at).infectiousness)
    multiply_transposed(layout.serial, scratch.operand, scratch.other_product[:size])
    for at in range(0, size, LANES):
        infecting = block(layout.steps, at).expected_share * load(scratch.other_product, at)
        through = load(point.infections, at) * (load(on_infections, at) - infecting)
        store(force, at, load(force, at) + through)
    if layout.constants[0].straightens:
        unstraighten(layout, point, scratch)
