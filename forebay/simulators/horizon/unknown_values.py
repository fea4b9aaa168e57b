"""The values that a programme cannot know beforehand, and how it refuses them."""

from collections.abc import Collection, Iterable

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.inputs import Inputs


class UnknownValues:
    """The paths whose numbers follow from the run, from a free value or from a decision.

    Args:
        free: The paths that are columns of the programme.
        undecided: The paths that a search would change, and that are not free.
    """

    def __init__(self, inputs: Inputs, free: Collection[str], undecided: Collection[str]) -> None:
        self._model, graph = inputs.model, inputs.graph
        self.undecided = undecided
        self._of_the_run = set(filter(inputs.is_simulated, inputs.programs))
        self._chosen = graph.affected_by(free)
        self.changing = graph.affected_by([*free, *undecided]) | self._of_the_run
        self._paths = {*(self.changing & inputs.programs.keys()), *undecided} - {*free}

    def __contains__(self, path: str) -> bool:
        return path in self._paths

    def error(self, path: str, for_a_bound: bool) -> InputError:
        """Say why a programme that needs this value cannot be built."""
        if path in self._of_the_run and path not in self.undecided:
            return InputError(_stepwise_fault(self._model, path, for_a_bound))
        cause = "a value that the programme chooses" if path in self._chosen else "a decision"
        problem = f'"{path}" is a formula that depends on {cause}, {_outcome(for_a_bound)}'
        remedy = f'Write "{path}" without that, or choose its own numbers directly.'
        return InputError(fault_at(self._model, path, problem, remedy, Code.NOT_LINEAR))


def refuse_stepwise(inputs: Inputs, paths: Iterable[str]) -> None:
    """Raise InputError for each of these values whose formula depends on the run."""
    if needed := sorted(inputs.graph.stepwise.intersection(paths)):
        raise InputError(*(_stepwise_fault(inputs.model, path, False) for path in needed))


def refuse_triggers(model: BasinModel) -> None:
    for name in model.triggers:
        problem = f'the stage of "{name}" follows from the run, and a programme cannot obey it'
        remedy = "Use the network simulator. For the best that any plan could do, use bound."
        raise InputError(fault_at(model, name, problem, remedy, Code.UNSUITABLE_SIMULATOR))


def used_paths(model: BasinModel, ignored: tuple[str, ...]) -> list[str]:
    """List the paths that a programme reads. A parameter counts only through those that use it."""
    unread = {*model.parameters, *model.drought_plan_paths}
    return [x for x in model.kinds if not x.endswith(ignored) and x not in unread]


def fault_at(model: BasinModel, path: str, problem: str, remedy: str, code: Code) -> Fault:
    """Make a fault at the line of a value or a limit."""
    if (place := model.places.get(path)) is None:
        return Fault(problem, remedy, code=code)
    return place.document.locate(place.key, problem, remedy, code=code)


def _stepwise_fault(model: BasinModel, path: str, for_a_bound: bool) -> Fault:
    problem = f'"{path}" is a formula that depends on the run, {_outcome(for_a_bound)}'
    remedy = "Write it with no storage and no earlier flow"
    remedy += "." if for_a_bound else ", or simulate the basin with the network simulator."
    return fault_at(model, path, problem, remedy, Code.UNSUITABLE_SIMULATOR)


def _outcome(for_a_bound: bool) -> str:
    return "so there is no bound" if for_a_bound else "and a programme must know it beforehand"
