import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/, which the project does not redistribute."""
    folder = os.environ.get("PROXMCMC_RT_DATA")
    if not folder:
        pytest.skip("PROXMCMC_RT_DATA is not set, so the real files are not available")
    return Path(folder).resolve()
