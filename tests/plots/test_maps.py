import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from PIL import Image

import proxmcmc_rt as prt
from tests.regions import square_regions

SHAPES = square_regions(["b", "a", "unknown"])
R = pd.DataFrame(
    {"a": [1.6, 1.3, 1.0], "b": [0.7, 0.8, 0.8], "$no^$ shape": 1.0},
    pd.date_range("2020-06-01", periods=3),
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def areas(figure):
    return figure.axes[0].collections[0]


def colour_at(figure, point):
    figure.canvas.draw()
    x, y = figure.axes[0].transData.transform(point).astype(int)
    return np.asarray(figure.canvas.buffer_rgba())[-y, x, :3].astype(int)


def test_each_shape_gets_its_regions_value():
    figure = prt.plot_map(R, SHAPES, date="2020-06-02")
    assert areas(figure).get_array().tolist() == [0.8, 1.3, None]
    red, _, blue = colour_at(figure, (1.5, 0.5))
    assert red > blue
    assert "shape" in figure.axes[0].texts[0].get_text()
    trend = areas(prt.plot_map(R, SHAPES, quantity="trend"))
    np.testing.assert_allclose(trend.get_array()[:2], [0.0, -0.3])
    assert trend.norm(0.0) == pytest.approx(0.5)


def test_the_scale_is_centred_on_one_and_the_same_on_every_day():
    first, last = (areas(prt.plot_map(R, SHAPES, date=day)).norm for day in R.index[[0, -1]])
    assert first(1.0) == pytest.approx(0.5)
    assert (first.vmin, first.vmax) == (last.vmin, last.vmax)


def test_an_enclave_shows_through_the_region_around_it():
    shapes = square_regions(["b", "a"])
    enclave, around = (feature["geometry"]["coordinates"] for feature in shapes["features"])
    enclave[0] = [[1.3, 0.3], [1.7, 0.3], [1.7, 0.7], [1.3, 0.7], [1.3, 0.3]]
    around.append(enclave[0])
    red, _, blue = colour_at(prt.plot_map(R, shapes, date="2020-06-01"), (1.5, 0.5))
    assert blue > red


def test_a_region_on_which_nothing_bears_is_blank():
    counts = pd.DataFrame({"a": 50.0 + np.arange(30) % 4, "b": 0.0})
    assert areas(prt.plot_map(prt.fit_map(counts), SHAPES)).get_array().mask[:2].tolist() == [1, 0]
    joint = prt.fit_map(counts, graph=[("a", "b")])
    assert not areas(prt.plot_map(joint, SHAPES)).get_array().mask[:2].any()


def test_the_animation_has_a_frame_a_day(tmp_path):
    prt.animate_map(R, SHAPES, tmp_path / "r.gif")
    with Image.open(tmp_path / "r.gif") as movie:
        assert movie.n_frames == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "2020-07-01"}, "2020-06-01 to 2020-06-03"),
        ({"quantity": "beta"}, "R, trend"),
        ({"key": "number"}, "'100'"),
        ({"spread": 0}, "spread"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(prt.InputError, match=message):
        prt.plot_map(R, SHAPES, **options)
