"""Which studies a comparison pools, and what a resumed one takes anew."""

import pytest

import forebay
from forebay.commands import bound
from forebay.commands.compare import runs
from tests.support.studies import QUIET, SHORT, START, dry_basin, dry_study, refusal, warned

FEW = {"seeds": 2, "optimizers": "random", "bound": False, **QUIET}


def problems(**other):
    studies = {
        "first": dry_study(decisions=START),
        "other": dry_study(**{"decisions": START} | other),
    }
    return len(set(forebay.compare(studies, **FEW)["problem"].values))


@pytest.mark.parametrize(
    "other",
    [
        {"basin": dry_basin(warmup=1)},
        {"basin": dry_basin(town={"demand": 11})},
        {"basin": dry_basin({"dead": 2})},
        {"simulator": {"set": {"town.demand": 12}}},
        {"train": {"scale": {"demand": 2}}},
        {"constraints": ["storage(dam) >= 0"]},
        {"objectives": {"short": SHORT["short"] | {"over": "worst"}}},
    ],
    ids=["warm-up", "demand", "dead storage", "set", "scenarios", "constraint", "over"],
)
def test_studies_that_ask_other_questions_are_kept_apart(other):
    assert problems(**other) == 2


@pytest.mark.parametrize(
    "other",
    [
        {"simulator": {"engine": "highs"}},
        {"decisions": {"dam.initial": {"type": "scalar", "bounds": [28, 30]}}},
        {"name": "Another name", "seed": 5},
    ],
)
def test_other_ways_to_answer_one_question_are_pooled(other):
    assert problems(**other) == 1


def test_another_studys_budget_is_replaced_with_a_notice():
    with warned("setting-replaced"):
        assert problems(budget=40) == 1


def test_the_hypervolume_reaches_to_the_studys_reference():
    """The front is (12, 28), (11, 29) and (10, 30). Under (13, 31) it covers 3 + 2 + 1."""
    goals = {
        "short": SHORT["short"] | {"reference": 13},
        "start": {"minimize": "dam.initial", "reference": 31},
    }
    study = dry_study(decisions=START, objectives=goals)
    found = forebay.compare(study, seeds=1, **QUIET)
    assert found["hypervolume"].item() == pytest.approx(6)
    assert "which is 13 for short and 31 for start." in " ".join(str(found).split())


def test_a_resumed_comparison_takes_a_new_target_and_weights_and_repeats_no_run(
    tmp_path, monkeypatch
):
    study, keys = dry_study(decisions=START), FEW | {"optimizers": "random,de"}
    changed = {"target": 9, "weights": {"reliability": 1}, "seeds": 3}
    fresh = forebay.compare(study, **keys | changed)
    keys |= {"output": tmp_path / "c.nc", "resume": True}
    first = forebay.compare(study, target=11, weights={"short": 1}, **keys)
    assert first["reached"].notnull().all()

    real, seeds = runs.run, []
    monkeypatch.setattr(runs, "run", lambda *given: seeds.append(given[1]) or real(*given))
    forebay.compare(study, **keys | changed)
    resumed = forebay.open_run(tmp_path / "c.nc")
    assert seeds == [3, 3] and resumed["reached"].isnull().all()
    assert resumed.dataset.drop_vars("seconds").equals(fresh.dataset.drop_vars("seconds"))
    rankings = [each.facts["problems"]["Study"]["weights"] for each in (first, resumed, fresh)]
    assert rankings[0] != rankings[1] == rankings[2]


def test_a_resumed_comparison_refuses_another_test_set(tmp_path):
    def compared(factor):
        study = dry_study(decisions=START, test={"scale": {"demand": factor}})
        return forebay.compare(study, output=tmp_path / "c.nc", resume=True, **FEW)

    assert compared(2)["test"].values.ravel().tolist() == [50, 50]
    assert refusal(lambda: compared(3)).code == "study-changed"


def test_ctrl_c_in_the_bound_ends_a_comparison_but_costs_a_search_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(bound, "solve_bound", interrupt)
    study = dry_study(decisions=START)
    with pytest.raises(KeyboardInterrupt):
        forebay.compare(study, seeds=1, **QUIET)
    assert forebay.optimize(study, bound=True, **QUIET).objectives == {"short": 10}
