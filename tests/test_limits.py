"""The manual's one table of limits agrees with the constants that enforce them."""

import re
from importlib import import_module
from pathlib import Path

import pytest

import forebay

PAGE = Path(__file__).parents[1] / "docs" / "limits.md"
YAML, BASIN = "framework.files.yaml_files", "simulators.basin.reading.basin_file"
SYNTAX, FOLDERS = "framework.expressions.syntax", "framework.execution.model_folders"
SERIES, SIZES = "scenarios.series", "scenarios.ensembles.sizes"
EXTERNAL, REPORTS = "simulators.external", "results.reports"

# The constants of each row, in the order of its numbers.
ROWS = {
    "a basin or study file": [f"{YAML}.MOST_BYTES", f"{YAML}.DEEPEST", f"{YAML}.MOST_VALUES"],
    "the same, counting": [f"{YAML}.MOST_VALUES", f"{YAML}.MOST_CHARACTERS"],
    "a series file": [f"{SERIES}.grids.MOST_BYTES"],
    "a workbook": [f"2 * {SERIES}.grids.MOST_BYTES", f"{SERIES}.formats.workbooks.MOST_CELLS"],
    "a NetCDF file": [f"{SERIES}.formats.netcdf.MOST_NUMBERS"],
    "the absent rows": [f"{SERIES}.row_spacing.MOST_FILLED_ROWS"],
    "a basin |": [
        f"{BASIN}.MOST_PARTS",
        "scenarios.time.timeline.MOST_STEPS",
        f"{BASIN}.MOST_PART_STEPS",
    ],
    "a value": ["simulators.basin.model.value_kinds.LARGEST"],
    "an expression": [f"{SYNTAX}.LONGEST", f"{SYNTAX}.DEEPEST"],
    "a set of scenarios": [f"{SIZES}.MOST_SCENARIOS", f"{SIZES}.MOST_NUMBERS"],
    "the samples": ["scenarios.ensembles.ranges.MOST_SAMPLES"],
    "[scenarios that are held": [f"{SIZES}.MOST_HELD"],
    "a comparison": ["commands.compare.compare.MOST_SEEDS"],
    "a model's folder": [f"{FOLDERS}._MOST_FILES", f"{FOLDERS}._MOST_BYTES"],
    "a template": [f"{EXTERNAL}.pest_files.MOST_BYTES"],
    "a BMI model": [f"{EXTERNAL}.bmi._MOST_STEPS"],
    "a picture": ["results.plots.network._MOST_NODES"],
    "an exported sheet": [
        f"{REPORTS}.spreadsheets.MOST_SHEET_ROWS",
        f"{REPORTS}.spreadsheets.MOST_SHEET_COLUMNS",
    ],
    "the bound": ["commands.bound._MOST_PART_STEPS"],
    "the files of failed": [
        f"{EXTERNAL}.process_simulator.MOST_FAILURES_KEPT",
        f"{EXTERNAL}.worker._MOST_KEPT_BYTES",
    ],
    "the decisions": ["framework.search.history._MOST_KEPT_NUMBERS"],
    "a report": [
        "results.plots.storages._MOST_RESERVOIRS",
        "results.plots.supplies.MOST_DEMANDS",
        f"{REPORTS}.basin_sections._MOST_NODES",
    ],
    "an exported trajectory": [f"{REPORTS}.basin_sections._MOST_ROWS"],
}
TABLE = [line for line in PAGE.read_text("utf-8").splitlines() if line.startswith("| ")][1:]


def value_of(constant):
    times, _, name = constant.rpartition(" * ")
    module, _, name = name.rpartition(".")
    return int(times or 1) * getattr(import_module(f"forebay.{module}"), name)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row.split("|")[1].strip())
def test_a_row_has_the_numbers_of_its_constants(row):
    (constants,) = (each for start, each in ROWS.items() if row.startswith(f"| {start}"))
    numbers = re.findall(r"(\d[\d,e]*)( MB)?", row.split("|")[2])
    stated = [float(number.replace(",", "")) * (1e6 if mb else 1) for number, mb in numbers]
    assert stated == list(map(value_of, constants))


def test_every_limit_that_refuses_input_has_a_row():
    assert len(TABLE) == len(ROWS)
    listed = {each.rpartition(" ")[2] for row in ROWS.values() for each in row}
    package, refusing = Path(forebay.__file__).parent, set()
    for path in package.rglob("*.py"):
        if "Code.TOO_LARGE" in (source := path.read_text("utf-8")):
            module = ".".join(path.relative_to(package).with_suffix("").parts)
            defined = " ".join(re.findall(r"(?m)^([A-Z_, ]+) = ", source))
            refusing |= {f"{module}.{x}" for x in re.findall(r"\w*MOST_\w+|DEEPEST", defined)}
    assert refusing - listed == {f"{SERIES}.row_spacing.MOST_REPORTED"}  # which refuses nothing
