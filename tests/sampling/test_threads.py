from itertools import count

import pytest

from proxmcmc_rt.sampling.threads import map_on_threads, share_threads


def test_jobs_take_turns():
    log = []
    share_threads([map(log.append, letters) for letters in ("abc", "X", "12")], cores=1)
    assert "".join(log) == "aX1b2c"


@pytest.mark.parametrize("cores", [2, 3, 9])
def test_every_job_runs_to_its_end_in_order(cores):
    logs = [[] for _ in range(5)]
    share_threads([map(log.append, range(2000)) for log in logs], cores)
    assert logs == [list(range(2000))] * 5


def test_an_error_reaches_the_caller_and_stops_endless_jobs():
    with pytest.raises(ZeroDivisionError):
        share_threads([count(), (1 / x for x in (2, 1, 0)), count()], cores=2)


def test_map_keeps_the_order():
    assert map_on_threads(str, range(50), cores=4) == [str(number) for number in range(50)]
