import json

import numpy as np
import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.commands.compare import runs
from forebay.results.analysis.significance import holm, independent_test, paired_test, rank_runs
from tests.support.basins import faults
from tests.support.models import python_study
from tests.support.toys import Listed

QUIET = {"progress": False, "workers": 1}


@pytest.fixture
def study(example):
    return example("one_dam") / "study.yaml"


def only(comparison):
    (problem,) = comparison.facts["problems"].values()
    return problem


def same(first, second):
    return first.dataset.drop_vars("seconds").equals(second.dataset.drop_vars("seconds"))


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03]) == pytest.approx([0.03, 0.06, 0.06])


def test_tests_by_hand():
    # Apart in all of 5 x 5 pairs: p = 2 / C(10, 5), and H = 12 / 110 x (45 + 320) - 33.
    verdict = independent_test({"slow": np.arange(5.0) + 5, "fast": np.arange(5.0)})
    assert verdict.p == pytest.approx(0.009023, abs=1e-6)
    assert verdict.pairs == [("fast", "slow", pytest.approx(2 / 252), 1.0, True)]
    assert not independent_test({"a": np.arange(3.0), "b": np.arange(3.0) + 5}).enough
    assert independent_test({"a": np.ones(9), "b": np.ones(9)}).pairs[0][2:] == (1, 0.5, False)
    # The same order in each of 8 blocks: Friedman's statistic is 16, on 2 degrees.
    blocks = paired_test({name: np.arange(8.0) + at for at, name in enumerate("abc")})
    assert (blocks.test, blocks.p) == ("Friedman", pytest.approx(np.exp(-8)))


def test_an_infeasible_run_stands_behind_every_feasible_one():
    places = rank_runs(np.array([9.0, np.nan, np.nan, 1]), np.array([0, np.nan, 0.1, 0]))
    assert places.argsort().tolist() == [3, 0, 2, 1]


def test_each_run_is_the_one_that_optimize_makes(study):
    variants = {"small": {"type": "de", "population": 12}, "whale": "whale", "qp": "exact"}
    found = forebay.compare(
        study, optimizers=variants, seeds=3, budget=500, target=2, level=0.8, **QUIET
    )
    alone = [
        forebay.optimize(study, optimizer=variants["small"], seed=x, budget=500, **QUIET)
        for x in (1, 2, 3)
    ]
    scores, own = [x.objectives["deficit"] for x in alone], only(found)["methods"]["small"]
    bound = forebay.bound(study).objectives["deficit"]
    assert found["score"].sel(approach="small").values.ravel().tolist() == scores
    assert (found["evaluations"].sel(approach=["small", "whale"]) == 500).all()
    assert (own["best"], own["worst"], own["median"]) == (
        min(scores),
        max(scores),
        sorted(scores)[1],
    )
    assert own["cv"] == pytest.approx(np.std(scores, ddof=1) / np.mean(scores))
    assert own["gap"] == pytest.approx(np.mean(scores) / bound - 1)
    firsts = [1 + np.flatnonzero(x.history["score"].values[:, 0] <= 2)[0] for x in alone]
    assert own["evaluations_to_target"] == sorted(firsts)[1]
    met = [(x["supply"] >= 0.8 * (1 - 1e-6) * x["required"]).mean() for x in alone]
    assert own["reliability"] == pytest.approx(np.mean(met))
    assert only(found)["methods"]["qp"]["mean"] == pytest.approx(bound)
    assert "So few seeds cannot tell" in str(found)


def test_twins_cannot_be_told_apart(study):
    found = forebay.compare(study, optimizers=["dds", "dds"], seeds=5, budget=60, **QUIET)
    assert "It cannot be told apart from dds (2)" in str(found)


