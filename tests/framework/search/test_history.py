import numpy as np

from forebay.framework.contracts.scores import Scores
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.search import history as module
from forebay.framework.search.history import History
from forebay.framework.search.stopping import Stall


def table(rows):
    """The last column is the violation."""
    rows = np.array(rows, dtype=float)
    return Scores(rows[:, :-1], rows[:, -1:])


def add(history, rows):
    numbers = history.count + np.arange(len(rows), dtype=float)
    history.add(numbers[:, None], Evaluation(table(rows), {}))
    return sorted(history.leaders)


def test_the_least_violating_leads_until_there_is_a_front():
    history = History(2, 1)
    assert add(history, [[np.inf] * 3]) == []
    assert add(history, [[0, 0, 3], [5, 5, 2]]) == [2]
    assert add(history, [[0, 0, 1], [9, 7, 0], [7, 9, 0], [7, 9, 0], [9, 9, 0]]) == [4, 5]
    assert add(history, [[9, 7, 0], [7, 8, 0], [0, 0, 0.1]]) == [4, 9]
    assert history.leaders[9].tolist() == [9]


def test_a_long_run_of_improvements_is_thinned_evenly_and_keeps_its_best(monkeypatch):
    monkeypatch.setattr(module, "_MOST_KEPT_NUMBERS", 10)
    history = History(1, 1)
    add(history, [[-number, 0] for number in range(2000)])
    assert history.keeps_every == 256
    assert list(history.candidates) == [*range(0, 2000, 256), 1999]


def test_a_stall_is_judged_against_the_last_real_gain():
    stall = Stall(patience=3, gain=0.1)
    bests = [[0, 9], [0, 5], [100, 0], [96, 0], [92, 0], [88, 0], [87, 0], [86, 0], [85, 0]]
    reached = [stall.reached(now, table([best])) for now, best in enumerate(bests)]
    assert reached == [False] * 8 + [True]


def test_a_front_gains_when_it_reaches_further_anywhere():
    stall = Stall(patience=1, gain=0.01)
    front = [[1, 9, 0], [9, 1, 0]]
    assert not stall.reached(0, table(front))
    assert not stall.reached(1, table([*front, [5, 5, 0]]))
    assert stall.reached(2, table([*front, [4.99, 5, 0]]))
