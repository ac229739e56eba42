import signal
import threading

import pytest
from tests.running import PATIENCE

from entrepot.cli import interrupts


@pytest.fixture(autouse=True)
def no_echo(monkeypatch):
    monkeypatch.setattr(interrupts, "_ECHO_SECONDS", 0)


def test_a_signal_before_the_job_is_known_cancels_it_once_it_is():
    cancelled = threading.Event()
    with interrupts.Interrupts() as signals:
        signal.raise_signal(signal.SIGINT)
        with signals.waiting(cancelled.set):
            assert cancelled.wait(PATIENCE)


def test_a_second_signal_ends_the_wait_and_a_third_spares_the_writing():
    reached = []
    with interrupts.Interrupts() as signals:
        with signals.waiting(lambda: None):
            for step in ("first", "second"):
                signal.raise_signal(signal.SIGINT)
                reached.append(step)
        signal.raise_signal(signal.SIGINT)
        reached.append("written")
    assert reached == ["first", "written"]


def test_the_echo_of_a_signal_is_not_a_second_one(monkeypatch):
    monkeypatch.setattr(interrupts, "_ECHO_SECONDS", PATIENCE)
    reached = []
    with interrupts.Interrupts() as signals, signals.waiting(lambda: None):
        for step in ("signal", "echo"):
            signal.raise_signal(signal.SIGTERM)
            reached.append(step)
    assert reached == ["signal", "echo"]
