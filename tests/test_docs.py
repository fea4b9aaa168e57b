"""The manual's code runs as it is printed, and its reference leaves nothing out."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.framework.evaluation.binding import split_output
from forebay.framework.expressions.functions import FUNCTIONS
from forebay.simulators.planning.simulator import PlanningSimulator
from forebay.studies.examples import FOLDER
from forebay.studies.schemas import basin_schema, study_schema
from tests.support.surface import commands

ROOT = Path(__file__).parents[1]
MANUAL = "\n".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/*.md")))
QUOTED = set(re.findall(r"[-\w]+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))


def read(page):
    return (ROOT / page).read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def follow(text):
    """Write each block that names a file, and run each command. Gives what they printed."""
    printed = []
    for language, name, code in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", text, re.DOTALL):
        if name:
            assert not Path(name).exists() or Path(name).read_text() == code
            Path(name).write_text(code)
        for line in code.splitlines() if language == "sh" else ():
            if (words := shlex.split(line, comments=True))[0] == "forebay":
                done = CliRunner().invoke(app, words[1:], catch_exceptions=False)
                assert done.exit_code == 0, f"{line}\n{done.output}"
                printed.append(done.output)
    return printed


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tutorial():
    assert "warning" not in "".join(follow(read("docs/tutorial.md")))
    run = forebay.open_run("run.nc")
    assert [x["worst_failure"] for x in run.today.demands.values()] == pytest.approx([0.4, 1])
    assert run.objectives["shortage"] < 0.7 * run.today.objectives["shortage"]
    assert forebay.simulate("hedged.yaml").demands["town"] == pytest.approx(run.demands["town"])


@pytest.mark.parametrize("section", [1, 2, 3])
@pytest.mark.slow
def test_each_how_to(section):
    assert len(follow(read("docs/how-to.md").split("\n## ")[section])) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/comparing.md",
        "docs/planning.md",
        "docs/drought-plans.md",
        "docs/drought-plan-how-to.md",
    ],
)
def test_a_pages_commands(page):
    assert len(follow(read(page))) > 2


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md", "docs/plugins.md"])
def test_python_examples(page):
    code = "\n".join(blocks(page, "python"))
    assert code
    exec(code, {"__name__": "__main__"})


def test_the_manuals_basins_and_studies():
    Path("basin.yaml").write_text(blocks("docs/basins.md", "yaml")[0])
    Path("study.yaml").write_text(blocks("docs/studies.md", "yaml")[0])
    run = forebay.optimize("study.yaml", progress=False)
    assert run.feasible and run.objectives["shortage"] < run.today.objectives["shortage"]
    study, basin = blocks("docs/planning.md", "yaml")
    Path("study.yaml").write_text(f"format: 1\n{study}")
    Path("basin.yaml").write_text(basin)
    assert forebay.optimize("study.yaml", budget=4, progress=False).objectives["benefit"] > 0


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", ROOT / "ARCHITECTURE.md", *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(
            r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / file if file else page
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8", "replace"), re.M)
            anchors = {re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles}
            assert anchor in {"", *anchors}, f"{page.name}: {file}#{anchor}"


def test_every_public_name_command_and_flag_is_in_the_manual():
    for name in forebay.__all__:
        assert getattr(forebay, name).__name__ == name and f"`{name}" in read("docs/usage.md")
    for name, words in commands().items():
        assert f"`forebay {name}" in read("docs/usage.md")
        flags = [re.findall(r"-[-\w]+", word) for word in words if word.startswith("-")]
        assert [each for each in flags if not any(x in MANUAL for x in each)] == []


def test_every_key_and_type_is_in_the_manual():
    def words(schema):
        if isinstance(schema, dict):
            yield from schema.get("properties", ())
            yield from (x for x in schema.get("enum", ()) if str(x)[0].islower())
        for inner in schema.values() if isinstance(schema, dict) else schema:
            yield from words(inner) if isinstance(inner, dict | list) else ()

    shown = QUOTED | set(re.findall(r"(\w+):", MANUAL))
    assert set(words([basin_schema(), study_schema()])) - shown == set()


def test_every_function_and_result_variable_is_in_the_manual():
    options = PlanningSimulator.Options(basin=FOLDER / "long_term/basin.yaml")
    described = PlanningSimulator(options).describe()
    kinds = {split_output(name)[0] for name in described.outputs}
    assert {*kinds, *described.functions, *FUNCTIONS} - QUOTED == set()
    for file in (ROOT / "tests/format_1").glob("*.nc"):
        names = {
            name for group in forebay.open_run(file)._groups.values() for name in group.data_vars
        }
        assert names - QUOTED == set(), file.name
