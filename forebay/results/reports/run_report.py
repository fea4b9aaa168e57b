"""The report of a run: how its search went, today's rule against the found one, and the front."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any

import numpy as np

from forebay.framework.formatting import count_of, format_number
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.run import Front, RunOutcome
from forebay.results.analysis.solution import Solution
from forebay.results.analysis.water_indices import MAIN_INDICES
from forebay.results.reports import solution_report, solution_tables, test_score_report, wording
from forebay.results.reports.bound_report import bound_notes
from forebay.results.reports.decision_tables import brief_decision_sections, decision_section
from forebay.results.reports.rule_sections import brief_tree_section, formula_section, tree_section
from forebay.results.reports.search_commands import search_caveats, search_commands
from forebay.results.reports.sections import Picture, Section, Table, without_blanks
from forebay.results.reports.service_report import service_section

_POINTS_IN_TERMINAL, _POINTS_ON_PAGE = 9, 15
_SOLVER_NOISE = 1e-8
_NOTHING_FEASIBLE = "Nothing feasible was found. This is the solution that violates least."
_ENDINGS = {
    "budget": "",
    "time": ", when the time was up",
    "stall": ", when it had stalled",
    "optimizer": ", when the optimizer ended its search",
    "interrupt": ", and then interrupted",
}


@dataclass(frozen=True)
class RunFindings:
    run: RunOutcome
    groups: Groups
    file: str

    def to_dict(self) -> dict[str, Any]:
        return self.run.to_dict()

    def sections(self, brief: bool = False) -> list[Section]:
        run = self.run
        if brief:
            return _brief_sections(run, self.groups)
        sections = [
            _finding(run),
            tree_section(self.groups),
            decision_section(
                "The rule found", run.found, run.decisions, run.search.variables, self.groups
            ),
            formula_section(self.groups),
            self._trade_off(run.front) if run.front else None,
            _service_on_test(run, brief=False),
            *solution_report.operation_sections(run.found, run.today, self.groups, self.file),
            self._search(),
            solution_report.reproduce_solution(
                run.found,
                self.groups,
                self.file,
                search_commands(self.groups),
                search_caveats(self.groups),
            ),
        ]
        return list(filter(None, sections))

    def _trade_off(self, front: Front) -> Section:
        from forebay.results.plots import search
        from forebay.results.plots.style import panel

        header = ["Point", *front.objectives]
        rows = [[point, *scores] for point, scores in enumerate(front.points, 1)]
        shown = [rows[point - 1] for point in _spread_of_points(front, _POINTS_ON_PAGE)]
        note = "These are some of the points. forebay export writes all." * (len(shown) < len(rows))
        meaning = (
            "No point can gain in one objective without losing in another. The rest of this page "
            f"is of point {front.compromise}, the one nearest to the ideal."
        )
        draw = partial(panel, search.trade_off, self.groups["/front"], self.groups.get("/today"))
        return Section(
            "The trade-off",
            [*_describe_front(front), meaning],
            [Table("Points of the front", header, shown, note=note)],
            [Picture("front", draw)],
            long_tables=lambda: [Table("Whole front", header, rows)],
        )

    def _search(self) -> Section:
        from forebay.results.plots import search
        from forebay.results.plots.style import panel

        history = self.groups["/history"]
        if self.run.front:
            draw = partial(panel, search.hypervolume_growth, history, self.groups["/front"])
        else:
            draw = partial(panel, search.convergence, history, self.groups.get("/today"))
        pictures = [Picture("convergence", draw)] if self.run.search.evaluations > 1 else []
        return Section("The search", _describe_search(self.run), pictures=pictures)


def _finding(run: RunOutcome) -> Section:
    found, today, test = run.found.goals, run.todays_goals, run.test
    bounds = _bound_values(run)
    paragraphs = ["" if found.feasible else _NOTHING_FEASIBLE]
    for objective in found.objectives:
        name = objective.name
        text = solution_report.describe_objective(objective, today.scores.get(name))
        if test and name in test.found.scores:
            change = test.today.scores.get(name), test.found.scores[name]
            text += f" On the test scenarios it {solution_report.describe_change(*change)}."
        if name in bounds and run.bounds[name]["kind"] in ("optimum", "bound"):
            text += f" {wording.describe_bound(bounds[name], digits=4)}"
        paragraphs.append(text)
    if not today.feasible:
        paragraphs.append("Today's operation breaks a constraint, so its score is no fair match.")
    paragraphs.append(solution_report.describe_supply(run.found, run.today))
    train = ", train" if test else ""
    columns = {f"Today{train}": today.scores, f"Found{train}": found.scores}
    columns[_bound_heading(run)] = bounds
    if test:
        paragraphs.append(test_score_report.describe_test_set(test))
        paragraphs += test_score_report.describe_overfitting(test)
        columns |= {"Today, test": test.today.scores, "Found, test": test.found.scores}
    earlier = {"Today": today} if today.constraints else {}
    constraints = solution_report.constraints_of_note(found)
    tables = [
        solution_report.objective_table(found.objectives, columns, " ".join(_bound_notes(run))),
        solution_report.constraint_table(constraints, "Found", **earlier),
    ]
    return Section("The finding", [*paragraphs, wording.describe_replay(run.found)], tables)


def _brief_sections(run: RunOutcome, groups: Groups) -> list[Section]:
    found, today = run.found, run.today
    means = wording.describe_means(
        found.scenarios,
        *[wording.WORST_FAILURE_IS_A_MEAN] * bool(found.demands),
        *[wording.LOWEST_IS_OF_ANY] * bool(found.plants),
        *[wording.HIGHEST_IS_OF_ANY] * bool(found.pumps),
    )
    sections = [Section("The search", [*_describe_search(run), *means])]
    sections += _brief_front(run.front) if run.front else []
    sections += [Section("The finding", tables=[_before_and_after(run)])]
    sections += [Section("The bound", _bound_notes(run))]
    if test := run.test:
        table = test_score_report.train_and_test_table(run.todays_goals, found.goals, test)
        doubts = [
            test_score_report.describe_overlap(test),
            *test_score_report.describe_overfitting(test),
        ]
        sections += [Section("The test", tables=[table]), Section("Doubts", doubts)]
    operation = [
        solution_report.constraint_table(found.goals.constraints, "After", Before=run.todays_goals),
        _index_changes(run),
        _plant_changes(run) if today else solution_tables.hydropower_table(found).for_terminal(5),
        _pump_changes(found, today) if today else solution_tables.pump_table(found).for_terminal(5),
        solution_tables.yearly_mean_table(found, today),
    ]
    return [
        *sections,
        Section("Free values", tables=[solution_tables.free_value_table(found)]),
        Section("The operation", [wording.describe_replay(found)], operation),
        *solution_report.service_and_future(found, today, brief=True),
        *filter(None, [_service_on_test(run, brief=True)]),
        brief_tree_section(groups),
        *brief_decision_sections(found, run.decisions, run.search.variables, groups),
    ]


def _service_on_test(run: RunOutcome, brief: bool) -> Section:
    policies = run.test.service if run.test else {}
    return service_section(policies, "Levels of service on the test scenarios", brief)


def _describe_search(run: RunOutcome) -> list[str]:
    search, scenarios = run.search, run.found.scenarios.total
    lines = [
        f"{run.found.title}: {count_of(search.evaluations, 'evaluation')} by {search.optimizer}"
        + _ENDINGS[search.ending]
        + (f", each over {scenarios:,} scenarios" if scenarios > 1 else "")
    ]
    if search.reason:
        lines.append(f"auto picked {search.optimizer}, because {search.reason}.")
    if search.polish_evaluations is not None:
        did = "did" if search.polish_improved else "did not"
        lines.append(f"Polish took {search.polish_evaluations:,} more, which {did} improve on it.")
    if search.failed:
        lines.append(f"{search.failed:,} failed. The first: {search.first_failure}")
    if not run.found.goals.feasible:
        lines.append(_NOTHING_FEASIBLE)
    return lines


def _bound_values(run: RunOutcome) -> dict[str, float]:
    """Return the bounds that are known, with a solver's near-zero as 0."""
    values = {}
    for objective in run.found.goals.objectives:
        if (value := run.bounds.get(objective.name, {}).get("value")) is not None:
            is_noise = abs(value) < _SOLVER_NOISE * min(1.0, abs(objective.value) or 1.0)
            values[objective.name] = 0.0 if is_noise else value
    return values


