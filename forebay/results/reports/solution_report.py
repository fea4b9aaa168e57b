"""The report of a simulation, and the sections that a run's report shares with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from forebay.framework.formatting import format_number
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.goal_scores import ConstraintCheck, GoalScores, ObjectiveScore
from forebay.results.analysis.solution import Solution, is_a_plan
from forebay.results.files.study_folders import study_without_folders
from forebay.results.reports import solution_tables, wording
from forebay.results.reports.decision_tables import decision_section
from forebay.results.reports.future_report import future_section
from forebay.results.reports.reproduction import UNSAVED, command_line, reproduction_section
from forebay.results.reports.rule_sections import formula_section
from forebay.results.reports.sections import Section, Table, without_blanks
from forebay.results.reports.service_report import service_section

_MOST_OUTPUTS = 40  # in the terminal


@dataclass(frozen=True)
class SimulationFindings:
    solution: Solution
    groups: Groups
    file: str

    def to_dict(self) -> dict[str, Any]:
        return self.solution.to_dict()

    def sections(self, brief: bool = False) -> list[Section]:
        if brief:
            return self._brief_sections()
        values = stored_input(self.groups, "values")
        sections = [
            self._finding(),
            decision_section("Values set", self.solution, values, [], self.groups),
            formula_section(self.groups),
            *operation_sections(self.solution, None, self.groups, self.file),
            reproduce_solution(self.solution, self.groups, self.file),
        ]
        return list(filter(None, sections))

    def _brief_sections(self) -> list[Section]:
        solution = self.solution
        objectives = solution.goals.objectives
        overs = wording.objective_overs([each.over for each in objectives])
        scores = [[x.name, x.value, over] for x, over in zip(objectives, overs, strict=True)]
        goals = [
            without_blanks("Objectives", ["Objective", "Value", "Over"], scores, digits=7),
            constraint_table(solution.goals.constraints, ""),
            solution_tables.free_value_table(solution),
        ]
        outputs = solution_tables.output_table(solution)
        operation = [
            solution_tables.main_index_table(solution),
            solution_tables.storage_table(solution).for_terminal(7, "Storage"),
            solution_tables.hydropower_table(solution).for_terminal(5),
            solution_tables.pump_table(solution).for_terminal(5),
            solution_tables.yearly_mean_table(solution),
            solution_tables.negative_inflow_table(solution).for_terminal(7),
            replace(outputs, rows=outputs.rows[:_MOST_OUTPUTS]).for_terminal(7),
        ]
        means = wording.describe_means(
            solution.scenarios,
            *[wording.WORST_FAILURE_IS_A_MEAN] * bool(solution.demands),
            *[wording.LOWEST_IS_OF_ANY] * bool(solution.storages or solution.plants),
            *[wording.HIGHEST_IS_OF_ANY] * bool(solution.pumps),
            *[wording.EXTREMES_ARE_OF_ANY] * bool(solution.outputs),
        )
        return [
            Section("The finding", [wording.describe_period(solution), *means], goals),
            Section("The operation", [wording.describe_replay(solution)], operation),
            *service_and_future(solution, None, brief=True),
        ]

    def _finding(self) -> Section:
        solution, goals = self.solution, self.solution.goals
        paragraphs = [
            "" if goals.feasible else "Not every constraint holds.",
            *(describe_objective(each) for each in goals.objectives),
            describe_supply(solution),
            wording.describe_replay(solution),
        ]
        tables = [
            objective_table(goals.objectives, {"Value": goals.scores}),
            constraint_table(constraints_of_note(goals), "It"),
        ]
        return Section("The finding", paragraphs, tables)


def objective_table(
    objectives: Sequence[ObjectiveScore], columns: Mapping[str, Mapping[str, Any]], note: str = ""
) -> Table:
    """Tabulate the objectives. Each of the `columns` has its scores by the objectives' names."""
    overs = wording.objective_overs([each.over for each in objectives])
    rows = [
        [x.name, wording.better_direction(x), *(c.get(x.name) for c in columns.values()), over]
        for x, over in zip(objectives, overs, strict=True)
    ]
    header = ["Objective", "Better is", *columns, "Over"]
    return without_blanks("Objectives", header, rows, left=2, digits=5, note=note)


