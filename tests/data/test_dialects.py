"""Random series, written in random dialects, must read back exactly."""

import csv
import gzip
import io
import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from proxmcmc_rt import InputError
from tests.data.samples import read

REGIONS = ["Île-de-France", "Côte d'Or", "Korea, South", "01", "2A", "NA", "Thüringen"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%Y-%m-%dT17:00:00Z"]


def random_counts(draw):
    generator = np.random.default_rng(draw.getrandbits(32))
    start = pd.Timestamp("2019-01-01") + pd.Timedelta(days=draw.randrange(2000))
    days = pd.date_range(start, periods=draw.randint(20, 60))
    names = draw.sample(REGIONS, draw.randint(2, 4))
    means = 10 ** draw.uniform(1, 6) * generator.uniform(0.6, 1.4, (len(days), len(names)))
    return pd.DataFrame(generator.poisson(means), days, names, dtype=float)


def random_rows(draw, counts, layout, cumulative, delimiter):
    thousands = draw.choice(["", "", " ", "'", "." if delimiter == ";" else ","])
    decimals = draw.choice(["", "", ",00" if delimiter == ";" else ".0"])
    missing, spelling = draw.choice(["", "NA", "-"]), draw.choice(DATES)

    def cell(value):
        return missing if np.isnan(value) else f"{value:,.0f}".replace(",", thousands) + decimals

    cells = (counts.cumsum() if cumulative else counts).map(cell)
    cells = cells.set_axis(counts.index.strftime(spelling)).iloc[:: draw.choice([1, -1])]
    case = draw.choice([str.lower, str.upper, str.title])
    if layout == "wide":
        return [[case("date"), *cells], *map(list, cells.itertuples())]
    if layout == "by day":
        return [[case("region"), *cells.index], *map(list, cells.T.itertuples())]
    heading = [
        case(word) for word in ("date", "region", "cumulative cases" if cumulative else "cases")
    ]
    rows = [[day, name, value] for name in cells for day, value in cells[name].items()]
    if draw.random() < 0.5:
        draw.shuffle(rows)
    order = draw.sample(range(3), 3)
    return [[row[position] for position in order] for row in [heading, *rows]]


def random_file(draw, rows, delimiter):
    if draw.random() < 0.3:
        rows.insert(draw.randrange(1, len(rows)), [""] * draw.randint(0, 3))
    title = draw.choice([[], [["Reported cases"], []], [["Updated", "2024-06-30"]]])
    footnote = draw.choice([[], [[], ["Source: ministry of health, 2024"]]])
    buffer = io.StringIO()
    csv.writer(
        buffer,
        delimiter=delimiter,
        quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=draw.choice(["\n", "\r\n", "\r"]),
    ).writerows(title + rows + footnote)
    content = buffer.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if draw.random() < 0.2 else content


def random_case(seed):
    draw = random.Random(seed)
    counts = random_counts(draw)
    layout, delimiter = draw.choice(["long", "wide", "by day"]), draw.choice(",;\t|")
    cumulative = draw.random() < 0.3
    if cumulative:
        counts.iloc[0] = counts.iloc[1]
    else:
        counts.iloc[draw.randrange(len(counts)), 0] = np.nan
        counts.iloc[draw.randrange(len(counts)), 1] *= -1
    content = random_file(draw, random_rows(draw, counts, layout, cumulative, delimiter), delimiter)
    return counts, content, {"cumulative": True} if cumulative and layout != "long" else {}


@pytest.mark.parametrize("seed", range(150))
def test_round_trip(seed):
    counts, content, options = random_case(seed)
    found = read(content, **options)
    assert sorted(found) == sorted(counts)
    assert list(found.index) == list(counts.index)
    np.testing.assert_array_equal(found[list(counts)], counts)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(100))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(seed):
    draw = random.Random(seed)
    content = bytearray(random_case(seed)[1])
    for _ in range(draw.randint(1, 4)):
        start = draw.randrange(len(content))
        content[start : start + draw.choice([0, 1, 20])] = draw.choice(
            [b"", b",", b'"', b"\n", b"\0", b"\xe9", b"9999", b"-"]
        )
    with suppress(InputError):
        assert not np.isinf(read(bytes(content)).to_numpy()).any()
