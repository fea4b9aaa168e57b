"""The manual's examples run as they are printed."""

import re
from pathlib import Path

import pytest

import forebay

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md", "docs/plugins.md"])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = blocks(page, "python")
    exec(code, {"__name__": "__main__"})


def test_the_manuals_basin_and_study(tmp_path):
    (tmp_path / "basin.yaml").write_text(blocks("docs/basins.md", "yaml")[0])
    (tmp_path / "study.yaml").write_text(blocks("docs/studies.md", "yaml")[0])
    run = forebay.optimize(tmp_path / "study.yaml", progress=False)
    assert run.feasible
    assert run.objectives["shortage"] < run.today.objectives["shortage"]


def test_every_public_name_is_there_and_in_the_manual():
    manual = (ROOT / "docs/usage.md").read_text("utf-8")
    for name in forebay.__all__:
        assert getattr(forebay, name).__name__ == name
        assert f"`{name}" in manual
