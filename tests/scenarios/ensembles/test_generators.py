import numpy as np
import pytest
from pytest import approx

from forebay import InputWarning
from forebay.scenarios.ensembles.droughts import Climate, index_events, run_theory_events
from forebay.scenarios.ensembles.ensemble import Record
from forebay.scenarios.ensembles.generators import generate_ensemble
from forebay.scenarios.ensembles.resampling import timeline_of_months
from forebay.scenarios.series.reading import read_tables
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.time.monthly import monthly_means
from forebay.scenarios.time.timeline import Timeline
from tests.support.basins import faults

METHODS = ("kirsch", "matalas", "thomas-fiering", "bootstrap")


def record(flows, step="month", start="1981-10-01"):
    timeline = Timeline.of_steps(step, np.datetime64(start), flows.shape[1], "gregorian")
    names = [f"site {at:02}" for at in range(len(flows))]
    return Record(timeline, dict(zip(names, flows, strict=True)), {}, names, [], flows.sum(axis=0))


def traces(known, method="kirsch", count=300, years=20, seed=1):
    timeline = timeline_of_months(known.timeline, known.timeline.edges[0], 12 * years)
    made = generate_ensemble(known, known.inflows, timeline, method, count, seed, 3)
    return np.array([*made.series.values()]), timeline


def made_up(steps, a_year=12):
    """A river, one that runs dry, one that loses water, and a steady one."""
    rng, wet = np.random.default_rng(1), np.zeros((2, steps))
    for step in range(1, steps):
        wet[:, step] = 0.7 * wet[:, step - 1] + 0.5 * rng.normal() + 0.3 * rng.normal(size=2)
    season = 2 + np.sin(2 * np.pi * np.arange(steps) / a_year)
    river, other = season * np.exp(0.6 * wet)
    return np.array([river, np.maximum(other - 1.5, 0), 10 * wet[0] + 5, np.full(steps, 4.0)])


def by_month(flows):
    """Means, spreads, and correlations with the month before and between sites; by NumPy's own."""
    now, last = (x.reshape(len(flows), -1, 12) for x in (flows[..., 12:], flows[..., 11:-1]))
    lagged = [
        [np.corrcoef(a, b)[0, 1] for a, b in zip(x.T, y.T, strict=True)]
        for x, y in zip(now, last, strict=True)
    ]
    between = [np.corrcoef(now[..., month])[np.triu_indices(len(flows), 1)] for month in range(12)]
    whole = flows.reshape(len(flows), -1, 12)
    return whole.mean(axis=1), whole.std(axis=1), np.array(lagged), np.array(between)


def assert_alike(old, new):
    (mean, spread, *correlations), (new_mean, new_spread, *new_correlations) = (
        by_month(old),
        by_month(new),
    )
    assert new_mean == approx(mean, rel=0.05) and new_spread == approx(spread, rel=0.1)
    for was, now in zip(correlations, new_correlations, strict=True):
        assert np.abs(now - was).mean() < 0.1


@pytest.mark.slow
def test_a_thousand_kirsch_traces_keep_the_statistics_of_the_colorado(shared):
    (path,) = (shared / "data/colorado").glob("*.xlsx")
    (table,) = read_tables(SeriesFile(path=str(path), sheet="TotalNaturalFlow"), shared, [])
    flows = np.array([table.numbers(at) for at in range(len(table.columns))])
    flows = flows[np.isfinite(flows).all(axis=1), :1380]
    assert len(flows) == 29
    assert_alike(flows, traces(record(flows), count=1000, years=115)[0])


@pytest.mark.parametrize("method", METHODS)
def test_zeros_losses_and_steady_flows_stay_what_they_are(method):
    flows = made_up(12 * 80)
    made, _ = traces(record(flows), method, count=1000)
    assert_alike(flows[:3], made[:3])
    assert made[0].min() > 0 == made[1].min() and made[2].min() < 0 and (made[3] == 4).all()
    assert (made[1] == 0).mean() == approx((flows[1] == 0).mean(), abs=0.03)
    assert (made[0].min() < flows[0].min()) == (method != "bootstrap")


@pytest.mark.parametrize("method", METHODS)
def test_a_trace_depends_on_its_seed_and_not_on_how_many_are_made(method):
    known = record(made_up(12 * 12))
    few, many, other = (traces(known, method, *x)[0] for x in ((3, 5, 1), (40, 5, 1), (3, 5, 2)))
    assert np.array_equal(few, many[:, :3]) and not np.array_equal(few, other)


def test_the_bootstrap_keeps_runs_of_years_and_sites_together():
    made, _ = traces(record(np.arange(120.0) + np.array([[0], [1000]])), "bootstrap", years=6)
    blocks = made[0].reshape(-1, 36)
    assert (made[1] - made[0] == 1000).all() and (np.diff(blocks) % 120 == 1).all()
    assert set(blocks[:, 0]) == set(range(0, 120, 12))


@pytest.mark.parametrize(("step", "a_year"), [("day", 365.25), ("week", 52.18)])
def test_days_and_weeks_have_the_records_months_and_its_swings_within_them(step, a_year):
    flows = made_up(int(30 * a_year), a_year)
    known = record(flows, step, "1981-10-15")
    made, timeline = traces(known, count=60, years=10)
    assert made.shape[2] == len(timeline) == {"day": 3652, "week": 521}[step]
    assert made.mean(axis=(1, 2)) == approx(flows.mean(axis=1), rel=0.05)
    assert made.std(axis=(1, 2)) == approx(flows.std(axis=1), rel=0.1, abs=1e-12)
    assert made[:2].min() == 0
    old, new = (
        monthly_means(flows, known.timeline)[0, :348],
        monthly_means(made, timeline)[0, :, :108],
    )
    assert new.reshape(-1, 12).mean(axis=0) == approx(old.reshape(-1, 12).mean(axis=0), rel=0.1)


def test_too_short_a_record_is_refused():
    assert "4 whole years" in faults(lambda: traces(record(made_up(50))))[0]
    assert "too few to relate" in faults(lambda: traces(record(made_up(72)), "matalas"))[0]


def test_runs_by_hand():
    shortage = np.array([1, 2, 0, -1, 0.5, 3, 4, -2, 0.2])
    assert run_theory_events(shortage) == [(4, 3, 7.5, 4), (0, 2, 3, 2), (8, 1, 0.2, 0.2)]
    assert index_events(np.array([np.nan, -0.5, -1.5, 1, -0.9, -0.9])) == [(1, 2, 2, 1.5)]


def test_the_index_is_the_normal_score_of_gringortens_rank():
    flows = np.repeat([3.0, 1, 5, 2, 4], 12)
    months = record(flows[None]).timeline
    index = Climate(flows, months, window=1).index(flows, months.months)
    # (1 - 0.44) / 5.12 = 0.1094 and (2 - 0.44) / 5.12 = 0.3047, from a table of the normal.
    assert index[::12] == approx([0, -1.230, 1.230, -0.511, 0.511], abs=1e-3)


@pytest.mark.parametrize("years", [6, 7, 8])
def test_kirsch_warns_of_a_short_record_and_names_a_method_that_keeps_its_spread(years):
    flows = made_up(12 * years)[[0, 2]]
    with pytest.warns(InputWarning, match='kirsch at "site 00".*thomas-fiering'):
        traces(record(flows), count=2)
    made = traces(record(flows), "thomas-fiering", count=100)[0]
    assert made.std(axis=(1, 2)) == approx(flows.std(axis=1), rel=0.35)
