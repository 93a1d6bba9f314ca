"""The default model on each kind of input, as users call it."""

import numpy as np
import pandas as pd
import pytest

import proxmcmc_rt as prt

SHORT = {"chains": 1, "draws": 400, "warmup": 150, "thin": 1, "seed": 1, "progress": False}
DELAY = prt.Delay(mean=9, sd=4)
STEP = np.repeat([1.25, 0.75], [70, 40])


def fit(counts, mean=None, sd=None, **options):
    interval = {"serial_interval": prt.SerialInterval(mean, sd)} if mean else {}
    return prt.estimate(counts, **SHORT | interval | options)


def flagged(result, flag):
    return result.summary()["flags"].str.contains(flag)


def error(result, epidemic):
    return (result.summary()["r_median"] - epidemic["true_r"]).dropna().abs().mean()


def width(result):
    return result.summary().eval("r_upper - r_lower")


def test_an_early_burst_is_fitted_with_a_high_r():
    counts = [1, 0, 0, 0, 1, 0, 1, 0, 2, 1, 1, 2, 17, 31, 24, 12, 9, 11, 8, 12, 10, 7, 9, 6, 5, 4]
    burst = fit(counts, 8, 3.5).summary().loc[12:15]
    assert burst["r_upper"].max() > 8 and burst["denoised_median"].sum() > 0.6 * sum(counts[12:16])


def test_the_peak_of_a_fast_outbreak_is_no_backlog():
    result = fit([2, 1, 4, 7, 19, 52, 118, 74, 49, 30, 21, 9, 6, 2, 3, 0, 1], 2.5, 1.3)
    assert not flagged(result, "dump|pooled").any()
    assert result.summary().loc[6, "denoised_median"] > 80


def test_zeros_between_generations_are_no_missing_reports():
    counts = (
        [1] + [0] * 13 + [2, 5, 9, 11, 6, 2] + [0] * 9 + [3, 14, 25, 38, 31, 17, 8, 2] + [0] * 6
    )
    assert not flagged(fit(counts, 16, 2), "missing|pooled|not_yet_reported").any()


def test_weekday_effects_are_learned_and_leave_no_ripple():
    factors = np.array([0.5, 1.4, 1.2, 1.2, 1.2, 1.0, 0.5])
    epidemic = prt.simulate(level=3000, weekday=factors, seed=2)
    result = fit(epidemic["count"], days=70)
    learned = result.posterior["weekday_factor"].median(("chain", "draw"))
    np.testing.assert_allclose(learned, factors, rtol=0.05)
    assert error(result, epidemic) < 0.02


@pytest.mark.parametrize(
    ("faults", "flag"),
    [
        ({"gaps": 0.1}, "pooled"),
        ({"reporting": "weekdays"}, "pooled"),
        ({"reporting": "weekly"}, "pooled"),
        ({"missing": 0.1}, "missing|pooled"),
        ({"dumps": 3}, "dump"),
    ],
    ids=str,
)
def test_faults_are_flagged_and_reported_and_do_not_move_r(faults, flag):
    epidemic = prt.simulate(level=1000, seed=3, **faults)
    result = fit(epidemic["count"], days=70)
    assert flagged(result, flag).any() and result.prepared.repairs
    assert error(result, epidemic) < 0.04


def test_weekly_totals_give_a_daily_r():
    epidemic = prt.simulate(days=140, level=1000, reporting="weekly", seed=4)
    result = fit(epidemic["count"].iloc[6::7], days=70)
    assert len(result.summary()) == 70 and error(result, epidemic) < 0.04


def test_a_negative_count_is_flagged_and_does_not_move_r():
    epidemic = prt.simulate(level=1000, seed=5)
    epidemic.loc["2021-04-01", "count"] = -4000
    result = fit(epidemic["count"], days=70)
    assert flagged(result, "negative").loc[lambda days: days].index.tolist() == [
        pd.Timestamp("2021-04-01")
    ]
    assert "Negative corrections were left out: 2021-04-01." in result.warnings
    assert error(result, epidemic) < 0.03


def test_without_repair_every_count_stands():
    counts = prt.simulate(level=300, gaps=0.1, seed=6)["count"]
    result = fit(counts, days=70, repair=False)
    assert not flagged(result, "pooled|missing").any() and not result.prepared.repairs
    np.testing.assert_array_equal(result.observations.totals, counts.iloc[-70:])


def test_imported_cases_infect_but_are_not_put_down_to_r():
    arrivals = np.full(80, 200)
    local = prt.simulate(0.6, days=80, index_cases=arrivals, seed=7)["count"] - arrivals
    assert fit(local, days=30, imported=arrivals).summary()["r_median"].between(0.55, 0.65).all()
    assert fit(local, days=30).summary()["r_median"].between(0.9, 1.1).all()


def test_a_delay_dates_r_and_the_infections_by_infection():
    epidemic = prt.simulate(STEP, level=500, delay=DELAY, seed=8)
    # The peak is flat to 1% over three days, so it takes many draws to place.
    dated = fit(epidemic["count"], days=70, delay=DELAY, draws=8000)
    plain = fit(epidemic["count"], days=70)
    assert error(dated, epidemic) < error(plain, epidemic) / 2
    table = dated.summary()
    assert abs(table["infections_median"].idxmax() - epidemic["infections"].idxmax()).days <= 2
    assert flagged(dated, "not_yet_reported").tolist() == [False] * 62 + [True] * 8


