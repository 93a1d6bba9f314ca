import re

import pytest

from proxmcmc_rt.data.writing import safe_cell, safe_file_name


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "@SUM(A1)", "  =1", "\tx", "＝1"])
def test_a_formula_becomes_text(text):
    assert safe_cell(text) == "'" + text


@pytest.mark.parametrize("text", ["France", "Île-de-France", "01", ""])
def test_other_text_is_unchanged(text):
    assert safe_cell(text) == text


def test_file_names_are_portable_and_distinct_even_ignoring_case():
    names = ["Paris", "paris", "PARIS", "a/b", "a_b", "A_B", "a b", "../up", "..", "", "Con"]
    names += ["東京", "大阪", "Réunion", "Reunion", "x" * 300, "x" * 301, "-rf"]
    files = [safe_file_name(name) for name in names]
    assert len({file.lower() for file in files}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", file, re.ASCII) for file in files)
    assert "Con" not in files
    assert [safe_file_name(name) for name in ("Paris", "01", "2A")] == ["Paris", "01", "2A"]
