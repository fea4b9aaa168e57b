from pathlib import Path

import pytest

import forebay

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The public records and their cases, which lie beside the checkout and are not part of it."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the public records in ../shared/data")
    return SHARED


@pytest.fixture
def three_dams(tmp_path):
    """A folder with a copy of the shipped example."""
    return forebay.copy_example("three_dams", tmp_path / "three_dams").parent
