import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import integrate
from scipy import io as scipy_io

import proxmcmc_rt as prt

WEIGHTS = np.array([0.05, 0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.05])
ESTIMATES = ["r_mean", "r_sd", "r_lower", "r_median", "r_upper"]

EPIESTIM = """
if (!suppressMessages(require(EpiEstim, quietly = TRUE))) quit(status = 77)
cases <- read.csv("cases.csv")
weights <- c(0, scan("weights.txt", quiet = TRUE))
settings <- read.csv("settings.csv")
tables <- lapply(seq_len(nrow(settings)), function(row) with(settings[row, ], {
  ends <- seq(window + 1, nrow(cases))
  config <- make_config(list(si_distr = weights, t_start = ends - window + 1, t_end = ends,
                             mean_prior = prior_mean, std_prior = prior_sd))
  fit <- suppressWarnings(estimate_R(cases, "non_parametric_si", config = config))$R
  cbind(row, fit[c("t_end", "Mean(R)", "Std(R)", "Quantile.0.025(R)", "Median(R)",
                   "Quantile.0.975(R)")])
}))
write.csv(do.call(rbind, tables), row.names = FALSE)
"""


@pytest.fixture
def counts():
    means = 40 * np.exp(np.sin(np.arange(50) / 8))
    values = np.random.default_rng(0).poisson(means).astype(float)
    return pd.Series(values, pd.date_range("2021-03-01", periods=50), name="Here")


def weighted_past(values, day):
    return sum(w * values[day - lag] for lag, w in enumerate(WEIGHTS, 1) if lag <= day)