def test_spreads_widen_the_band_where_they_matter():
    counts = prt.simulate(STEP, level=5000, delay=DELAY, seed=9)["count"]
    sure = {"delay": DELAY, "serial_interval": prt.SerialInterval(6.7, 3.5)}
    narrow = width(fit(counts, days=70, **sure))
    for day, doubt in (
        ("2021-03-01", {"serial_interval": prt.SerialInterval(6.7, 3.5, mean_spread=1.5)}),
        ("2021-03-15", {"delay": prt.Delay(9, 4, mean_spread=2)}),
    ):
        assert width(fit(counts, days=70, **sure | doubt))[day] > 1.3 * narrow[day]


def test_the_serial_interval_changes_on_its_date():
    growth, days = 0.05, pd.date_range("2022-01-01", periods=90)
    counts = pd.Series(np.random.default_rng(0).poisson(500 * np.exp(growth * np.arange(90))), days)
    before, after = prt.SerialInterval(8, 3), prt.SerialInterval(3, 1.5)
    table = fit(counts, days=60, serial_interval=before, serial_changes={days[60]: after}).summary()
    for day, interval in ((days[50], before), (days[70], after)):
        lags = np.arange(1, len(interval.weights) + 1)
        sustaining = 1 / (interval.weights @ np.exp(-growth * lags))
        assert table.loc[day, "r_median"] == pytest.approx(sustaining, rel=0.02)
        assert table.loc[day, "growth_rate_median"] == pytest.approx(growth, abs=0.005)


def test_a_prior_given_as_one_number_is_held():
    result = fit(prt.simulate(seed=1)["count"], days=30, priors=prt.Priors(dispersion=0.4))
    np.testing.assert_allclose(result.posterior["dispersion"], 0.4)


STEADY = prt.simulate(1.0, days=60, level=100, seed=1)["count"].to_numpy()


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        ([60, 55, 61], {}),
        ([60, 55, 61], {"delay": DELAY}),
        ([40] * 30, {}),
        (np.append([np.nan] * 20, STEADY), {}),
        (STEADY * 1e9, {}),
        (STEADY[:20], {"delay": prt.Delay(40, 10)}),
        (STEADY, {"serial_interval": [1]}),
        (np.tile(STEADY, 20), {"serial_interval": prt.SerialInterval(365, 100), "days": 200}),
    ],
    ids=["3 days", "3 delayed", "constant", "late", "huge", "long delay", "one day", "a year"],
)
def test_awkward_but_steady_counts_give_a_band_that_holds_one(counts, options):
    table = fit(counts, **options).summary()
    assert np.isfinite(table.filter(regex="^(r|denoised|infections)_")).all(axis=None)
    assert table["r_lower"].iloc[-1] < 1 < table["r_upper"].iloc[-1]


def test_counts_that_follow_no_case_are_refused_with_the_reason():
    with pytest.raises(prt.InputError, match="no usable report there follows earlier cases"):
        fit([0] * 20 + [1])
    with pytest.raises(prt.InputError, match="rates or shares"):
        fit(STEADY * 1e-6)


KEYWORDS = {
    "days": 30,
    "draws": 30,
    "delay": prt.Delay(5, 2, mean_spread=0.5) + prt.Delay(weights=[1, 2, 1]),
    "serial_changes": {"2021-04-20": prt.SerialInterval(4, 2)},
    "priors": prt.Priors(volatility=(0.1, 0.4)),
}


def test_a_resumed_run_has_the_same_draws_and_a_loaded_one_the_same_tables(tmp_path):
    counts = prt.simulate(gaps=0.05, seed=1)["count"]
    whole = fit(counts, **KEYWORDS)
    fit(counts, **KEYWORDS | {"draws": 11}, checkpoint=tmp_path)
    same_change = {"serial_changes": {pd.Timestamp("2021-04-20"): prt.SerialInterval(4, 2)}}
    resumed = fit(counts, **KEYWORDS | same_change, checkpoint=tmp_path, resume=True)
    assert resumed.posterior.equals(whole.posterior)

    resumed.save(tmp_path / "run.nc")
    loaded = prt.load(tmp_path / "run.nc")
    assert str(loaded) == str(whole) and loaded.forecast().equals(whole.forecast())
    pd.testing.assert_frame_equal(loaded.summary(), whole.summary())
    data = loaded.to_arviz(log_likelihood=True, posterior_predictive=True)
    assert data.posterior["infections"].dims == ("chain", "draw", "date")
    assert data.log_likelihood["counts"].shape == (1, 30, data.observed_data["counts"].size)
    assert np.isfinite(data.log_likelihood["counts"]).all()


@pytest.mark.parametrize(
    ("name", "first", "then"),
    [
        ("delay", prt.Delay(5, 2), prt.Delay(5.00001, 2)),
        ("delay", prt.Delay(5, 2, sd_spread=1), prt.Delay(5, 2, sd_spread=1.0000001)),
        (
            "delay",
            prt.Delay(weights=[9, 6, 5, 5]),
            prt.Delay(weights=[9.00001, 5.99997, 5.00003, 4.99999]),
        ),
        ("priors", prt.Priors(noise=0.1), prt.Priors(noise=0.1000001)),
    ],
)
def test_resume_notices_the_slightest_change(name, first, then, tmp_path):
    fit(STEADY, draws=8, checkpoint=tmp_path, **{name: first})
    with pytest.raises(prt.InputError, match=f"{name} was"):
        fit(STEADY, draws=8, checkpoint=tmp_path, resume=True, **{name: then})
