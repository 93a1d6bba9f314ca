import numpy as np
import pandas as pd
import pytest

from proxmcmc_rt import InputError
from tests.data.samples import (
    COUNTS,
    DAYS,
    MONDAYS,
    assert_series,
    read,
    refusal,
    report,
    text,
    with_row,
)

TOTALS = text("date,cumulative_cases", "{day},{total}")


def assert_weekly(counts, first_day=MONDAYS[0]):
    expected = np.full(210, np.nan)
    expected[6::7] = COUNTS
    assert counts.attrs["cadence"] == "weekly"
    assert_series(counts, expected, pd.date_range(first_day, periods=210))


@pytest.mark.parametrize("heading", ["cumCases", "casos acumulados", "total_cases", "累計"])
def test_running_totals_are_known_by_their_heading(heading):
    counts = read(text(f"date,{heading}", "{day},{total}"))
    assert_series(counts)
    assert counts.attrs["cumulative"] is True


def test_running_totals_are_known_by_their_shape():
    days, counts = pd.date_range("2021", periods=60), np.random.default_rng(1).poisson(90, 60)
    assert_series(read(text("date,cases", "{day},{total}", days=days, counts=counts)), counts, days)


@pytest.mark.parametrize("seed", range(20))
def test_a_growing_epidemic_is_never_taken_for_running_totals(seed):
    random = np.random.default_rng(seed)
    days = pd.date_range("2021", periods=60)
    counts = random.poisson(
        random.uniform(5, 500) * np.exp(random.uniform(0.01, 0.2) * np.arange(60))
    )
    content = text("date,cases", "{day},{count}", days=days, counts=counts)
    try:
        assert_series(read(content), counts, days)
    except InputError as error:
        assert "--cumulative" in str(error)


def test_a_steady_rise_is_refused_until_a_flag_settles_it():
    rising = (10 * 1.2 ** np.arange(30)).astype(int)
    content = text("date,cases", "{day},{count}", counts=rising)
    assert "--cumulative" in refusal(content) and "--daily" in refusal(content)
    assert_series(read(content, cumulative=False), rising)
    assert_series(read(content, cumulative=True), np.diff(rising, prepend=0))
    assert_series(read(content.replace("cases", "new_cases")), rising)


def test_a_heading_that_the_values_contradict_is_refused():
    assert "often falls" in refusal(text("date,cumulative", "{day},{count}"))
    assert_series(read(text("date,total_cases", "{day},{count}")))


def test_the_count_after_a_gap_in_totals_covers_the_gap():
    counts = read(with_row(TOTALS, 3, "2021-02-21,"))
    assert_series(counts, [COUNTS[0], np.nan, COUNTS[1] + COUNTS[2], *COUNTS[3:]])


def test_a_first_total_that_holds_the_past_is_not_a_count():
    counts = read(text("date,cumulative", "{day},{total}", counts=[10**6, *COUNTS[1:]]))
    assert_series(counts, [np.nan, *COUNTS[1:]])
    assert "(2021-02-20) includes earlier days" in report(counts)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("week,cases", "{iso.year}-W{iso.week:02},{count}"),
        ("year_week,cases", "{iso.year}-{iso.week:02},{count}"),
        ("yearweek,cases", "{iso.year}{iso.week:02},{count}"),
        ("Jahr,KW,Fälle", "{iso.year},{iso.week},{count}"),
        ("Week commencing,cases", "{day},{count}"),
        ("week,cumulative", "{iso.year}W{iso.week:02},{total}"),
    ],
)
def test_weeks_through_a_year_of_53(heading, row):
    assert_weekly(read(text(heading, row, days=MONDAYS)))


def test_mmwr_weeks_end_on_saturday():
    content = text("MMWR year,MMWR week,cases", "{iso.year},{iso.week},{count}", days=MONDAYS)
    assert_weekly(read(content), "2020-11-01")


def test_a_week_that_the_year_lacks_is_refused():
    assert "row 3" in refusal("week,cases\n2021-W52,5\n2021-W53,4\n2022-W01,6\n")


def test_dates_a_week_apart_end_their_weeks_unless_told_otherwise():
    content = text("date,cases", "{day},{count}", days=MONDAYS)
    assert_weekly(read(content), "2020-10-27")
    assert_weekly(read(content, week_date="first"))
    moved = read(content.replace("2020-12-28", "2020-12-29"))
    assert_weekly(moved, "2020-10-27")
    assert "2020-12-29" in report(moved)


@pytest.mark.parametrize("padding", [0.0, np.nan])
def test_weekly_totals_in_daily_rows(padding):
    values = np.full(210, padding)
    values[6::7] = COUNTS
    days = pd.date_range(MONDAYS[0], periods=210)
    assert_weekly(read(text("date,cases", "{day},{count}", days=days, counts=values)))


def test_undated_weeks():
    counts = read(text("week,cases", "{n},{count}"))
    assert counts.attrs["cadence"] == "weekly"
    np.testing.assert_array_equal(counts.iloc[6::7], COUNTS)


def test_a_change_to_weekly_reports_is_pointed_out():
    days = DAYS[:20].append(pd.date_range(DAYS[26], periods=10, freq="7D"))
    counts = read(text("date,cases", "{day},{count}", days=days))
    assert "weekly from 2021-03-18 to 2021-05-20" in report(counts)


def test_monthly_totals_are_refused():
    days = pd.date_range("2018", periods=30, freq="MS")
    assert "daily or weekly" in refusal(text("date,cases", "{day},{count}", days=days))