def test_cori_agrees_with_epiestim(counts, tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("Rscript is not installed, so EpiEstim cannot be run")
    local, imported = counts.to_numpy(copy=True), np.arange(50) % 3
    local[[0, *range(20, 36)]] = 0  # EpiEstim wants the first day's cases to be imported
    imported[0], imported[20:36] = 30, 0
    settings = pd.DataFrame(
        {"window": [7, 1, 14], "prior_mean": [5, 1, 2.6], "prior_sd": [5, 2, 1]}
    )
    pd.DataFrame({"local": local, "imported": imported}).to_csv(tmp_path / "cases.csv", index=False)
    settings.to_csv(tmp_path / "settings.csv", index=False)
    np.savetxt(tmp_path / "weights.txt", WEIGHTS)
    (tmp_path / "run.R").write_text(EPIESTIM)
    run = subprocess.run(
        ["Rscript", "run.R"],
        cwd=tmp_path,
        env=os.environ | {"TZ": "UTC"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    if run.returncode == 77:
        pytest.skip("R's package EpiEstim is not installed")
    assert run.returncode == 0, run.stderr

    reference = pd.read_csv(io.StringIO(run.stdout), index_col=["row", "t_end"])
    for row, setting in enumerate(settings.to_dict("records"), 1):
        ours = prt.cori(local, serial_interval=WEIGHTS, imported=imported, **setting)[ESTIMATES]
        theirs = reference.loc[row].reindex(range(1, 51))
        assert theirs.notna().all(axis=1).sum() >= 36
        np.testing.assert_allclose(ours, theirs, rtol=1e-8)


def test_cori_agrees_with_the_posterior_integrated_numerically(counts):
    table = prt.cori(counts, serial_interval=WEIGHTS, window=5, prior_mean=2, prior_sd=1, level=0.9)
    values, grid = counts.to_numpy(), np.linspace(1e-6, 6, 600_001)
    for last in (5, 20, 49):
        log_density = 3 * np.log(grid) - 2 * grid  # the prior: shape 4, rate 2
        for day in range(last - 4, last + 1):
            mean = grid * weighted_past(values, day)
            log_density += values[day] * np.log(mean) - mean
        density = np.exp(log_density - log_density.max())
        below = integrate.cumulative_trapezoid(density, initial=0)
        mean = np.average(grid, weights=density)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=density))
        expected = [mean, sd, *np.interp([0.05, 0.5, 0.95], below / below[-1], grid)]
        np.testing.assert_allclose(table[ESTIMATES].iloc[last], expected, rtol=1e-8)
    assert table["r_mean"].isna().tolist() == [True] * 5 + [False] * 45


def test_a_centred_window_is_the_trailing_one_dated_earlier(counts):
    trailing, centred = (prt.cori(counts, centred=c)[ESTIMATES] for c in (False, True))
    pd.testing.assert_frame_equal(centred, trailing.shift(-3))


def test_earlier_counts_are_history(counts):
    for estimator in (prt.cori, prt.maximum_likelihood):
        assert estimator(counts, days=20).equals(estimator(counts).tail(20))


def test_a_missing_day_does_not_count_as_no_cases():
    steady = pd.Series(1000.0, range(60))
    steady[50] = np.nan
    table = prt.cori(steady, days=20)
    np.testing.assert_allclose(table["r_mean"], 1, atol=1e-3)
    assert table.loc[50, "flags"] == "missing"
    assert "day 50" in table.attrs["warnings"][0]


def test_a_gap_in_running_totals_is_made_up_by_the_next_report():
    steady = pd.Series(np.tile([1000, 1000, 1000, 1000, np.nan, np.nan, 3000], 9))
    steady.attrs["cumulative"] = True
    np.testing.assert_allclose(prt.cori(steady, days=20)["r_mean"], 1, atol=1e-3)


def test_maximum_likelihood_is_the_ratio_and_reports_its_repairs(counts):
    counts.iloc[30] = -4
    before, repaired = counts.copy(), counts.clip(lower=0).to_numpy()
    r = prt.maximum_likelihood(counts, serial_interval=WEIGHTS)
    expected = [repaired[day] / weighted_past(repaired, day) for day in range(8, 50)]
    np.testing.assert_allclose(r.iloc[8:], expected)
    assert np.isnan(r.iloc[0])
    assert r.attrs["warnings"] == ["Negative counts were set to zero: 2021-03-31."]
    assert counts.equals(before)


def test_maximum_likelihood_on_the_labs_file(shared):
    path = shared / "data/data_covid.mat"
    lab = scipy_io.loadmat(path, squeeze_me=True, variable_names=["Z", "PhiZ"])
    np.testing.assert_allclose(
        prt.maximum_likelihood(prt.read_counts(path)), lab["Z"] / lab["PhiZ"]
    )


def test_regions_are_estimated_one_by_one_even_without_cases(counts):
    table = pd.DataFrame({"z": counts, "empty": 0 * counts, "a": 3 * counts[::-1].to_numpy()})
    r, intervals = prt.maximum_likelihood(table, days=20), prt.cori(table, days=20)
    assert list(r.columns) == ["z", "empty", "a"]
    assert r["empty"].isna().all()
    np.testing.assert_array_equal(r["a"], prt.maximum_likelihood(table["a"], days=20))
    assert intervals.loc["a"].equals(prt.cori(table["a"], days=20))
    assert intervals.loc["empty", "flags"].str.contains("prior_only").all()
    assert any("prior" in text and "'empty'" in text for text in intervals.attrs["warnings"])


def test_the_median_filter_keeps_labels_and_leaves_its_input_alone(counts):
    counts.iloc[10] = 5000
    filtered = prt.sliding_median(counts)
    assert (filtered.name, counts.iloc[10]) == ("Here", 5000)
    assert filtered.iloc[10] == counts.iloc[7:14].median()
    assert prt.sliding_median(counts.to_frame())["Here"].equals(filtered)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("cori", {"window": 0}, "window"),
        ("cori", {"window": 6, "centred": True}, "odd"),
        ("cori", {"window": 50}, "shorter window"),
        ("cori", {"window": 10**12}, "shorter window"),
        ("cori", {"level": 95}, "level"),
        ("cori", {"prior_sd": 0}, "prior_sd"),
        ("sliding_median", {"window": 4}, "odd"),
        ("sliding_median", {"threshold": -1}, "threshold"),
    ],
)
def test_bad_settings_are_refused(counts, function, options, message):
    with pytest.raises(prt.InputError, match=message):
        getattr(prt, function)(counts, **options)
