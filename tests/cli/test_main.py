import subprocess
import sys

import pytest
from click.testing import CliRunner

from proxmcmc_rt.cli.main import main

HELP_THEN_MODULES = """
import sys
from proxmcmc_rt.cli.main import main
for name in [[], *([name] for name in main.commands)]:
    main([*name, "--help"], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""

# What numba finds when neither the package's folder nor the user's cache can be written.
WITH_NO_CACHE = """
from numba.core import caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
from proxmcmc_rt.cli.main import main
main(["demo"])
"""


def python(script, folder):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)


def test_help_loads_no_numerical_library(tmp_path):
    done = python(HELP_THEN_MODULES, tmp_path)
    assert done.returncode == 0 and "--resume" in done.stdout
    heavy = {"numpy", "scipy", "pandas", "numba", "xarray", "arviz", "matplotlib"}
    assert not heavy & set(done.stderr.split())


def test_the_demo_replaces_its_own_result_and_no_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = (CliRunner().invoke(main, ["demo"], catch_exceptions=False) for _ in range(2))
    assert first.exit_code == second.exit_code == 0
    assert first.stdout == second.stdout and "The true R" in first.stdout
    out = tmp_path / "proxmcmc-rt-demo"
    assert (out / "figure.png").read_bytes().startswith(b"\x89PNG")

    (out / "run.json").write_text('{"settings": {}}')
    refused = CliRunner().invoke(main, ["demo"])
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr


@pytest.mark.slow
def test_the_demo_runs_with_no_writable_cache(tmp_path):
    done = python(WITH_NO_CACHE, tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling") == 1
