import numpy as np
import pandas as pd
import pytest

from tests.data.samples import (
    COUNTS,
    DAYS,
    PLAIN,
    assert_series,
    read,
    refusal,
    report,
    text,
    with_row,
)


@pytest.mark.parametrize(
    "spelling",
    [
        "{d:%d/%m/%Y}",
        "{d.month}/{d.day}/{d:%y}",
        "{d:%d.%m.%y}",
        "{d:%y/%m/%d}",
        "{d.year}/{d.month}/{d.day}",
        "{d:%Y%m%d}",
        "{d:%b %d %Y}",
        "{d:%A, %B %d, %Y}",
        "{d:%d-%b-%y}",
        "{d:%d%b%Y}",
        "{d:%a %d/%m/%Y}",
        "{d:%a %b %d} 12:00:00 2021",
        "{d.year}年{d.month}月{d.day}日",
        "{day}T23:30:00-05:00",
        "{day} 00:00:00+0900",
        "{d:%m/%d/%Y} 11:59:00 PM",
        "{serial}",
        "{serial}.75",
        "{unix}",
        "{unix}000",
    ],
)
def test_date_spellings(spelling):
    assert_series(read(text("date;cases", spelling + ";{count}")))


@pytest.mark.parametrize(
    "other", ["1 mars 2021", "1. März 2021", "1 de marzo de 2021", "01/03/2021", "44256"]
)
def test_a_second_spelling_in_the_column(other):
    assert_series(read(PLAIN.replace("2021-03-01", other)))


def test_the_order_is_decided_by_the_last_row_if_need_be():
    days = pd.date_range("2021-03-01", periods=13)
    for spelling in ("{d:%d/%m/%Y}", "{d:%m/%d/%Y}"):
        content = text("date,cases", spelling + ",{count}", days=days, counts=COUNTS[:13])
        assert_series(read(content), COUNTS[:13], days)


def test_an_order_that_the_column_leaves_open_is_refused():
    days = pd.date_range("2021-03-01", periods=12)
    content = text("date,cases", "{d:%d/%m/%Y},{count}", days=days, counts=COUNTS[:12])
    assert "--date-order" in refusal(content)
    assert_series(read(content, date_order="dmy"), COUNTS[:12], days)
    assert "monthly" in refusal(content, date_order="mdy")


def test_dates_half_swapped_by_a_spreadsheet_are_refused():
    cells = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in DAYS]
    content = pd.DataFrame({"date": cells, "cases": COUNTS}).to_csv(index=False)
    assert "swapped" in refusal(content)


@pytest.mark.parametrize(
    "date", ["2021-02-30", "2021-02-2x", "", "2202-02-23", "2012-02-23", "0021-02-23"]
)
def test_a_mistyped_date_is_refused_by_its_row(date):
    assert "row 5" in refusal(with_row(PLAIN, 5, f"{date},12"))


def test_a_date_one_year_out_is_pointed_at():
    assert "row 5" in report(read(with_row(PLAIN, 5, "2022-02-23,12")))


@pytest.mark.parametrize("spelling", ["{d:%d-%b}", "{d:%d.%m}", "{d:%d%m%Y}", "{d.day}"])
def test_dates_that_cannot_be_read_are_not_dropped(spelling):
    assert "no column of dates" in refusal(text("day,cases", spelling + ",{count}"))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("thousands", [",", ".", " ", "\u202f", "'"])
def test_thousands_separators(delimiter, thousands):
    cells = [f"{count:,}".replace(",", thousands) for count in COUNTS]
    frame = pd.DataFrame({"date": DAYS, "cases": cells})
    assert_series(read(frame.to_csv(index=False, sep=delimiter)))


@pytest.mark.parametrize(
    "number", ["{count},00", "{count}.0", "{count:.3E}", "{count:,.2f}", " {count}* "]
)
def test_number_spellings(number):
    assert_series(read(text("date;cases", "{day};" + number)))


@pytest.mark.parametrize("cell", ["-12", "−12", "(12)", "12-"])
def test_negative_counts_stay_and_are_reported(cell):
    counts = read(with_row(PLAIN, 5, f"2021-02-23,{cell}"))
    assert counts["2021-02-23"] == -12
    assert "Negative (kept as reported), 1 count: 2021-02-23" in report(counts)


def test_three_decimals_are_told_from_thousands_by_their_neighbours():
    sevenths = np.round(np.arange(700, 730)[::-1] / 7, 3)
    assert_series(read(text("date,cases", "{day},{count:g}", counts=sevenths)), sevenths)


def test_a_mark_that_nothing_settles_is_refused():
    content = text("date,cases", "{day},{count:.3f}", counts=COUNTS / 1000 + 1)
    assert "--decimal" in refusal(content)
    assert_series(read(content, decimal=","), COUNTS + 1000)
    np.testing.assert_allclose(read(content, decimal="."), COUNTS / 1000 + 1)


def test_thousands_that_a_spreadsheet_took_for_decimals_are_refused():
    mangled = np.where(COUNTS < 1000, COUNTS, COUNTS // 10 / 100)
    assert "--decimal" in refusal(text("date,cases", "{day},{count:g}", counts=mangled))


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "-", "#N/A", "<5"])
def test_missing_is_not_zero(cell):
    counts = read(with_row(PLAIN, 5, f"2021-02-23,{cell}"))
    assert_series(counts, np.where(DAYS == "2021-02-23", np.nan, COUNTS))
    assert "Missing (not zero), 1 count: 2021-02-23" in report(counts)


@pytest.mark.parametrize("cell", ["about 12", "12 cases", "inf", "1e999", "1O5", "9" * 400])
def test_a_cell_that_is_no_number_is_refused_by_its_row(cell):
    assert "row 5" in refusal(with_row(PLAIN, 5, f"2021-02-23,{cell}"))
