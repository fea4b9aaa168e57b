import pytest

import forebay
from tests.support.basins import one_dam


@pytest.fixture
def inflows(tmp_path):
    """Reads a column as a dam's inflow, from a file's content or its path.

    The result is simulated again from its own stored series, which must give the same.
    """

    def read(content, time=None, inflow="river", **options):
        path = tmp_path / "flows.csv"
        if isinstance(content, str | bytes):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        else:
            path = content
        series, time = {"path": path, **options}, {"step": "month", **(time or {})}
        result = forebay.simulate(one_dam(dam={"inflow": inflow}, series=series, time=time))
        assert forebay.simulate(result).dataset.equals(result.dataset)
        return (result["inflow"] - result["unmet_loss"]).values.ravel().tolist()

    return read