def constraint_table(
    constraints: Sequence[ConstraintCheck], heading: str, **earlier: GoalScores
) -> Table:
    """Tabulate whether each constraint holds, after a column for each `earlier` policy."""
    rows = [
        [
            each.text,
            *(wording.describe_violation(x.violation_of(each)) for x in earlier.values()),
            wording.describe_violation(each.violation),
            over,
        ]
        for each, over in zip(constraints, wording.constraint_overs(constraints), strict=True)
    ]
    return without_blanks("Constraints", ["Constraint", *earlier, heading, "Over"], rows)


def constraints_of_note(goals: GoalScores) -> list[ConstraintCheck]:
    """Leave out the horizon simulator's check on itself, unless it fails."""
    from forebay.simulators.horizon.simulator import DEVIATION

    return [x for x in goals.constraints if x.violation or x.text != f"{DEVIATION} <= 0"]


def describe_objective(objective: ObjectiveScore, today: float | None = None) -> str:
    meaning = f"{wording.better_direction(objective)} is better"
    if objective.over.kind != "mean":
        meaning = f"{wording.describe_over(objective.over)}; {meaning}"
    return f"{objective.name} ({meaning}) {describe_change(today, objective.value)}."


def describe_change(before: float | None, after: float) -> str:
    if before is None:
        return f"is {format_number(after, 4)}"
    if format_number(before, 4) == format_number(after, 4):
        return f"stays at today's {format_number(after, 4)}"
    share = f", by {format_number(100 * abs(after / before - 1), 2)}%" if before else ""
    verb = "falls" if after < before else "rises"
    return f"{verb} from {format_number(before, 4)} today to {format_number(after, 4)}{share}"


def describe_supply(found: Solution, today: Solution | None = None) -> str:
    """Say how much of all the demand is supplied, how often, and how badly the worst step fails."""
    if not found.demands:
        return ""

    def shares(solution: Solution) -> list[str]:
        whole = next(iter(solution.indices.values()))
        each = whole["volume_reliability"], whole["reliability"], solution.worst_step
        return [f"{share:.1%}" for share in each]

    texts = shares(found)
    if today:
        texts = [
            f"{now} (today {before})" for now, before in zip(texts, shares(today), strict=True)
        ]
    supplied, reliability, worst = texts
    if found.scenarios.total == 1:
        return (
            f"Of all the water asked for, {supplied} is supplied. Every demand is met in "
            f"{reliability} of the steps, and the worst step is {worst} short."
        )
    average = "a weighted average" if found.scenarios.unequal else "average"
    return (
        f"On {average} over the {wording.describe_scenarios(found.scenarios)}, {supplied} of all "
        f"the water asked for is supplied, and every demand is met in {reliability} of the steps. "
        f"The worst step of any scenario is {worst} short."
    )


def service_and_future(found: Solution, today: Solution | None, brief: bool) -> list[Section]:
    """Give the levels of service and the requirements by year, where the result has them."""
    rules = solution_tables.by_rule(found, today)
    service = service_section({rule: each.service for rule, each in rules.items()}, brief=brief)
    if service and not brief:
        from forebay.results.reports.basin_sections import trigger_pictures

        service = replace(service, pictures=trigger_pictures(found, today))
    by_year = {rule: each.by_year for rule, each in rules.items()}
    return list(filter(None, [service, future_section(by_year, found.scenarios.counted, brief)]))


def operation_sections(
    found: Solution, today: Solution | None, groups: Groups, file: str
) -> list[Section]:
    """Return the page's sections on how the basin, or another model, was run."""
    if "basin" not in groups["/inputs"]:
        return [Section("The model's outputs", tables=[solution_tables.output_table(found)])]
    from forebay.results.reports.basin_sections import basin_sections
    from forebay.results.reports.plan_sections import plan_sections

    of_plan = plan_sections(found, today, groups) if is_a_plan(found.dataset) else []
    of_stages = service_and_future(found, today, brief=False)
    return [*of_plan, *of_stages, *basin_sections(found, today, groups, file)]


def reproduce_solution(
    solution: Solution,
    groups: Groups,
    file: str,
    commands: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Section:
    about = wording.describe_period(solution)
    if solution.scenarios.total > 1:
        about += f", in {wording.describe_scenarios(solution.scenarios)}"
    study = study_without_folders(stored_input(groups, "study"))
    if file == UNSAVED:
        file = "result.nc"
        notes = [f'This result has no file yet. In Python, its save("{file}") writes one.', *notes]
    commands = [command_line("simulate", file), *commands]
    return reproduction_section(groups, commands, study, about, *notes)
