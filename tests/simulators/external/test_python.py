import shutil

import numpy as np
import pytest

import forebay
from tests.support.basins import faults
from tests.support.models import causes, costs, python_study, same_run, tried, write_study


def test_the_example_scores_as_its_function_does_and_simulates_again(example, tmp_path):
    folder, model = example("python_model"), {}
    exec((folder / "model.py").read_text(), model)
    run = forebay.optimize(folder / "study.yaml", budget=300, output=tmp_path / "run.nc")
    short = 1 - np.array(model["run"](run.decisions)["supply"]) / 9
    assert run.objectives["shortage"] == pytest.approx(100 * np.mean(short**2), rel=1e-12)
    assert run.objectives["shortage"] < run.today.objectives["shortage"]
    assert run["supply"].size == 240
    assert forebay.simulate(tmp_path / "run.nc").objectives == run.objectives
    moved = shutil.move(folder, tmp_path / "moved")
    shutil.move(tmp_path / "run.nc", moved)
    assert forebay.simulate(moved / "run.nc").objectives == run.objectives


def test_values_arrive_by_path_with_their_types_and_the_model_may_print(tmp_path, capfd):
    code = """
        import numpy as np
        from helper import WEIGHT
        def run(v):
            print("chatter")
            assert type(v["dam.gates"]) is int and v["kind"] in ("a", "b") and v["fixed"] == "text"
            assert isinstance(v["curve"], np.ndarray) and float(open("data.txt").read()) == 100
            return {"cost": WEIGHT * v["dam.gates"] + v["curve"].sum(), "time": [1, 2], "note": "x"}
    """
    (tmp_path / "helper.py").write_text("WEIGHT = 10")
    (tmp_path / "data.txt").write_text("100")
    decisions = {
        "gates": {"type": "integer", "sets": "dam.gates", "bounds": [0, 5]},
        "curve": {"type": "vector", "size": 2, "bounds": [0, 1]},
        "kind": {"type": "choice", "options": ["a", "b"]},
    }
    study = python_study(tmp_path, code, {"set": {"fixed": "text"}}, decisions=decisions)
    run = forebay.optimize(study, budget=30, keep="all", progress=False, output=tmp_path / "r.nc")
    rows = run.history["decisions"].values
    assert costs(run) == pytest.approx(10 * rows[:, 0] + rows[:, 1:3].sum(axis=1))
    assert run.today is None and run["given_time"].values.tolist() == [[1, 2]]
    assert "chatter" not in "".join(capfd.readouterr())


def test_any_number_of_workers_gives_the_same_run(tmp_path):
    code = "def run(v): return {'cost': (v['x'] - 1) ** 2 / (v['x'] < 5), 'y': [v['x']] * 2}"
    study = python_study(tmp_path, code, constraints=["y <= 0.5"], budget=300, optimizer="ga")
    one, three = (forebay.optimize(study, workers=w, progress=False) for w in (1, 3))
    assert same_run(one, three) and one.failed > 0
    assert one.decisions["x"] == pytest.approx(0.5, abs=0.05)


def test_a_vectorised_function_gets_batches_and_one_bad_candidate_costs_only_itself(tmp_path):
    code = """
        import numpy as np
        def run(v):
            open("sizes", "a").write(f"{len(v['x'])} ")
            assert 7 not in v["x"]
            return {"flow": np.sqrt(v["x"])[:, None] * v["k"]}
    """
    options = {"vectorized": True, "batch": 3, "set": {"k": [1, 2]}}
    study = python_study(tmp_path, code, options, objectives={"cost": {"minimize": "sum(flow)"}})
    run = tried(study, 4, -1, 9, 7, 1)
    assert costs(run) == [6, None, 9, None, 3]
    assert causes(run) == [
        'The model gave NaN for "flow" at index 0.',
        "model.py:4: AssertionError",
    ]
    assert (tmp_path / "sizes").read_text().split()[:4] == ["3", "2", "1", "1"]


CLASS = """
    import numpy as np
    from forebay.plugin import Description, Input, Options, Outcome, Output, ScenarioSet
    class run:
        class Options(Options):
            centre: float
        def __init__(self, options):
            self.centre = options.centre
        def describe(self):
            record = ScenarioSet({"wet": np.array([[1.0], [3.0]])}, ("low", "high"))
            return Description({"x": Input(2.0)}, {"cost": Output()}, record=record)
        def run(self, values, scenarios, outputs):
            x = values.get("x", np.array([2.0]))
            cost = (x[:, None] - self.centre) ** 2 * scenarios.series["wet"][:, 0]
            return Outcome({"cost": cost}, {row: "too big" for row in np.flatnonzero(x > 8)})
"""


