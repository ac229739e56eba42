"""Tasks and their helpers. The test carries the messages."""

import threading

import numpy as np
from tests.hedge.futures import coasts, either_coast

from entrepot.options import with_defaults
from entrepot_solver.stochastic import pool, tasks
from entrepot_solver.stochastic.cache import ScenarioCache

WORK = [tasks.Survey(future, np.zeros(0, dtype=int), is_priced=False) for future in (0, 1)]


def cache():
    return ScenarioCache(coasts(), either_coast(), with_defaults(None))


def test_a_helpers_answer_is_taken(monkeypatch):
    monkeypatch.setattr(pool, "SILENCE", 600)
    helpers, sent = cache(), []

    def answer(helper, work):
        ((ticket, data),) = work.items()
        sent.append(task := tasks.decode(data))
        found = tasks.encode(helpers.do(task, threading.Event()))
        threading.Thread(target=team.answer, args=(helper, {ticket: found})).start()

    team = pool.Pool(answer)
    team.hear("helper", is_idle=True)
    answers = dict(team.run(cache(), WORK, lambda: False))

    assert [task.scenario for task in sent] == [1]
    assert np.array_equal(answers[1].contract_graph, answers[0].contract_graph)


def test_the_task_of_a_silent_helper_is_done_here(monkeypatch):
    monkeypatch.setattr(pool, "SILENCE", 0.1)
    sent = []
    team = pool.Pool(lambda *message: sent.append(message))
    team.hear("helper", is_idle=True)

    assert sorted(dict(team.run(cache(), WORK, lambda: False))) == [0, 1]
    assert (len(sent), len(team)) == (1, 1)


def test_a_helper_that_is_heard_from_but_never_answers_loses_its_tasks(monkeypatch):
    monkeypatch.setattr(pool, "SILENCE", 600)
    monkeypatch.setattr(pool, "OVERDUE", 0.1)
    sent = []
    team = pool.Pool(lambda _, work: sent.append(len(work)))

    for is_idle, messages in [(True, [1, 0]), (False, [1, 0]), (True, [1, 0, 1, 0])]:
        team.hear("helper", is_idle=is_idle)
        assert sorted(dict(team.run(cache(), WORK, lambda: False))) == [0, 1]
        assert sent == messages
