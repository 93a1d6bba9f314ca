"""The batch's page in a real browser."""

import os
import re
import shutil
import subprocess

import pytest

import proxmcmc_rt as prt
from tests.batch.regions import NAMES, QUICK, simulated_regions

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
CLICKS = """<script>
const orders = ["Latest R", "Latest R", "Region"].map(name => {
  [...document.querySelectorAll("button")].find(button => button.textContent === name).click();
  return [...document.querySelectorAll("tbody th")].map(cell => NAMES.indexOf(cell.textContent));
});
document.title = orders.join(" ");
</script>"""


@pytest.mark.slow
def test_clicks_sort_the_regions_and_names_stay_text(tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("chromium is not on the PATH")
    counts = simulated_regions(NAMES)[NAMES[::-1]]
    counts.insert(0, "Atlantis", 0)
    status = prt.estimate_batch(counts, out=tmp_path, seed=1, **QUICK).status
    page = tmp_path / "index.html"
    script = CLICKS.replace("NAMES", repr(list(counts.columns)))
    page.write_text(page.read_text("utf-8") + script, "utf-8")

    command = [browser, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    title = re.search("<title>(.*)</title>", shown)[1]
    rising, falling, by_name = ([int(row) for row in order.split(",")] for order in title.split())
    assert rising == status.sort_values("r_median").index.tolist()
    assert falling == status.sort_values("r_median", ascending=False).index.tolist()
    assert rising[-1] == falling[-1] == 0
    words = [counts.columns[row] for row in by_name if counts.columns[row][0].isalpha()]
    assert words == sorted(words)