def _bound_heading(run: RunOutcome) -> str:
    is_local = any(bound["kind"] == "local optimum" for bound in run.bounds.values())
    return "Local optimum" if is_local else "Bound"


def _bound_notes(run: RunOutcome) -> list[str]:
    return bound_notes({name: x for name, x in run.bounds.items() if x["kind"] != "unknown"})


def _before_and_after(run: RunOutcome) -> Table:
    objectives, bounds = run.found.goals.objectives, _bound_values(run)
    overs, rows = wording.objective_overs([each.over for each in objectives]), []
    for objective, over in zip(objectives, overs, strict=True):
        name, after = objective.name, objective.value
        before = run.todays_goals.scores.get(name)
        change = f"{(after - before) / abs(before):+.1%}" if before else ""
        bound = format_number(bounds.get(name)) if bounds else None
        rows.append([name, format_number(before), format_number(after), change, bound, over])
    header = ["Objective", "Before", "After", "Change", _bound_heading(run), "Over"]
    return without_blanks("Objectives", header, rows)


def _arrows(before: Iterable[float | None], after: Iterable[float], digits: int) -> list[str]:
    pairs = zip(before, after, strict=True)
    return [" -> ".join(format_number(x, digits) for x in pair) for pair in pairs]


def _index_changes(run: RunOutcome) -> Table:
    before = run.today.demands if run.today else {}
    rows = [
        [name, *_arrows(map(before.get(name, {}).get, after), after.values(), digits=3)]
        for name, after in run.found.demands.items()
    ]
    return Table("Main indices", ["Before -> after", *MAIN_INDICES], rows)


