import gzip

from click.testing import CliRunner

from proxmcmc_rt.cli.main import main
from tests.data.samples import COUNTS, text

STRATA = text(
    "date,region,sex,cases",
    "{day},North,all,{count}",
    "{day},North,f,{half}",
    "{day},South\x1b[2J,all,{half}",
)


def inspect(*arguments):
    return CliRunner().invoke(
        main, ["inspect", "-", *arguments], input=gzip.compress(STRATA.encode())
    )


def test_inspect_says_what_it_read_and_lists_the_regions():
    result = inspect("--where", "sex=all")
    assert result.exit_code == 0
    assert "counts in 'cases'; regions in 'region'; dates in 'date'" in result.stdout
    assert "2021-02-20 to 2021-03-21" in result.stdout
    assert result.stdout.endswith("Regions:\n  North\n  'South\\x1b[2J'\n")


def test_the_flags_reach_the_reader():
    result = inspect("--region", "north", "--where", "sex=all", "--where", "sex=f", "--sum-rows")
    assert f"total {(COUNTS + COUNTS // 2).sum():,}" in result.stdout


def test_a_refusal_names_the_flag_and_exits_with_2():
    for result in (inspect(), inspect("--where", "sex")):
        assert result.exit_code == 2
        assert "--where" in result.stderr
