import subprocess
import sys

import pytest
import xarray as xr

import forebay
from tests.support.basins import faults, one_dam
from tests.support.toys import Formula, search


@pytest.fixture(scope="module")
def result():
    return forebay.simulate(one_dam(3))


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_breaks_off_leaves_the_old_result_and_no_litter(
    result, tmp_path, monkeypatch, error
):
    path = tmp_path / "out.nc"
    result.save(path)
    before, write = path.read_bytes(), xr.Dataset.to_netcdf

    def breaking(dataset, target, mode, **options):
        if mode == "a":
            raise error
        write(dataset, target, mode, **options)

    monkeypatch.setattr(xr.Dataset, "to_netcdf", breaking)
    with pytest.raises((forebay.RunError, KeyboardInterrupt)):
        forebay.simulate(one_dam(5)).save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_disk_that_really_fills_leaves_the_old_result(result, three_dams):
    import resource

    path = three_dams / "out.nc"
    result.save(path)
    before = path.read_bytes()
    done = subprocess.run(
        [sys.executable, "-m", "forebay", "simulate", three_dams / "basin.yaml", "-o", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "could not be written" in done.stderr and "Traceback" not in done.stderr
    assert path.read_bytes() == before
    assert not list(three_dams.glob(".*"))


def test_only_a_simulation_is_replaced_unasked(result, tmp_path):
    notes, run = tmp_path / "notes.txt", tmp_path / "run.nc"
    notes.write_text("mine")
    result.save(run)
    search(Formula(x=1), budget=3).save(run)
    for path in (notes, run):
        assert "would be lost" in faults(lambda path=path: result.save(path))[0]
    assert notes.read_text() == "mine"
    result.save(run, overwrite=True)
    assert forebay.open_run(run).dataset.equals(result.dataset)


def test_a_result_can_be_replaced_while_it_is_open_elsewhere(result, tmp_path):
    result.save(tmp_path / "new" / "out.nc")
    with xr.open_dataset(tmp_path / "new" / "out.nc"):
        forebay.simulate(one_dam(5)).save(tmp_path / "new" / "out.nc")
    assert forebay.open_run(tmp_path / "new" / "out.nc").dataset.sizes["time"] == 5


def test_files_that_are_not_whole_results_of_this_version(result, tmp_path):
    path = tmp_path / "out.nc"

    def complaint():
        return faults(lambda: forebay.open_run(path))[0]

    assert "no such file" in complaint()
    xr.Dataset({"a": 1}).to_netcdf(path)
    assert "not a Forebay result" in complaint()
    xr.Dataset(attrs={"forebay_format": 2}).to_netcdf(path)
    assert "Upgrade Forebay" in complaint()
    result.save(path, overwrite=True)
    path.write_bytes(path.read_bytes()[:5000])
    assert "damaged" in complaint()
