"""`system_yield`: the largest demand that a basin can supply under its rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.loading import StudyInput, give_warnings, invalid_argument, load_spec
from forebay.commands.system_yield.findings import failure_curves, yield_facts
from forebay.commands.system_yield.requirements import met_in_full, nothing_unmet
from forebay.commands.system_yield.scan import Scan, YieldSearch
from forebay.commands.system_yield.trials import Trials
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError, errors_at, input_error, suggest, warn
from forebay.framework.files.documents import as_plain_data
from forebay.framework.formatting import TextResult, format_number, join_paragraphs
from forebay.results.analysis.failure_curves import FailureCurves
from forebay.results.analysis.levels_of_service import levels_of_service
from forebay.results.reports.service_report import service_section
from forebay.results.reports.terminal_text import write_text
from forebay.results.reports.yield_report import yield_text
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.studies.given_scenarios import GivenScenarios, scenarios_as_written
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.precedence import build_study_simulator
from forebay.studies.problem import resolve
from forebay.studies.spec import StudySpec

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Entry = str | Mapping[str, Any]  # as under a study's `constraints`


@dataclass(frozen=True)
class SystemYield(TextResult):
    """A yield. Print it, read its `facts`, or plot it."""

    _curves: FailureCurves = field(repr=False, compare=False)

    def plot(self) -> "Figure":
        """Plot the failures against the demand."""
        from forebay.results.plots.system_yield import yield_picture

        return yield_picture(self.facts, self._curves)


def system_yield(
    source: StudyInput,
    demand: str | None = None,
    require: Entry | Sequence[Entry] | None = None,
    scenarios: GivenScenarios | None = None,
    *,
    over: str | Mapping[str, float] | None = None,
    point: int | None = None,
    workers: int | None = None,
) -> SystemYield:
    """Find the largest factor on a demand up to which every requirement holds, by simulation.

    Args:
        source: A basin, a study as it stands, a run with the rule that it found, or its file.
        demand: A demand, a minimum flow or a group. It may be left out if there is only one demand.
        require: One comparison or several, each as a study writes a constraint. By default, every
            demand and minimum flow must get all that it is allowed.
        scenarios: To run in place of the study's: a file, or a set as a study writes it.
        over: How the scenarios are combined for the requirements that have no `over` of their own,
            such as "mean" or `{"share": 0.95}`. By default they must hold in every scenario.
        point: A point of a run's front, counted from 1.
        workers: How many scenarios to run at once; by default one for each core.

    Raises:
        InputError: If the input has mistakes, the demand is zero, or the simulator is unsuitable.
        RunError: If a simulation fails at a factor below any at which a requirement does.
    """
    where, spec = Workers.checked(workers, None), load_spec(source, "system_yield", point)
    if scenarios is not None:
        spec = spec.with_scenarios(scenarios_as_written(scenarios))
    with LiveSimulators() as live:
        simulator = _simulator_of_rules(spec, live)
        demand = _chosen_demand(demand, simulator.model)
        entries, defaults = _listed(require), nothing_unmet(simulator.model)
        spec = _with_requirements(spec, entries or list(defaults), over)
        problem = give_warnings(resolve(spec, live, in_blocks=True))
        # The other engines, one of which runs any basin that has limits, are far slower.
        is_compiled = getattr(simulator.options, "engine", "") in ("native", "simplex")
        is_slow = simulator.model.limits or not is_compiled
        with executor_for(problem, where) as executor, problem.spec.locating_faults():
            trials = Trials(problem, demand, executor)
            search = _search(trials, bool(is_slow))
            facts = yield_facts(trials, search, by_default=not entries)
            has_stages = simulator.model.triggers and facts["factor"]
            service = (
                levels_of_service(trials.stage_counts(facts["factor"])) if has_stages else None
            )
    if not trials.yearly.has_every_month:
        warn(
            "The scored steps cover less than a year, so the yearly volume assumes that the rest "
            "of the year has the same mean demand. Run at least one whole year.",
            code=Code.ASSUMPTION,
        )
    text = yield_text(facts, {} if entries else defaults, met_in_full(demand))
    if service:
        facts["levels_of_service"] = service.to_dict()
        at_the_yield = service_section({None: service}, "Levels of service at the yield")
        text = join_paragraphs(text, write_text([at_the_yield]))
    return SystemYield(facts, text, failure_curves(trials, search))


def _simulator_of_rules(spec: StudySpec, live: LiveSimulators) -> BasinSimulator:
    simulator = build_study_simulator(spec, live).of_a_basin
    if simulator is None:
        problem = "a yield needs a basin's demands, and this simulator does not run a basin"
        remedy = "Vary the model's own demand with forebay stress --vary, and --require."
    elif not simulator.allocates_each_step:
        problem = (
            f"a yield is found under a basin's rules, and the {spec.simulator.written['type']} "
            "simulator looks ahead instead of following them"
        )
        remedy = (
            "Use the network simulator, with no district, aquifer or carry_over. For the yield "
            "with perfect foresight, use forebay storage-yield."
        )
    else:
        return simulator
    raise spec.simulator.error(problem, remedy, code=Code.UNSUITABLE_SIMULATOR)


def _chosen_demand(name: Any, model: BasinModel) -> str:
    known = [*model.demands, *model.demand_groups]
    if name is None and len(only := model.nodes_of_type("demand") or known) == 1:
        return only[0]
    if name is None:
        remedy = suggest("", known, "demands and groups")
        raise input_error("say whose yield is wanted", remedy, "demand", code=Code.MISSING_KEY)
    if not isinstance(name, str):
        raise invalid_argument("demand", name, "the name of one demand or group")
    if name not in known:
        problem = f'there is no demand, minimum flow or group "{name}"'
        remedy = suggest(name, known, "demands and groups")
        raise input_error(problem, remedy, "demand", code=Code.UNKNOWN_NAME)
    return name


def _listed(require: Any) -> list[Any]:
    given = as_plain_data(require)
    return [] if given is None else given if isinstance(given, list) else [given]


def _with_requirements(spec: StudySpec, entries: list[Any], over: Any) -> StudySpec:
    if over is not None:
        shared = {"over": as_plain_data(over)}
        # It is read alone first, so that a mistake in it is reported once, and under its own name.
        alone = spec.constraints.with_argument([{"require": "0 <= 0"} | shared], ("over",))
        with errors_at("over"):
            alone.read(log := spec.new_log())
            log.raise_faults()
        entries = [shared | (x if isinstance(x, dict) else {"require": x}) for x in entries]
    return spec.with_argument("constraints", entries, ("require",))


def _search(trials: Trials, is_slow: bool) -> YieldSearch:
    search = YieldSearch(trials, is_slow)
    search.try_in_all([1.0, 0.0])
    if search.whole.seen[1.0].yearly == 0:
        raise input_error(
            f'"{trials.demand}" asks for no water in any scored step, so no factor can change it',
            "Give it a demand, such as 1, with the seasonal pattern that the yield should have.",
            "demand",
            code=Code.NOTHING_TO_DO,
        )
    search.settle_whole()
    _check_simulated(search.whole, trials.demand)
    search.look_beyond()
    search.settle_each()
    return search


def _check_simulated(scan: Scan, demand: str) -> None:
    """A simulation that fails shows neither that the requirements hold nor that they fail."""
    if (failure := scan.first_failure) is None or not (cause := scan.seen[failure].cause):
        return
    if holding := scan.holding:
        known = f"The requirements hold up to {format_number(holding[-1])} times its demand, but"
        when = "just beyond that"
    else:
        known, when = "Every demand up to the yield must be simulated, but", "with no demand"
    raise RunError(
        f'The yield of "{demand}" is not known. {known} the run fails {when}. {cause}',
        code=Code.SIMULATION_FAILED,
    )
