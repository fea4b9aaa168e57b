import pytest

import forebay
from tests.support.models import X, python_study

TWO = X | {"spare": {"type": "vector", "size": 2, "bounds": [0, 1]}}


def test_a_sound_model_passes_and_its_budget_is_timed(example):
    understood = forebay.check(example("python_model") / "study.yaml")
    trial = understood.facts["trial"]
    assert trial["repeatable"] and not trial["no_effect"] and not understood.warnings
    assert trial["seconds"] < trial["budget_seconds"] and "2,000 take about" in understood.text


def test_an_idle_decision_and_an_output_that_is_not_finite_are_named(tmp_path):
    code = "def run(v): return {'cost': v['x'], 'ratio': [1, float('inf')]}"
    understood = forebay.check(python_study(tmp_path, code, decisions=TWO))
    trial = understood.facts["trial"]
    assert (trial["no_effect"], trial["not_finite"]) == (["spare"], ["ratio"])
    assert len(understood.warnings) == 2


def test_a_model_that_remembers_the_last_candidate_is_not_repeatable(tmp_path):
    code = "seen = []\ndef run(v):\n    seen.append(v['x'])\n    return {'cost': seen[-2:][0]}"
    understood = forebay.check(python_study(tmp_path, code))
    assert not understood.facts["trial"]["repeatable"] and "(cost)" in understood.warnings[0]


def test_a_model_that_never_works_fails_the_check_unless_it_is_not_tried(tmp_path):
    study = python_study(tmp_path, "def run(v): return {'cots': 1}")
    with pytest.raises(forebay.RunError, match='Did you mean "cots"'):
        forebay.check(study)
    assert "trial" not in forebay.check(study, trial=False).facts
