"""More threads than cores."""

import threading
import time

import pytest

from entrepot_solver.search.runtime.turns import Turns


@pytest.mark.parametrize("cores", [1, 2])
def test_all_threads_get_turns_and_no_more_than_the_cores_work_at_once(cores):
    turns, busy, seen, upper_bound = Turns(cores), set(), set(), []

    def work(name):
        with turns.working():
            while len(seen) < 4:
                busy.add(name)
                seen.add(name)
                time.sleep(0.005)
                upper_bound.append(len(busy))
                busy.remove(name)
                turns.pause()

    threads = [threading.Thread(target=work, args=[name]) for name in "abcd"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert max(upper_bound) == cores
