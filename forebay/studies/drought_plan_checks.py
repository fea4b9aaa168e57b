"""What a study may get wrong about its basin's drought plan."""

from typing import Any

from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.values import is_number, matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.files.documents import Place
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.values import is_share

NO_TRIGGERS = Fault(
    "stage() needs a trigger, and this basin has no triggers",
    'Add one under "triggers", at the top level of the basin, or leave stage() out.',
    code=Code.UNKNOWN_NAME,
)


def warn_of_cuts_as_volumes(decisions: Decisions, place: Place, model: BasinModel) -> None:
    """Bounds such as [0, 0.3] on a cut in % are likely to be meant as shares."""
    for decision in decisions.each:
        bounds = place.at(decision.name, "bounds")
        for path, target in decision.inputs.items():
            own = _bounds_of(path, bounds.value)
            if _is_a_cut_in_percent(path, target, model) and 0 < _highest_plain(own) <= 1:
                bounds.warn(
                    f'these bounds are volumes in {target.unit}, though "{path}" is a percentage '
                    "of its demand today",
                    'To search a share, write them with %, as in ["0%", "30%"]. For a volume, '
                    "write them with its unit.",
                    code=Code.SUSPICIOUS_VALUE,
                )
                break


def _bounds_of(path: str, written: Any) -> Any:
    if not isinstance(written, dict):
        return written
    return next((x for key, x in written.items() if matching_paths(str(key), [path])), None)


def _is_a_cut_in_percent(path: str, target: Input, model: BasinModel) -> bool:
    kind = model.kinds.get(path)
    return bool(kind and kind.demand and is_share(model.reader.read(target.today, kind).unit))


def _highest_plain(written: Any) -> float:
    """Give infinity if anything in it is not a plain number."""
    if isinstance(written, list) and written:
        return max(map(_highest_plain, written))
    return float(written) if is_number(written) else float("inf")
