import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from tests.support.basins import faults

TABLE = "plan,cost,jobs\na,1,1\nb,1.5,3\nc,2.5,4\n"


def rank_by_topsis(tmp_path, text, encoding="utf-8", **keys):
    (tmp_path / "t.csv").write_text(text, encoding=encoding)
    return forebay.rank(tmp_path / "t.csv", **{"minimize": ["cost"], **keys})


def test_the_whale_papers_table(shared):
    words = ["rank", str(shared / "cases/ranking.csv"), "--minimize", "objective,vulnerability"]
    found = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)
    weights, closeness = [0.605, 0.044, 0.014, 0.018, 0.319], [0.984, 0.922, 0, 0.992]
    assert list(found["weights"].values()) == pytest.approx(weights, abs=0.002)
    assert list(found["closeness"].values()) == pytest.approx(closeness, abs=0.002)


def test_closeness_by_hand(tmp_path):
    # p is (.2, .3, .5) and (.125, .375, .5). b is twice as far from the worst as from the ideal.
    found = rank_by_topsis(tmp_path, TABLE, weights={"cost": 1, "jobs": 1})
    assert found.closeness == pytest.approx({"a": 0.3 / 0.675, "b": 2 / 3, "c": 0.375 / 0.675})
    assert found.order == ["b", "c", "a"]


def test_zeros_constants_and_negatives():
    frame = pd.DataFrame({"zero": [0, 0, 2], "same": [0, 0, 0], "net": [-1, 1, 1]}, index=[*"abc"])
    found, spare = forebay.rank(frame), 1 - np.log(2) / np.log(3)  # entropies 0, 1 and ln 2 / ln 3
    assert list(found.weights.values()) == pytest.approx(np.array([1, 0, spare]) / (1 + spare))
    assert (found.closeness["a"], found.closeness["c"]) == (0, 1)
    assert "decides nothing" in found.notes[0] and "negative" in found.notes[1]
    assert forebay.rank({"x": [1, 1]}).closeness == {"1": 0.5, "2": 0.5}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE.replace(",", ";").replace(".", ","), "cp1252"),
        (f"{TABLE}\n,,\n", "utf-8-sig"),
        (TABLE.replace(",", "\t"), "utf-16"),
    ],
)
def test_as_a_spreadsheet_saves_it(tmp_path, text, encoding):
    assert rank_by_topsis(tmp_path, text, encoding) == rank_by_topsis(tmp_path, TABLE)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (TABLE.replace("1.5", ""), {}, 't.csv:3: "cost" is blank'),
        (TABLE.replace("c,2.5", "a,2.5"), {}, '"a" is there twice'),
        (TABLE, {"minimize": ["cots"]}, 'Did you mean "cost"?'),
        (TABLE, {"weights": {"jobs": -1}}, "weights.jobs: -1 cannot be a weight"),
        ("plan,cost\na,1\n", {}, "fewer than two rows"),
    ],
)
def test_mistakes(tmp_path, text, keys, words):
    assert words in faults(lambda: rank_by_topsis(tmp_path, text, **keys))[0]


def test_weights_choose_from_a_front(three_dams):
    run = forebay.optimize(three_dams / "tradeoff.yaml", budget=400, progress=False)
    first, second = run.objectives
    assert forebay.rank(run, weights={first: 1}).order[0] == "1"
    assert forebay.rank(run, weights={second: 1}).order[0] == str(run.front.sizes["point"])


def test_a_column_that_counts_the_rows_is_no_criterion(tmp_path):
    counted = "plan,cost,jobs\n1,1,1\n2,1.5,3\n3,2.5,4\n"
    indexed = ",plan,cost,jobs\n0,a,1,1\n1,b,1.5,3\n2,c,2.5,4\n"
    assert rank_by_topsis(tmp_path, counted).weights == rank_by_topsis(tmp_path, TABLE).weights
    assert rank_by_topsis(tmp_path, indexed) == rank_by_topsis(tmp_path, TABLE)


def test_units_and_totals_are_no_rows(tmp_path):
    found = rank_by_topsis(tmp_path, TABLE.replace("jobs\n", "jobs\n,M$,\n") + "Total,5,8\n")
    assert found.closeness == rank_by_topsis(tmp_path, TABLE).closeness
    assert found.notes == ('The row "Total" is left out.',)
