import pytest

from tests.support.plugins import Log


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # where failures' files are kept
    return Log(tmp_path / "calls.log")
