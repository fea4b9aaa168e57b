"""Which studies a comparison pools, and what a resumed one takes anew."""

import shutil
from pathlib import Path

import pytest

import forebay
from forebay.commands import bound
from forebay.commands.compare import runs
from forebay.framework.store.result_files import stored_input
from tests.support import toys
from tests.support.basins import one_dam
from tests.support.models import python_study
from tests.support.reports import page_text
from tests.support.studies import QUIET, SHORT, START, dry_basin, dry_study, refusal, warned

FEW = {"seeds": 2, "optimizers": "random", "bound": False, **QUIET}
DIGIT = {"x": {"type": "integer", "bounds": [0, 9]}}
STORED = Path(__file__).parents[2] / "format_1"


def count_problems(*studies):
    return len(set(forebay.compare(studies, **FEW | {"budget": 4})["problem"].values))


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


@pytest.mark.parametrize(
    ("goal", "simulator", "changed", "count"),
    [
        ("sum(series(price) * shortage(town))", "network", "price", 2),
        ("sum(town.penalty * shortage(town))", "network", "penalty", 2),
        ("sum(town.penalty * shortage(town))", "network", "column of penalties", 2),
        ("-sum(benefit)", "planning", "penalty", 2),
        ("-sum(benefit)", "planning", "column of penalties", 2),
        ("sum(shortage(town))", "network", "penalty", 1),
        ("sum(shortage(town))", "network", "column of penalties", 1),
        ("sum(shortage(town))", "network", "price", 1),
    ],
)
def test_prices_part_studies_where_they_are_scored(goal, simulator, changed, count):
    def priced(price):
        penalty = {"price": 5, "penalty": price, "column of penalties": "price"}[changed]
        series = {"by_step": {"price": [1 if changed == "penalty" else price] * 12}}
        basin = one_dam(12, town={"penalty": penalty}, series=series)
        goals = {"cost": {"minimize": goal}}
        return dry_study(basin, {"type": simulator}, decisions=START, objectives=goals)

    assert count_problems(priced(1), priced(100)) == count
    assert count_problems(priced(1), priced(1)) == 1


def bowl(centre):
    return toys.Formula(lambda v: (v["x"] - centre) ** 2, x=1)


def test_two_objects_are_two_problems_and_one_object_is_one():
    one, other = bowl(30), bowl(70)
    assert count_problems(toys.study(one), toys.study(other)) == 2
    assert count_problems(toys.study(one), toys.study(one, DIGIT)) == 1


def test_one_models_code_in_two_folders_is_two_problems(tmp_path):
    code = "def run(v): return {'cost': (v['x'] - float(open('centre').read())) ** 2}"
    studies = [python_study(tmp_path / centre, code) for centre in "37"]
    for study in studies:
        study.with_name("centre").write_text(study.parent.name)
    same_folder = shutil.copy(studies[0], studies[0].with_name("again.yaml"))
    assert count_problems(*studies, same_folder) == 2


@pytest.mark.parametrize("seeds", [2, 3])
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("finished", [True, False])
def test_a_resumed_comparison_refuses_another_model(tmp_path, monkeypatch, seeds, sense, finished):
    """The best x is 9, where (70 - 9)² - (30 - 9)² is 3,280."""
    sign, real = 1 if sense == "minimize" else -1, runs.run

    def compared(centre, **keys):
        study = toys.study(bowl(centre), DIGIT, objectives={"cost": {sense: f"{sign} * cost"}})
        keys = FEW | {"budget": 80, "output": tmp_path / "c.nc", "resume": True} | keys
        return forebay.compare(study, **keys)["score"].values.ravel().tolist()

    def stops_at_the_second(*given):
        if given[1] == 2:
            raise KeyboardInterrupt
        return real(*given)

    if finished:
        compared(30)
    else:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(runs, "run", stops_at_the_second)
            compared(30)
    fault = refusal(lambda: compared(70, seeds=seeds))
    assert fault.code == "study-changed" and fault.problem.endswith("differs by 3280")
    assert compared(30, seeds=seeds) == [sign * 441] * seeds
    assert compared(70, seeds=seeds, overwrite=True) == [sign * 441] * seeds


def test_force_also_skips_the_check_inside_a_run_that_was_broken_off(tmp_path):
    def compared(model, **keys):
        keys |= {"optimizers": {"type": "ga", "population": 10}, "seeds": 1, "budget": 30}
        study = toys.study(model, DIGIT)
        return forebay.compare(study, output=tmp_path / "c.nc", resume=True, **FEW | keys)

    def stops(values):
        if len(model.batches) > 2:
            raise KeyboardInterrupt
        return values["x"]

    with pytest.raises(KeyboardInterrupt):
        compared(model := toys.Formula(stops, x=1))
    assert refusal(lambda: compared(bowl(70))).code == "study-changed"
    assert compared(bowl(70), overwrite=True)["evaluations"].item() == 30


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_comparison_of_the_first_format_can_change_only_its_weights(tmp_path):
    keys = {"optimizers": "ga,de", "seeds": 2, "budget": 40, "resume": True, **QUIET}
    keys["output"] = shutil.copy(STORED / "comparison.nc", tmp_path)
    study = STORED / "study.yaml"
    found = forebay.compare(study, weights={"reliability": 1}, **keys)
    assert stored_input(found._groups, "settings")["weights"] == {"reliability": 1}
    assert refusal(lambda: forebay.compare(study, target=17, **keys)).code == "study-changed"


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_files_of_one_name_and_optimizers_of_one_label_are_all_stored(tmp_path):
    studies = [shutil.copytree(STORED, tmp_path / x) / "study.yaml" for x in "xy"]
    studies[1].write_text(studies[1].read_text().replace("population: 20", "population: 6"))
    found = forebay.compare(studies, **FEW | {"optimizers": "ga,de", "budget": 20})
    assert "forebay compare x/study.yaml y/study.yaml " in page_text(found)
    groups = found._groups
    files = [each["file"] for each in stored_input(groups, "studies").values()]
    assert files == ["x/study.yaml", "y/study.yaml"]
    assert stored_input(groups, "optimizers") == {
        "study: ga": {"type": "ga", "population": 20},
        "study (2): ga": {"type": "ga", "population": 6},
        "de": {"type": "de"},
    }
