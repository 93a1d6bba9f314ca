import os
import signal
import threading
import tracemalloc

import numpy as np
import pytest

from proxmcmc_rt.sampling import driver, pace
from proxmcmc_rt.sampling.diagnostics import diagnose
from proxmcmc_rt.sampling.draw_file import StoredArray
from proxmcmc_rt.sampling.schedule import STOPPING_R_HAT, TARGET_ESS, Goal
from proxmcmc_rt.sampling.signals import handling
from tests.sampling.gaussian import Gaussian, assert_same, run


@pytest.fixture
def ctrl_c():
    """Press Ctrl-C from a chain's thread, which stays busy until the test is over."""
    over = threading.Event()

    def press():
        os.kill(os.getpid(), signal.SIGINT)
        over.wait(60)

    with handling([signal.SIGINT], signal.default_int_handler):
        yield press
    over.set()


@pytest.mark.parametrize("thin", [1, 7, 64, 65, 300])
def test_draws_are_every_thin_th_step_however_the_rounds_fall(thin, monkeypatch):
    options = {"goal": Goal(draws=12), "plan": {"thin": thin}}
    whole = run(**options)
    steps = Gaussian.warmup + thin * np.arange(1, 13)
    np.testing.assert_array_equal(whole.draws["O"][:, :, 0], [steps, steps])
    monkeypatch.setattr(pace, "ROUND_SECONDS", 0.0)
    assert_same(run(**options), whole)


def test_cores_and_other_chains_do_not_change_a_chain():
    alone = run(plan={"chains": 5})
    assert_same(run(plan={"chains": 5}, cores=3), alone)
    np.testing.assert_array_equal(run().draws["R"], alone.draws["R"][:2])
    assert len(np.unique(alone.draws["R"][:, -1, 0])) == 5


def test_a_drawn_seed_is_recorded():
    first, second = run(plan={"seed": None}), run(plan={"seed": None})
    assert not np.array_equal(first.draws["R"], second.draws["R"])
    assert_same(run(plan={"seed": first.seed}), first)


def test_an_open_run_stops_with_a_margin_on_the_right_law():
    done = run(Gaussian(0.8), goal=Goal())
    assert done.stopped == "converged"
    assert done.diagnostics.worst_ess >= TARGET_ESS
    assert done.diagnostics.worst_r_hat <= STOPPING_R_HAT
    np.testing.assert_array_equal(done.diagnostics, diagnose(done.draws["R"]))
    assert np.abs(done.draws["R"].mean(axis=(0, 1))).max() < 4 / np.sqrt(TARGET_ESS)


@pytest.mark.parametrize("memory_budget", [2**30, 2**18])
def test_a_stuck_run_thins_until_its_cap(memory_budget):
    stuck = Gaussian(0.99999, days=1)
    done = run(stuck, goal=Goal(max_steps=25_000), memory_budget=memory_budget)
    assert done.stopped == "cap"
    assert not done.diagnostics.converged
    assert (done.steps, done.thin) == (25_000, 8)
    np.testing.assert_array_equal(done.draws["O"][1, :, 0], 50 + np.arange(8, 25_001, 8))


def test_draws_beyond_the_budget_go_to_disk_and_stay_out_of_memory():
    options = {"goal": Goal(draws=2000), "kernel": Gaussian(days=100)}
    in_memory = run(**options)
    budget = sum(array.nbytes for array in in_memory.draws.values()) // 6
    tracemalloc.start()
    stored = run(**options, memory_budget=budget)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(stored.draws["R"], StoredArray)
    assert peak < budget
    assert_same(stored, in_memory)
    np.testing.assert_array_equal(stored.diagnostics, in_memory.diagnostics)


@pytest.mark.parametrize("memory_budget", [2**30, 2**14])
def test_ctrl_c_returns_the_draws_so_far(ctrl_c, memory_budget, monkeypatch):
    monkeypatch.setattr(pace, "ROUND_SECONDS", 0.0)
    monkeypatch.setattr(driver, "_HASTY_VALUES", 300)
    cut = run(Gaussian(at=151, on_step=ctrl_c), memory_budget=memory_budget)
    assert (cut.stopped, cut.diagnosed_every) == ("interrupt", 2)
    np.testing.assert_array_equal(cut.draws["R"][:], run().draws["R"][:, :100])


def test_ctrl_c_in_warm_up_is_raised_and_can_be_resumed(ctrl_c, tmp_path, monkeypatch):
    monkeypatch.setattr(pace, "ROUND_SECONDS", 0.0)
    with pytest.raises(KeyboardInterrupt):
        run(Gaussian(at=20, on_step=ctrl_c), folder=tmp_path)
    assert_same(run(folder=tmp_path), run())


def test_a_chain_s_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run(Gaussian(at=100, on_step=lambda: 1 / 0), cores=2)


def test_every_call_past_its_deadline_still_moves_on(tmp_path):
    options = {"goal": Goal(draws=6), "plan": {"warmup": 3}}
    for _ in range(3 + 3):
        with pytest.raises(pace.TimeLimitError, match="Resume"):
            run(**options, folder=tmp_path, deadline=0)
    runs = [run(**options, folder=tmp_path, deadline=0) for _ in range(3)]
    assert [each.stopped for each in runs] == ["time limit", "time limit", "draws"]
    assert_same(runs[-1], run(**options))
