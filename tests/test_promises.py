"""What a release has promised: its public names, and the files that users stored with it.

Nothing in format_1 may ever be edited or made again.
"""

from pathlib import Path

import pytest

import forebay
from tests.support.basins import trace
from tests.support.surface import surface

STORED = Path(__file__).parent / "format_1"


def test_public_names_arguments_and_flags_are_kept_and_new_ones_are_deliberate():
    promised = set(Path(__file__).with_name("public_names.txt").read_text().splitlines())
    assert sorted(promised - set(surface())) == [], "This would break users' programs."
    assert sorted(set(surface()) - promised) == [], "If these are meant, add them to the list."


def test_the_basin_and_the_study():
    # 20 is stored, 4 flows in, and the town wants 10: (0² + 0² + 0.6² + 1²) x 100 / 4.
    assert trace(forebay.simulate(STORED / "basin.yaml"), "supply", "town") == [10, 10, 4, 0]
    assert forebay.simulate(STORED / "study.yaml").objectives == {"shortage": pytest.approx(34)}
    # The best rule shares 24 evenly: 0.4² x 100.
    with pytest.warns(forebay.InputWarning, match="no independent test"):
        found = forebay.optimize(STORED / "study.yaml", progress=False)
    assert found.objectives["shortage"] == pytest.approx(16, rel=0.01)


def test_the_run(tmp_path):
    run = forebay.open_run(STORED / "run.nc")
    assert (run.evaluations, run.today.objectives["shortage"]) == (300, pytest.approx(34))
    assert run.decisions["share"] == pytest.approx(0.6, abs=0.02) and run.test is not None
    assert forebay.simulate(run).objectives == pytest.approx(run.objectives)
    forebay.export(run, tmp_path / "basin.yaml")
    assert forebay.simulate(tmp_path / "basin.yaml")["supply"].equals(run["supply"])


@pytest.mark.parametrize("file", sorted(STORED.glob("*.nc")), ids=lambda file: file.name)
def test_every_kind_of_result_opens_whole(file, tmp_path):
    result = forebay.open_run(file)
    assert result.objectives and str(result) and result.tables()
    forebay.report(result, tmp_path / "page.html")
    result.save(tmp_path / "again.nc")
    again = forebay.open_run(tmp_path / "again.nc")._groups
    assert all(group.equals(again[name]) for name, group in result._groups.items())
