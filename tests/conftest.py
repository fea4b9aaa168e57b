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
def example(tmp_path):
    """Gives a folder with a copy of a shipped example."""
    return lambda name: forebay.copy_example(name, tmp_path / name).parent


@pytest.fixture
def three_dams(example):
    return example("three_dams")
