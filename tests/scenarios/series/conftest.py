import warnings

import pytest

from tests.support.basins import faults
from tests.support.series_files import read_series, text


@pytest.fixture
def read(tmp_path):
    """Reads a column from a file's lines. A warning that a test does not expect is an error."""

    def reading(lines, column="river", **options):
        (tmp_path / "gauge.txt").write_text(text(*lines), encoding="utf-8")
        return read_series(tmp_path / "gauge.txt", column, **options)

    with warnings.catch_warnings(action="error"):
        yield reading


@pytest.fixture
def refusal(read, tmp_path):
    def refusing(*arguments, **options):
        return "\n".join(faults(lambda: read(*arguments, **options))).replace(str(tmp_path), "")

    return refusing