def test_fronts_are_measured_against_the_pooled_one(tmp_path):
    code = "def run(v): return {'a': v['x'], 'b': 4 - v['x']}"
    study = python_study(tmp_path, code, objectives={x: {"minimize": x} for x in "ab"})
    methods = {"ends": Listed([0], [4]), "middle": Listed([2], [2])}
    found = only(forebay.compare(study, optimizers=methods, seeds=1, budget=2, **QUIET))["methods"]
    # The pooled front is (0, 1), (.5, .5) and (1, 0), and the corner is at 1.1.
    figures = {
        name: [own[x] for x in ("mean", "igd_plus", "epsilon")] for name, own in found.items()
    }
    assert figures["ends"] == pytest.approx([0.21, 0.5 / 3, 0.5])
    assert figures["middle"] == pytest.approx([0.36, 1 / 3, 0.5])


def test_rule_forms_share_a_problem_and_other_goals_do_not(example, study):
    karun = example("karun")
    studies = [karun / "quadratic.yaml", karun / "rbf.yaml", study]
    facts = forebay.compare(
        studies, optimizers="dds,random", seeds=2, budget=30, bound=False, **QUIET
    ).facts
    assert [len(each["methods"]) for each in facts["problems"].values()] == [4, 2]
    assert facts["across_problems"]["test"] == "Wilcoxon"


@pytest.mark.slow
def test_processes_and_a_resume_give_the_same(study, tmp_path, monkeypatch):
    arguments = {"optimizers": ["ga", "de"], "seeds": 2, "budget": 200, "progress": False}
    whole, real, made = forebay.compare(study, workers=2, **arguments), runs.run, []

    def stops_once(*given):
        made.append(given)
        if len(made) == 3:
            raise KeyboardInterrupt
        return real(*given)

    monkeypatch.setattr(runs, "run", stops_once)
    arguments |= {"output": tmp_path / "c.nc", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        forebay.compare(study, **arguments)
    assert "--resume" in faults(lambda: forebay.compare(study, **arguments))[0]
    changed = arguments | {"budget": 300, "resume": True}
    assert "has changed" in faults(lambda: forebay.compare(study, **changed))[0]
    forebay.compare(study, resume=True, **arguments)
    assert len(made) == 5 and same(forebay.open_run(tmp_path / "c.nc"), whole)
    assert "would be lost" in faults(lambda: forebay.compare(study, **arguments))[0]


@pytest.mark.slow
def test_the_whale_papers_comparison_is_one_command(study, monkeypatch):
    monkeypatch.chdir(study.parent)
    words = (
        "compare study.yaml --optimizers methods.yaml --level 0.8 --budget 3000 --workers 1 --json"
    )
    (problem,) = json.loads(CliRunner().invoke(app, words.split()).stdout)["problems"].values()
    assert next(iter(problem["methods"])) == "exact" and problem["methods"]["ga"]["runs"] == 10
    assert set(problem["closeness"]) == {"exact", "ga", "whale", "whale-ga"}
    assert forebay.rank("comparison.nc", weights={"deficit": 1}).order[0] == "exact"
    assert study.with_name("comparison.html").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"optimizers": "ga,wale"}, 'Did you mean "whale"?'),
        ({"optimizers": [{"type": "ga", "populaton": 3}]}, 'Did you mean "population"?'),
        ({"seeds": 0}, "seeds: 0 is not allowed here"),
        ({"level": 80}, "such as 0.8"),
        ({"weights": {"defcit": 1}}, 'Did you mean "deficit"?'),
    ],
)
def test_mistakes_are_refused_before_any_run(study, keys, words):
    assert words in faults(lambda: forebay.compare(study, **keys))[0]


def test_with_nothing_feasible_it_names_the_constraint(study):
    study.write_text(study.read_text() + "constraints: [shortage(farms) <= 0]\n")
    found = forebay.compare(study, optimizers="ga,de", seeds=2, budget=20, bound=False, **QUIET)
    assert not found.feasible and 'They break "shortage(farms) <= 0"' in str(found)
    assert only(found)["methods"]["ga"]["violation"] == found["violation"][0].min()
