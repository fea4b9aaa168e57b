"""Reading a basin's `parameters` and its `limits`."""

from collections.abc import Iterator

from forebay.framework.error_codes import Code
from forebay.framework.files.documents import Place
from forebay.simulators.basin.model.basin_model import Limit, group_members
from forebay.simulators.basin.model.durations import is_a_time
from forebay.simulators.basin.model.formula_inputs import FIXED_WORDS, BasinNames
from forebay.simulators.basin.model.limits import read_limits
from forebay.simulators.basin.model.parameters import parameter_kind, written_behind
from forebay.simulators.basin.model.value_forms import without_unit
from forebay.simulators.basin.model.value_kinds import DURATION, ValueKind
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.names import check_name


def parameter_kinds(place: Place, reader: ValueReader | None) -> dict[str, ValueKind]:
    """Tell the reader of the parameters, and find what each one measures."""
    entries, kinds = place.entries(), {}
    if reader is not None:
        reader.parameters = {name: entry.value for name, entry in entries.items()}
    for name, entry in entries.items():
        check_name(name, entry, reserved=("time", "units", *FIXED_WORDS))
        kinds[name] = parameter_kind(None)
        with entry.collecting():
            if reader is not None:
                source, written = written_behind(name, reader.parameters)
                own = reader.parameters[source]
                combine = own.get("combine") if isinstance(own, dict) else None
                unit = without_unit(written, reader.series)[1]
                kinds[name] = DURATION if is_a_time(unit) else parameter_kind(unit, combine)
    return kinds


def check_parameter_names(place: Place, basin: BasinNames) -> None:
    groups = {*group_members(basin.reservoirs), *group_members(basin.demands)}
    for name, entry in place.entries().items():
        if name in basin.nodes or name in basin.links or name in groups:
            problem = f'"{name}" is already the name of a node, a link or a group'
            entry.fault(problem, "Give the parameter a name of its own.", code=Code.DUPLICATE)


def limits_at(place: Place, basin: BasinNames) -> Iterator[tuple[Limit, Place]]:
    for at, entry in enumerate(place.items()):
        with entry.collecting():
            limits = read_limits(entry.value, f"limits[{at}]", basin)
            yield from ((limit, entry) for limit in limits)
