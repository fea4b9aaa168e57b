import pytest

import forebay
from tests.support.models import causes, costs, tried, write_study


def stream_study(folder, body, before="", options=None, **keys):
    code = f"import sys, time\n{before}\nfor line in sys.stdin:\n    x = float(line)\n    {body}\n"
    simulator = {"type": "stream", "command": ["python", "m.py"], "objectives": 1}
    return write_study(folder, simulator | (options or {}), {"m.py": code}, objectives=None, **keys)


def test_the_example_finds_a_front_of_tanks_that_meet_the_demand(example):
    run = forebay.optimize(example("stream_model") / "study.yaml", budget=300, progress=False)
    front = run.front
    assert front.sizes["point"] > 5 and (front["score"] == front["decisions"].values).all()
    # The evening peak alone, 100 for four hours, must come from the pump and the tank.
    assert (front["score"].values @ [1, 4] >= 400).all()


def test_one_process_serves_all_and_any_constraint_but_zero_is_a_violation(tmp_path):
    body = "print(f'{x}\\t {(x - 2) * 1e-12}', flush=True)"
    study = stream_study(tmp_path, body, "open('starts', 'a').write('x')", {"constraints": 1})
    run = tried(study, 1, 2, 3)
    assert run.history["state"].values.tolist() == [1, 0, 1] and run.objectives == {"f1": 2}
    assert (tmp_path / "starts").read_text() == "x"


def test_variables_go_in_the_order_of_the_decisions(tmp_path):
    code = "import sys\nfor line in sys.stdin: print(''.join(line.split()), flush=True)"
    simulator = {
        "type": "stream",
        "command": "python m.py",
        "objectives": ["cost"],
        "set": {"a": 9},
    }
    decisions = {
        "z": {"type": "integer", "bounds": [1, 1]},
        "a": {"type": "integer", "size": 2, "bounds": [[2, 3], [2, 3]]},
    }
    study = write_study(tmp_path, simulator, {"m.py": code}, decisions=decisions)
    run = forebay.optimize(study, budget=1, progress=False, output=tmp_path / "run.nc")
    assert run.objectives == forebay.simulate(tmp_path / "run.nc").objectives == {"cost": 123}


def test_a_banner_is_diagnosed_and_can_be_passed_over(tmp_path):
    body, banner = "print(x, flush=True)", "print('Reservoir model 2.1', flush=True)"
    with pytest.raises(forebay.RunError, match=r'wrote "Reservoir model 2.1".*"banner"'):
        tried(stream_study(tmp_path, body, banner), 1, 2)
    assert costs(tried(stream_study(tmp_path, body, banner, {"banner": 1}), 1, 2)) == [1, 2]


def test_a_program_that_does_not_flush_is_diagnosed_at_once(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with pytest.raises(forebay.RunError, match="Make it flush"):
        tried(stream_study(tmp_path, "print(x)", options={"timeout": 0.3}), 1, 2)


def test_a_hang_an_exit_or_a_short_line_costs_one_evaluation(tmp_path):
    body = "{1: time.sleep, 2: sys.exit}.get(x, abs)(9); print(x, *[0] * (x == 3), flush=True)"
    run = tried(stream_study(tmp_path, body, options={"timeout": 1}), 9, 1, 8, 2, 7, 3, 6)
    assert costs(run) == [9, None, 8, None, 7, None, 6]
    expected = "no reply in 1 s", "exited with status 9", '"3.0 0" where 1 number was expected'
    assert all(words in cause for words, cause in zip(expected, causes(run), strict=True))


def test_a_line_too_many_stops_the_run_since_answers_would_be_mixed_up(tmp_path):
    with pytest.raises(forebay.RunError, match="a line too many"):
        tried(stream_study(tmp_path, "print(f'{x}\\n{x}', flush=True)"), *range(9))
