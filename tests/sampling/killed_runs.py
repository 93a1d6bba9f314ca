"""Kill runs at random moments and resume them, then print how many were killed.

It is a process of its own so that it can fork, which spares each victim the imports. Checkpoints
follow every round, so that many kills land inside one.
"""

import os
import random
import signal
import sys
import tempfile
import threading
import traceback
from pathlib import Path

from proxmcmc_rt.sampling import pace
from proxmcmc_rt.sampling.schedule import Goal
from tests.sampling.gaussian import Gaussian, assert_same, run

KERNEL = Gaussian(0.99999, days=1)
OPTIONS = {"goal": Goal(max_steps=3200), "plan": {"chains": 4, "warmup": 600}, "cores": 2}
BUDGETS = (2**18, 2**30)
SIGNALS = (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


def finishes(folder, seconds, number, memory_budget):
    """Whether a child that is sent this signal after this long gets to the end first."""
    child = os.fork()
    if not child:
        run_and_exit(folder, seconds, number, memory_budget)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -number, 128 + number), status
    return status == 0


def run_and_exit(folder, seconds, number, memory_budget):
    status = 128 + number
    try:
        threading.Timer(seconds, os.kill, (os.getpid(), number)).start()
        if run(KERNEL, folder=folder, memory_budget=memory_budget, **OPTIONS).stopped == "cap":
            status = 0
    except Exception:
        traceback.print_exc()
        status = 1
    finally:
        os._exit(status)


def main(root):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    unbroken = run(KERNEL, folder=root / "unbroken", **OPTIONS)
    assert unbroken.thin > 1
    pace.ROUND_SECONDS, pace.CHECKPOINT_SECONDS = 0.003, (0.0, 0.0)
    chance, kills = random.Random(0), 0
    while kills < 20:
        folder, longest = Path(tempfile.mkdtemp(dir=root)), 0.04
        while not finishes(
            folder, chance.uniform(0, longest), chance.choice(SIGNALS), chance.choice(BUDGETS)
        ):
            kills += 1
            longest *= 1.05  # so that a slow machine gets there too
        assert_same(run(KERNEL, folder=folder, **OPTIONS), unbroken)
    return kills


if __name__ == "__main__":
    print(main(Path(sys.argv[1])))
