import tracemalloc

import numpy as np
import pandas as pd
import pytest

import proxmcmc_rt as prt
from tests.results.made_up import DAYS, Stored, made_up_result


@pytest.mark.parametrize("model", ["published", "adaptive"])
@pytest.mark.parametrize("level", [0.95, 0.5, 0.123])
def test_columns_are_equal_tailed_quantiles_of_the_draws(model, level):
    result = made_up_result(model)
    table = result.summary(level)
    for prefix, name in [("r", "R"), ("denoised", "denoised")]:
        draws = result.posterior[name].to_numpy()
        expected = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=(0, 1))
        found = table[[f"{prefix}_lower", f"{prefix}_median", f"{prefix}_upper"]]
        np.testing.assert_allclose(found.T, expected, rtol=1e-12)
    np.testing.assert_allclose(table.p_r_above_1, (result.draws["R"] > 1).mean(axis=(0, 1)))
    assert table.index.equals(pd.date_range(end="2021-03-04", periods=DAYS))
    assert (table.model == model).all()
    assert not table.drop(columns="count").isna().any(axis=None)


def test_counts_are_shown_as_reported_with_their_flags_and_repairs():
    result = made_up_result()
    table = result.summary()
    assert np.isnan(table["count"].iloc[15]) and table["flags"].iloc[15] == "missing"
    assert table["count"].iloc[20] == -3 and table["flags"].iloc[20] == "negative"
    assert any("Negative counts" in warning for warning in result.warnings)


def test_doubling_and_halving_times_stay_ordered_across_one():
    table = made_up_result().summary()
    for name in ("growth_rate", "doubling_time", "halving_time"):
        assert (table[f"{name}_lower"] <= table[f"{name}_median"]).all()
        assert (table[f"{name}_median"] <= table[f"{name}_upper"]).all()
    spanning = table[(table.r_lower < 1) & (table.r_upper > 1)]
    assert len(spanning) > 3
    assert np.isinf(spanning[["doubling_time_upper", "halving_time_upper"]]).all(axis=None)
    assert spanning[["doubling_time_lower", "halving_time_lower"]].stack().between(0, 1e5).all()


@pytest.mark.parametrize("level", [0, 1, 95, -0.5, float("nan"), "95%", None, True])
def test_a_bad_level_is_refused(level):
    with pytest.raises(prt.InputError, match="between 0 and 1"):
        made_up_result().summary(level)


def test_changing_a_summary_changes_nothing_else():
    result = made_up_result()
    before, draws = result.summary(), result.draws["R"].copy()
    changed = result.summary()
    changed.loc[:, ["count", "r_map", "r_median", "r_hat", "p_r_above_1"]] = 0.0
    pd.testing.assert_frame_equal(result.summary(), before)
    np.testing.assert_array_equal(result.draws["R"], draws)


def test_a_stored_run_is_summarised_within_its_budget():
    whole = made_up_result(length=10_000)
    budget = whole.draws["R"].nbytes // 2
    stored = {name: Stored(values) for name, values in whole.draws.items()}
    tracemalloc.start()
    table = made_up_result(length=4, draws=stored, memory_budget=budget).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < budget
    pd.testing.assert_frame_equal(table, whole.summary())


def test_too_few_draws_are_reported_as_not_converged():
    result = made_up_result(length=20)
    assert not result.converged
    assert "not converged" in result.warnings[-1]
    assert "NOT CONVERGED" in str(result)


@pytest.mark.parametrize(
    ("last_r", "pattern"),
    [
        (1.3, r"cases double in \d+ days \(95% interval \d+ days to \d+ days\)"),
        (0.7, r"cases halve in \d+ days \(95% interval [\d.]+ days to \d+ days\)"),
        (1.03, r"double in .* from doubling in \d+ days to halving in \d+ days"),
    ],
)
def test_the_plain_lines_give_the_latest_r_and_its_pace(last_r, pattern):
    text = str(made_up_result(last_r=last_r))
    assert f"R on 2021-03-04: {last_r:.2f}" in text
    assert "Published model" in text
    assert pd.Series([text]).str.contains(pattern).item()


def test_a_notebook_shows_names_and_warnings_as_text():
    result = made_up_result(settings={"region": "<b>x"}, warnings=["<script>"])
    page = result._repr_html_()
    assert "&lt;b&gt;x: published model" in page and "&lt;script&gt;" in page
    assert "<b>" not in page and "<script>" not in page
    assert "Warning: <script>" in repr(result)