def test_a_class_with_the_contract_brings_its_options_and_scenarios(tmp_path):
    run = tried(python_study(tmp_path, CLASS, {"options": {"centre": 1}}), 3, 9, 1)
    assert (costs(run), causes(run)) == ([8, None, 0], ["too big"])
    assert run.today["cost"].values.tolist() == [1, 3]
    study = python_study(tmp_path, CLASS, {"options": {"center": 1}})
    (fault,) = faults(lambda: forebay.load_study(study))
    assert "simulator.options.center" in fault and 'Did you mean "centre"?' in fault


def test_a_function_given_in_code_needs_no_file():
    centre = 3
    study = forebay.Study(
        simulator={"type": "python", "call": lambda v: {"cost": abs(v["x"] - centre)}},
        decisions={"x": {"type": "integer", "bounds": [0, 9]}},
        objectives={"cost": {"minimize": "cost"}},
    )
    assert forebay.optimize(study, budget=60, progress=False).decisions == {"x": 3}


def test_series_may_differ_in_length_between_candidates(tmp_path):
    code = "def run(v): return {'flow': [2] * int(v['x']), 'price': [1, 10]}"
    objectives = {"cost": {"minimize": "sum(flow)"}}
    study = python_study(tmp_path, code, {"vectorized": False}, objectives=objectives)
    assert costs(tried(study, *[3, 1, 0, 5] * 8)) == [6, 2, None, 10] * 8
    study = python_study(tmp_path, code, objectives={"cost": {"minimize": "sum(flow * price)"}})
    run = tried(study, 2, 3)
    assert costs(run) == [22, None] and "flow has 3, price has 2" in causes(run)[0]


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ("{'cots': 1}", 'The model gave no "cost". Did you mean "cots"?'),
        ("1.5", "Return a dict"),
        ("{'cost': '1.5'}", "Give a number"),
        ("{'cost': [1, 2]}", '"cost" is 2 numbers. Make it one number with sum()'),
    ],
)
def test_an_answer_of_the_wrong_kind_is_named(tmp_path, returned, words):
    with pytest.raises(forebay.RunError) as raised:
        tried(python_study(tmp_path, f"def run(v): return {returned}"), 1)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("call", "code", "words"),
    [
        ("modle.py:run", "", 'Did you mean "model.py"?'),
        ("model.py:rnu", "def run(v): pass", 'Did you mean "run"?'),
        ("model.py", "", 'Write "model.py:name"'),
        ("model.py:run", "x = 1\ndef run(:", "model.py:2: SyntaxError"),
        ("model.py:run", "import nowhere", "model.py:1: ModuleNotFoundError"),
        ("model.py:run", "import os; os.abort()", "SIGABRT"),
    ],
)
def test_a_model_that_cannot_be_loaded(tmp_path, call, code, words):
    study = write_study(tmp_path, {"type": "python", "call": call}, {"model.py": code})
    (fault,) = faults(lambda: forebay.load_study(study))
    assert "study.yaml:5: simulator.call" in fault and words in fault


def test_only_simulate_runs_a_results_code(tmp_path):
    code = "open('ran', 'w')\ndef run(v): return {'cost': v['x']}"
    tried(python_study(tmp_path, code), 1)
    (tmp_path / "ran").unlink()
    file = tmp_path / "run.nc"
    run = forebay.open_run(file)
    assert run.summary() and run.plot() and "was not run" in forebay.check(file).text
    for use in (forebay.bound, forebay.optimize, forebay.storage_yield):
        assert "only simulate" in faults(lambda use=use: use(file))[0]
    assert faults(lambda: forebay.explain(file, "x", "2000-01-01"))
    assert faults(lambda: forebay.export(file, tmp_path / "basin.yaml"))
    assert not (tmp_path / "ran").exists()
    assert forebay.simulate(file, set={"x": 4}).objectives == {"cost": 4}
    assert (tmp_path / "ran").exists()


def test_a_study_with_no_values_today_says_how_to_simulate_it(tmp_path):
    study = python_study(tmp_path, "def run(v): return {'cost': v['x']}")
    assert "--set x=VALUE" in faults(lambda: forebay.simulate(study))[0]
    assert forebay.simulate(study, set={"x": 2}).objectives == {"cost": 2}
