"""Every shipped file runs, and fits the schema that editors get."""

import json

import jsonschema
import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.framework.files.yaml_files import read_document
from forebay.studies.examples import FOLDER

FILES = {path: read_document(path).data for path in sorted(FOLDER.glob("*/*.yaml"))}
STUDIES = [path for path, data in FILES.items() if "simulator" in data]


@pytest.fixture(scope="module")
def schemas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schemas")
    assert CliRunner().invoke(app, ["schema", str(folder)]).exit_code == 0
    found = {x: json.loads((folder / f"{x}.schema.json").read_text()) for x in ("basin", "study")}
    for each in found.values():
        jsonschema.Draft7Validator.check_schema(each)
    return lambda data: [
        x.message
        for x in jsonschema.Draft7Validator(
            found["study" if "simulator" in data else "basin"]
        ).iter_errors(data)
    ]


def test_the_examples_and_cases_fit_the_schemas(schemas):
    cases = [read_document(x).data for x in FOLDER.parents[2].glob("shared/cases/*/*.yaml")]
    assert [schemas(x) for x in (*FILES.values(), *cases) if "format" in x and schemas(x)] == []


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("basin", '"capacity"', '"capasity"'),
        ("basin", '"month"', '"monthly"'),
        ("basin", '"share"', '"top"'),
        ("study", '"bounds"', '"limits"'),
        ("study", '"scalar"', '"number"'),
        ("study", '"ga"', '"genetic"'),
    ],
)
def test_the_schemas_know_a_mistake(schemas, file, old, new):
    text = json.dumps(FILES[FOLDER / f"three_dams/{file}.yaml"])
    assert schemas(json.loads(text.replace(old, new, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_study_runs_and_is_reported(study, example):
    copy = example(study.parent.name) / study.name
    copy.write_text(copy.read_text().replace("polish: true", "polish: 2"))
    run = forebay.optimize(copy, budget=4, progress=False)
    assert run.failed < run.evaluations == 4
    forebay.report(run, copy.with_suffix(".html"))
