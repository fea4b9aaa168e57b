"""A study's scenario sets, on a dam whose storage is the sum of its made-up inflows."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir
from tests.support.models import costs, python_study, same_run, tried
from tests.support.studies import warned

MONTHS = pd.date_range("2001-01-01", periods=48, freq="MS")
RIVER = np.arange(1.0, 49)


def valley(river=RIVER, **time):
    series = pd.DataFrame({"River": river, "brook": 1.0, "use": 2 + river / 100}, MONTHS)
    nodes = {
        "dam": reservoir(1e4, 0, inflow="river"),
        "weir": junction("brook"),
        "town": demand(1, 5, group="all"),
        "farm": demand("use", 4, group="all"),
        "sea": OUTLET,
    }
    links = ["dam>weir", "weir>town", "weir>farm", "weir>sea"]
    return basin(nodes, links, series=series, time={"step": "month", **time})


def run(scenarios, source=None):
    return forebay.simulate(source or valley(), scenarios=scenarios)


def inflows(result, node="dam"):
    return result["inflow"].sel(node=node).values


def test_windows_move_every_series_and_are_labelled_by_year():
    result = run({"type": "windows", "years": 2})
    assert result["scenario"].values.tolist() == ["2001", "2002", "2003"]
    assert inflows(result).tolist() == [RIVER[at : at + 24].tolist() for at in (0, 12, 24)]
    assert result["required"].sel(demand="farm").values == approx(2 + inflows(result) / 100)
    wrapped = run({"type": "windows", "years": 2, "wrap": True, "every": 3, "series": "river"})
    assert inflows(wrapped)[1].tolist() == [*RIVER[36:], *RIVER[:12]]
    assert wrapped["required"].sel(demand="farm").values[1] == approx(2 + RIVER[:24] / 100)


def test_factors_cross_and_each_scenario_keeps_its_labels():
    wet = [2] * 6 + [0] * 6
    vary = {"inflow": [1, 0.5], "dam.initial": ["10%", 7], "town": [wet]}
    result = run(
        {"type": "windows", "years": 3, "vary": vary, "scale": {"demand": 3}, "weights": [1, 3]}
    )
    assert result["scenario"].values[-1] == "2002, inflow 0.5, dam.initial 7"
    assert result["inflow_factor"].values.tolist() == [1] * 4 + [0.5] * 4
    assert result["first_year"].values.tolist() == [2001, 2002] * 4
    assert result["weight"].values.tolist() == [1, 3] * 4
    assert result["initial"].values.ravel().tolist() == [1000, 1000, 7, 7] * 2
    assert inflows(result)[-1].tolist() == (RIVER[12:] / 2).tolist()
    assert inflows(result, "weir")[:, 0].tolist() == [1] * 4 + [0.5] * 4
    assert result["required"].sel(demand="town").values[0].tolist() == [3 * x for x in wet] * 3
    assert result["required"].sel(demand="farm").values[0] == approx(3 * (2 + RIVER[:36] / 100))
    assert float(result["balance_error"].max()) < 1e-9


def test_beyond_the_record_its_other_series_and_schedules_come_round_again():
    changed = forebay.Study(
        simulator={
            "type": "network",
            "basin": valley(),
            "set": {"town.demand": {"schedule": RIVER}},
        }
    )
    result = run({"type": "generate", "method": "bootstrap", "count": 2, "years": 6}, changed)
    again = np.resize(RIVER, 72)
    assert result["required"].values[1] == approx(np.column_stack([again, 2 + again / 100]))


def test_the_worst_drought_is_deepened_lengthened_and_repeated():
    river = 10 + np.arange(48) / 100
    river[12:24] = 1
    result = run({"type": "droughts", "deepen": 0.5, "lengthen": 2, "repeat": 1}, valley(river))
    assert result["scenario"].values.tolist() == [
        "record",
        "deeper by 0.5",
        "longer by 2",
        "again after 1",
    ]
    years = inflows(result).reshape(4, 6, 12).mean(axis=2).round(0)
    assert inflows(result)[1, 12:24].tolist() == [0.5] * 12
    assert years[[0, 2, 3]].tolist() == [
        [10, 1, 10, 10, 10, 1],
        [10, 1, 1, 1, 10, 10],
        [10, 1, 10, 1, 10, 10],
    ]
    assert forebay.droughts(valley(river), window=1).facts["by_runs"][0]["length"] >= 12


def ensemble(count=3, start="2040-01-01"):
    flows = 10 + np.arange(count * 24.0).reshape(count, 24)
    dates = pd.date_range(start, periods=24, freq="ME")
    series = {"river": (("member", "time"), flows), "Brook": (("time", "member"), flows.T / 20)}
    return xr.Dataset(series, {"time": dates, "member": list("abcdef")[:count]})


def as_tables(dataset, folder):
    folder.mkdir()
    for label in dataset["member"].values:
        dataset.sel(member=label, drop=True).to_pandas().to_csv(folder / f"{label}.csv")
    return folder


def as_columns(dataset, path):
    columns = {f"{k}_{m}": dataset[k].sel(member=m).to_pandas() for k in dataset for m in "abc"}
    pd.DataFrame(columns).to_csv(path)
    return path


def saved(dataset, path):
    dataset.to_netcdf(path)
    return path


def test_netcdf_a_folder_and_columns_give_the_same_scenarios_on_their_own_dates(tmp_path):
    dataset = ensemble()
    weighted = dataset.assign_coords(weight=("member", [1, 2, 3]), model=("member", list("xyz")))
    first, *others = (
        run(path)
        for path in (
            saved(weighted, tmp_path / "e.nc"),
            as_tables(dataset, tmp_path / "many"),
            as_columns(dataset, tmp_path / "e.csv"),
        )
    )
    assert np.array_equal(inflows(first), dataset["river"]) and "2040-01-01" in str(
        first["time"][0].values
    )
    assert (first["weight"].values.tolist(), first["model"].values.tolist()) == (
        [1, 2, 3],
        list("xyz"),
    )
    for other in others:
        assert other["scenario"].values.tolist() == list("abc")
        assert np.array_equal(other["storage"], first["storage"])
    first.save(tmp_path / "out.nc")
    (tmp_path / "e.nc").unlink()
    assert forebay.simulate(tmp_path / "out.nc").dataset.equals(first.dataset)


def with_nan(dataset):
    dataset["river"][1, 4] = np.nan
    return dataset


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda d: d.drop_vars("Brook"), ['scenario "a"', '"brook"', "2040-01-01", "from_record"]),
        (with_nan, ['scenario "b"', '"river" is NaN on 2040-05-01']),
        (lambda d: d.where(d != 40, -9999), ['scenario "b"', '"river" is -9999 on 2040-07-01']),
        (
            lambda d: d.convert_calendar("noleap"),
            ['scenario "a"', '"river"', '"noleap"', "2040-01-31"],
        ),
        (lambda d: d.drop_isel(time=3), ['scenario "a"', '"river" has 2040-05-31', "2040-04-01"]),
        (lambda d: d.resample(time="D").ffill(), ['scenario "a"', '"river" has 2040-02-02']),
        (lambda d: d.assign_coords(member=list("aab")), ['two scenarios are named "a"']),
    ],
)
def test_a_faulty_netcdf_ensemble_is_refused_by_scenario_series_and_date(tmp_path, spoil, words):
    (message,) = faults(lambda: run(saved(spoil(ensemble()), tmp_path / "e.nc")))
    assert all(each in message for each in words), message


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.drop(columns="Brook"), ['"brook"', "2040-01-01"]),
        (lambda t: t.iloc[1:], ["runs from 2040-02-01"]),
        (lambda t: t.replace(38, np.nan), ["b.csv:6", '"river" is blank on 2040-05-31']),
    ],
)
def test_a_faulty_file_in_a_folder_is_refused_likewise(tmp_path, spoil, words):
    folder = as_tables(ensemble(), tmp_path / "many")
    spoil(pd.read_csv(folder / "b.csv")).to_csv(folder / "b.csv", index=False)
    (message,) = faults(lambda: run(folder))
    assert all(each in message for each in ['scenario "b"', *words]), message


def test_a_site_may_stay_the_records_and_other_units_are_doubted(tmp_path):
    path = saved(ensemble().drop_vars("Brook") * 1000, tmp_path / "e.nc")
    with pytest.warns(forebay.InputWarning, match="in the unit of the basin's own"):
        result = run({"type": "file", "path": path, "from_record": "brook"})
    assert (inflows(result, "weir") == 1).all()


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"type": "generat"}, 'Did you mean "generate"?'),
        ({"type": "windows"}, "years: the length of the scenarios is missing"),
        ({"type": "windows", "years": 5}, "no window of that length"),
        ({"type": "record", "scale": {"inflows": 0.9}}, "scale.inflows: there is nothing to scale"),
        ({"type": "record", "scale": {"inflow": [0.8, 0.9]}}, 'For several, use "vary"'),
        ({"type": "record", "vary": {"dam.inital": [1]}}, 'Did you mean "dam.initial"?'),
        ({"type": "record", "set": {"dam.capacity": -1}}, "is negative"),
        ({"type": "record", "set": {"dam.release": {"formula": "storage"}}}, "a formula cannot"),
        ({"type": "windows", "years": 3, "weights": [1]}, "each of the 2"),
        ({"type": "droughts"}, "nothing says how"),
    ],
)
def test_mistakes_in_a_set(written, words):
    (message,) = faults(lambda: run(written))
    assert words in message


def test_a_scenario_gives_the_same_bits_alone_as_in_any_ensemble_in_any_order(three_dams):
    study = three_dams / "study.yaml"
    made = forebay.make_scenarios(study, {"type": "generate", "count": 5, "years": 12}).dataset
    made["mid_side"][3, ::7] = -2  # which alone needs arcs for a loss

    def simulated(rows):
        path = saved(made.isel(scenario=rows), three_dams / "e.nc")
        return run({"type": "file", "path": path, "scale": {"demand": 1.3}}, study).dataset

    whole = simulated([0, 1, 2, 3, 4])
    for rows in ([4, 3, 0], [3], [1], [2, 1]):
        part = simulated(rows)
        for name in ("storage", "supply", "flow", "evaporation"):
            assert np.array_equal(part[name], whole[name][rows])
    pd.DataFrame({name: made[name][1].to_pandas() for name in made.data_vars}).to_csv(
        three_dams / "inflows.csv"
    )
    own = run({"type": "record", "scale": {"demand": 1.3}}, study)
    assert np.array_equal(own["storage"], whole["storage"][[1]])


def sizing(scenarios, **keys):
    keys.setdefault("objectives", {"size": {"minimize": "dam.capacity"}})
    return forebay.Study(
        simulator={
            "type": "network",
            "basin": valley(0 * RIVER),
            "set": {"dam.capacity": 500, "dam.initial": "100%"},
        },
        decisions={"size": {"type": "integer", "sets": "dam.capacity", "bounds": [0, 500]}},
        scenarios=scenarios,
        **{"budget": 400, **keys},
    )


def demands(*levels):
    """With the brook's 1 and the farm's 2, the dam must give 48 times one more than the level."""
    return {"type": "record", "vary": {"town.demand": levels}}


@pytest.mark.parametrize(("share", "size"), [(0.5, 144), (0.75, 192), (1, 240)])
def test_a_constraint_may_hold_in_only_a_share_of_the_scenarios(share, size):
    constraints = [{"require": "shortage(all) <= 0", "over": {"share": share}}]
    found = forebay.optimize(
        sizing({"train": demands(3, 1, 4, 2)}, constraints=constraints), progress=False
    )
    assert found.decisions == {"size": size}


def test_an_objective_may_be_the_share_of_scenarios_that_satisfy_a_condition():
    objectives = {"met": {"maximize": "shortage(all) <= 0", "over": "share"}}
    study = sizing({"train": demands(1, 2, 3, 4)}, objectives=objectives)
    assert forebay.simulate(study, set={"dam.capacity": 200}).objectives == {"met": 0.75}


def test_a_rule_that_fails_on_the_test_scenarios_is_called_overfitted(tmp_path):
    study = sizing({"train": demands(1), "test": demands(1, 3)}, constraints=["shortage(all) <= 0"])
    with warned("overfitted", "test-not-unseen") as texts:
        forebay.optimize(study, progress=False, output=tmp_path / "run.nc")
    assert "holds in training, but not" in texts[-1]
    found = forebay.open_run(tmp_path / "run.nc")
    assert found.test["score"].values.ravel().tolist() == [500, 96]
    assert (found.test["violation"].values.ravel() > 0).tolist() == [False, True]
    assert "overfitted" in found.summary()


def test_a_gain_that_is_lost_on_the_test_scenarios_is_called_overfitted():
    objectives = {"cost": {"minimize": "dam.capacity + 10 * sum(shortage(all))"}}
    study = sizing({"train": demands(1), "test": demands(3)}, objectives=objectives)
    with pytest.warns(forebay.InputWarning, match="gains 404 in training, and nothing on the test"):
        assert forebay.optimize(study, progress=False).test["score"].values[1] == 96 + 960


@pytest.mark.slow
def test_the_drought_example_beats_no_hedging_on_scenarios_that_it_never_saw(three_dams, recwarn):
    study = three_dams / "drought.yaml"
    study.write_text(
        study.read_text().replace("count: 500", "count: 60").replace("count: 40", "count: 20")
    )
    found = forebay.optimize(study, budget=80, progress=False, output=three_dams / "run.nc")
    each = found.test["scenario_score"].values[..., 0]
    today, hedged = found.test["score"].values.ravel()
    assert hedged < today and hedged == approx(np.sort(each[1])[-6:].mean())
    assert not [each for each in recwarn if each.category is forebay.InputWarning]
    assert forebay.simulate(three_dams / "run.nc").objectives == found.objectives
    assert (
        "Name one with --scenario" in faults(lambda: forebay.explain(found, "farms", "1980-08"))[0]
    )
    got = found["supply"].sel(scenario="7", time="1980-08-01", demand="farm_9").item()
    assert (
        forebay.explain(found, "farm_9", "1980-08", scenario="7").facts["demands"]["farm_9"][
            "supply"
        ]
        == got
    )
    forebay.export(found, three_dams / "found.yaml")
    assert forebay.simulate(three_dams / "found.yaml")["time"].size == 576


def test_decisions_and_scenarios_may_not_set_one_path():
    train = {"type": "record", "set": {"dam.capacity": 3}}
    assert "also set by the train scenarios" in faults(lambda: sizing({"train": train}))[0]


def test_another_model_gets_each_scenarios_series_and_values_on_any_number_of_workers(tmp_path):
    saved(ensemble(2), tmp_path / "e.nc")
    code = "def run(v): return {'cost': v['x'] * v['river'][0] + v['price']}"
    train = {"type": "file", "path": "e.nc", "vary": {"price": [0, 100]}, "scale": {"river": 2}}
    study = python_study(tmp_path, code, {"set": {"price": 0}}, scenarios={"train": train})
    one, three = (tried(study, 3, workers=workers) for workers in (1, 3))
    assert costs(one) == [3 * (20 + 68) / 2 + 50] and same_run(one, three)


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize("months", [(1, 2, 3), (36892, 36923, 36951)])
def test_months_and_remarks_are_no_scenarios(months, tmp_path):
    rows = [f"{month},1,5,checked" for month in months]
    (tmp_path / "e.csv").write_text("\n".join(["month,dry,wet,remarks", *rows]))
    dam = one_dam(3, dam={"inflow": "river"}, series={"river": [1, 2, 3]})
    result = forebay.simulate(dam, scenarios=tmp_path / "e.csv")
    assert result["scenario"].values.tolist() == ["dry", "wet"]


def test_a_scenario_with_no_weight_is_not_compared_with_the_record(three_dams):
    study = three_dams / "study.yaml"
    made = forebay.make_scenarios(study, {"type": "generate", "count": 2, "years": 12}).dataset

    def errors(dataset):
        written = {"type": "file", "path": saved(dataset, three_dams / "e.nc")}
        return forebay.make_scenarios(study, written).facts["errors"]

    weighted = made.assign_coords(weight=("scenario", [1.0, 0.0]))
    assert errors(weighted) == errors(made.isel(scenario=[0])) != errors(made)
