import numpy as np
import pandas as pd
import pytest

import proxmcmc_rt as prt


@pytest.fixture(scope="module")
def counts():
    return prt.simulate(days=90, dispersion=30, seed=2)["count"]


@pytest.mark.parametrize("options", [{}, {"outliers": False, "penalty": "l2", "stencil": "plain"}])
def test_a_path_holds_the_fits_of_fit_map(counts, options):
    path = prt.lambda_path(counts, [3.5, 0, 1e4, 50, 3.5], days=60, **options)
    assert path.converged and path.R.columns.tolist() == [1e4, 50, 3.5, 0]
    for weight, row in path.summary().iterrows():
        alone = prt.fit_map(counts, days=60, lambda_time=weight, **options)
        assert row["objective"] == pytest.approx(alone.objective, rel=1e-8, abs=1e-7)
        assert path.R[weight].iloc[-1] == row["last_r"]


def test_the_default_path_runs_from_a_line_to_the_noise(counts):
    changes = prt.lambda_path(counts, days=60).summary()["slope_changes"]
    assert changes.iloc[0] == 0 and changes.iloc[-1] > 40


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_cross_validation_beats_both_ends_despite_a_weekly_cycle(penalty):
    errors = []
    for seed in range(4):
        epidemic = prt.simulate(days=125, level=1000, dispersion=50, weekday=True, seed=seed)
        choice = prt.cross_validate(epidemic["count"], days=100, penalty=penalty)
        error = choice.path.R.sub(epidemic["true_r"][-100:], axis=0).abs().mean()
        assert choice.converged and choice.summary()["loss"].equals(choice.losses)
        errors.append([error[choice.lambda_time], error.iloc[0], error.iloc[-1]])
    chosen, smoothest, roughest = np.mean(errors, axis=0)
    assert chosen < min(smoothest, roughest) / 2


def test_a_choice_at_either_end_is_flagged(counts):
    assert "smallest weight" in repr(prt.cross_validate(counts, [1e4, 3.5], days=60))
    line = prt.cross_validate(np.linspace(900, 500, 40), infectiousness=np.full(40, 700))
    assert line.lambda_time == 1000 and "largest weight" in line.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lambda_times": []}, "one or more"),
        ({"lambda_times": 3.5}, "one or more"),
        ({"lambda_times": [1, -1]}, "Each of lambda_times"),
        ({"lambda_time": 1}, "no option lambda_time"),
        ({"folds": 1}, "at least 2"),
        ({"days": 9}, "at least 10 days"),
    ],
)
def test_bad_options(counts, options, message):
    with pytest.raises(prt.InputError, match=message):
        prt.cross_validate(counts, **options)


def test_a_path_takes_one_series(counts):
    with pytest.raises(prt.InputError, match="one series"):
        prt.lambda_path(pd.DataFrame({"a": counts, "b": counts}))
