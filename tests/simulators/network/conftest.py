import pytest

import forebay
from tests.support.basins import ENGINES


@pytest.fixture(params=ENGINES)
def run(request):
    """Simulates in each engine in turn, and checks the mass balance."""

    def simulate(model, **changes):
        result = forebay.simulate(model, engine=request.param, set=changes)
        assert result["balance_error"].max() < 1e-9
        return result

    return simulate