def _plant_changes(run: RunOutcome) -> Table:
    before = {name: astuple(x) for name, x in run.today.plants.items()} if run.today else {}
    rows = [
        [name, *_arrows(before.get(name, (0.0, 0.0, 0.0)), astuple(after), digits=5)]
        for name, after in run.found.plants.items()
    ]
    return Table("Hydropower", ["Plant", *solution_tables.PLANT_COLUMNS], rows)


def _pump_changes(found: Solution, today: Solution) -> Table:
    rows = [
        [name, *_arrows(astuple(today.pumps[name]), astuple(after), digits=5)]
        for name, after in found.pumps.items()
    ]
    return Table("Pumping", ["Pump", *solution_tables.PUMP_COLUMNS], rows)


def _describe_front(front: Front) -> list[str]:
    corner = ", ".join(map(format_number, front.reference.values()))
    return [
        *(
            f'No point is better than the reference of "{name}". Give a worse reference.'
            for name in front.out_of_reach
        ),
        f"The front has {count_of(len(front.points), 'feasible point')}. Its hypervolume, as far "
        f"as ({corner}), is {'' if front.exact else 'about '}{format_number(front.hypervolume)}.",
    ]


def _spread_of_points(front: Front, count: int) -> list[int]:
    """Pick points evenly along the front, and the compromise."""
    evenly = np.linspace(1, len(front.points), count).round().astype(int).tolist()
    return sorted({front.compromise, *evenly})


def _brief_front(front: Front) -> list[Section]:
    rows = [
        [f"{point} *" if point == front.compromise else str(point), *front.points[point - 1]]
        for point in _spread_of_points(front, _POINTS_IN_TERMINAL)
    ]
    table = Table("Points of the front", ["Point", *front.objectives], rows, digits=7)
    another = f"forebay simulate RUN --point {len(front.points)}"
    return [
        Section("The trade-off", _describe_front(front), [table]),
        Section("The compromise", [f"* The compromise, shown below. For another: {another}"]),
    ]
