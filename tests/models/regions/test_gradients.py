"""A wrong gradient leaves a kernel exact, and only slow. So no test of its law would find one."""

import numpy as np
import pytest

from proxmcmc_rt.models.regions.kernel.scale_moves import draw_typical_scales
from proxmcmc_rt.models.regions.kernel.walk import position_of, shared_of
from proxmcmc_rt.models.registry import load_model
from tests.models.latent.made_up import EVERYTHING, SIGNALS
from tests.models.regions.made_up import PAIR, ROW, alone

NUDGE = 1e-4
# A region runs the compiled code of one series, and Python can call its passes.
PROBLEMS = {name: alone(each) for name, each in {"series": EVERYTHING, **SIGNALS}.items()}
PROBLEMS |= {"row": ROW, "pair": PAIR}


@pytest.fixture(params=PROBLEMS)
def walk(request):
    problem = PROBLEMS[request.param]
    model, rng = load_model("regions"), np.random.default_rng(0)
    kernel = model.kernel(problem, model.mode(problem), "langevin")
    state = kernel.start(rng)
    kernel.warm_up(state, rng, 0, 20, 20)
    with kernel._walk(state, rng) as walk:
        walk.workspace.sweep(walk.shared, draw_typical_scales(walk), walk.chain.efforts, 0.0)
        yield walk


def differences(values, energy):
    """Minus the energy's slope in each of an array's values, which it reads, to fourth order."""
    slopes = []
    for index, value in enumerate(values.ravel().copy()):
        energies = []
        for nudges in (-2, -1, 1, 2):
            values.flat[index] = value + nudges * NUDGE
            energies.append(energy())
        slopes.append(np.dot([-1, 8, -8, 1], energies) / (12 * NUDGE))
        values.flat[index] = value
    return np.array(slopes)


def test_the_force_on_each_region(walk):
    """A pass leaves the force on the rows' white values as it is. That on the position it takes
    through the law's covariance, which makes it the move that the white force would bring."""
    for point in walk.workspace.points:

        def outcome(point=point):
            energy = walk.workspace.follow(walk.shared).energy
            return np.concatenate(([energy], point.totals["log_left"], -point.position))

        found, size = differences(point.white, outcome).T, len(point.position)
        force, of_jacobian, moves = found[0], found[1], found[2:]
        outcome()
        assert np.abs(force).max() > 0.5
        np.testing.assert_allclose(point.force[:size], moves @ force, atol=1e-5)
        np.testing.assert_allclose(point.force[size:], force[size:], atol=1e-5)
        if point.totals["log_left"][0]:
            assert np.abs(point.force[:size] - moves @ (force - of_jacobian)).max() > 1e-3


def test_the_forces_on_what_is_shared(walk):
    """They pass through each region's own force, and through its law."""
    position, waves, scales = position_of(walk.shared), *map(np.copy, walk.shared[-2:])
    slope = walk.workspace.follow(walk.shared)

    def energy():
        return walk.workspace.follow(shared_of(walk.density, position, waves, scales)).energy

    assert np.abs(slope.force).max() > 1
    np.testing.assert_allclose(slope.force, differences(position, energy), atol=1e-5)
    np.testing.assert_allclose(slope.on_waves.ravel(), differences(waves, energy), atol=1e-5)


def test_a_change_of_no_scale_leaves_the_energy(walk):
    here, normaliser, _ = walk.workspace.sweep(
        walk.shared, draw_typical_scales(walk), walk.chain.efforts, 0.0
    )
    assert walk.workspace.rescale(walk.shared).sum() == pytest.approx(here.energy + normaliser)


def test_some_of_those_problems_carry_their_straightening_on():
    model = load_model("regions")
    kernels = [model.kernel(each, model.mode(each), "langevin") for each in PROBLEMS.values()]
    assert max(len(own[0].last_serial) for each in kernels for own in each._layouts) >= 3
