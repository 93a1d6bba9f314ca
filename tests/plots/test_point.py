import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import proxmcmc_rt as prt


@pytest.fixture
def counts():
    values = np.random.default_rng(2).poisson(80, (40, 10))
    yield pd.DataFrame(values, columns=["_a $x^$", *"bcdefghij"])
    pyplot.close("all")


def test_a_region_of_a_fit_is_drawn_with_its_trend(counts):
    fit = prt.fit_map(counts, days=20)
    _, r, trend = fit.plot(region="b").axes
    np.testing.assert_array_equal(r.lines[0].get_ydata(), fit.R["b"])
    np.testing.assert_array_equal(trend.lines[0].get_ydata(), fit.trend["b"])
    with pytest.raises(prt.InputError, match="no region 'z'"):
        fit.plot(region="z")


def test_a_few_regions_are_named_as_written(counts):
    figure = prt.fit_map(counts.iloc[:, :2], days=20).plot()
    figure.draw_without_rendering()
    labels = [text.get_text().strip() for text in figure.axes[1].get_legend().get_texts()]
    assert labels == ["_a $x^$", "b"]


def test_many_regions_are_drawn_with_their_median(counts):
    fit = prt.fit_map(counts, days=20)
    np.testing.assert_array_equal(fit.plot().axes[1].lines[10].get_ydata(), fit.R.median(axis=1))


def test_an_unconverged_fit_says_so(counts):
    assert "NOT CONVERGED" in prt.fit_map(counts["b"], max_iterations=1).plot().get_supxlabel()


def test_the_phase_space_holds_weekly_averages_and_names_the_last_day(counts):
    r = pd.DataFrame({"falling $x^$": 2 - 0.05 * np.arange(20), "blank": np.nan})
    figure = prt.plot_phase_space(r, start=10)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    x, y = ax.lines[2].get_data()
    np.testing.assert_allclose(x, 2 - 0.05 * (np.arange(10, 20) - 3))
    np.testing.assert_allclose(y, -0.05)
    assert [(text.get_text(), text.xy) for text in ax.texts] == [("falling $x^$", (x[-1], y[-1]))]
