import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image

import proxmcmc_rt as prt
from proxmcmc_rt.cli.main import main
from tests.regions import square_regions

NAMES = ["Alba", "=Brava $x^$", "Cora"]


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    means = np.outer(np.exp(np.arange(50) / 40), [200, 60, 20])
    dates = pd.date_range("2021-03-01", periods=50, name="date")
    counts = pd.DataFrame(np.random.default_rng(1).poisson(means), dates, NAMES)
    counts.rename_axis(columns="region").stack().rename("cases").to_csv("cases.csv")
    (tmp_path / "shapes.json").write_text(json.dumps(square_regions([*NAMES, "Dun"])))
    return counts


def run(line, status=0):
    result = CliRunner().invoke(main, ["map", "cases.csv", *line.split()], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def record(tmp_path):
    return json.loads((tmp_path / "out/run.json").read_text())


def test_one_series_gives_the_fit_a_figure_and_a_record(table, tmp_path):
    result = run("--region Alba --days 30 --penalty l2 --no-outliers --extrapolate 3 --out out")
    fit = prt.fit_map(table["Alba"], days=30, penalty="l2", outliers=False)
    summary = pd.read_csv("out/summary.csv")
    assert summary.columns[0] == "date"
    np.testing.assert_allclose(summary["r_map"], fit.R)
    np.testing.assert_allclose(pd.read_csv("out/extrapolation.csv")["r_map"], fit.extrapolate(3))
    assert f"{fit.R.iloc[-1]:.3f}" in result.stdout
    written = record(tmp_path)
    assert (written["format_version"], written["end"], written["days"]) == (1, "2021-04-19", 30)
    assert written["fits"][0]["objective"] == pytest.approx(fit.objective)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {*written["files"], "run.json"}


@pytest.mark.parametrize(
    ("flags", "column", "expected"),
    [
        ("--method mle", "r_mle", prt.maximum_likelihood),
        ("--method cori --window 5", "r_upper", lambda z: prt.cori(z, window=5)["r_upper"]),
        ("--method slow-fast", "r_slow", lambda z: prt.slow_and_fast(z).slow.R),
        ("--method path --lambda-times 9,1", "r_map", lambda z: prt.fit_map(z, lambda_time=1).R),
        (
            "--method cross-validated --lambda-times 9,1",
            "r_map",
            lambda z: prt.cross_validate(z, [9, 1]).fit.R,
        ),
    ],
)
def test_each_method_matches_its_function(table, flags, column, expected):
    run(f"--region Alba {flags} --out out")
    ours = pd.read_csv("out/summary.csv")[column].tail(50)
    np.testing.assert_allclose(ours, expected(table["Alba"]), rtol=1e-4)


def test_a_joint_fit_with_maps(table, tmp_path):
    result = run(
        "--days 4 --graph shapes.json --drop-unmatched --lambda-space 0.5 --shapes shapes.json "
        "--animate --phase-space --extrapolate 2 --out out"
    )
    fit = prt.fit_map(table, days=4, graph=[NAMES[:2], NAMES[1:]], lambda_space=0.5)
    summary = pd.read_csv("out/summary.csv").pivot(index="date", columns="region", values="r_map")
    np.testing.assert_allclose(summary[["Alba", "'=Brava $x^$", "Cora"]], fit.R, rtol=1e-4)
    assert "Left out 1 of 3 borders" in result.stderr
    assert len(pd.read_csv("out/extrapolation.csv")) == 6
    assert record(tmp_path)["borders"] == 2
    with Image.open("out/map-r.gif") as movie:
        assert movie.n_frames == 4


def test_a_centred_window_reports_its_last_estimate():
    result = run("--method cori --centred")
    assert result.stdout.count("2021-04-16") == 3


def test_nothing_is_replaced_unasked_and_nothing_stale_is_left(tmp_path):
    run("--region Alba --extrapolate 2 --out out")
    (tmp_path / "out/notes.txt").write_text("mine")
    before = (tmp_path / "out/summary.csv").read_bytes()
    assert "--overwrite" in run("--region Cora --out out", 2).stderr
    run("--region Cora --days 1 --out out --overwrite", 2)
    assert (tmp_path / "out/summary.csv").read_bytes() == before

    run("--region Cora --out out --overwrite")
    assert (tmp_path / "out/summary.csv").read_bytes() != before
    assert not (tmp_path / "out/extrapolation.csv").exists()
    assert (tmp_path / "out/notes.txt").exists()


def test_an_unconverged_fit_is_written_and_exits_3(tmp_path):
    assert "did not converge" in run("--region Alba --max-iterations 1 --out out", 3).stderr
    assert record(tmp_path)["converged"] is False


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--graph shapes.json", "'Dun'"),
        ("--graph absent.csv", "absent.csv"),
        ("--region Alba --graph shapes.json", "one series"),
        ("--shapes shapes.json --key number", "No shape is named like a region"),
        ("--method path", "--region"),
        ("--method mle --lambda-time 3", "does not apply"),
        ("--window 7", "only to cori"),
        ("--lambda-space 1", "needs --graph"),
        ("--no-outliers --lambda-outlier 1", "needs --outliers"),
        ("--lambda-time -1", "lambda_time"),
    ],
)
def test_bad_input_exits_2_and_leaves_no_folder(tmp_path, flags, message):
    assert message in run(f"{flags} --out out", 2).stderr
    assert not (tmp_path / "out").exists()
