"""Why a run failed, in words."""

from threading import Lock

from forebay.simulators.basin.running.inputs import Inputs, not_finite_message
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.step import CHECK_FAILED, TRAPPED, UNSETTLED
from forebay.simulators.network.step_plan import StepPlan


class FailureMessages:
    def __init__(self, layout: Layout, plan: StepPlan, engine: str) -> None:
        self._layout, self._checks, self._engine = layout, plan.checks, engine
        self._conflicts: dict[tuple[int, ...], int] = {}
        self._numbering = Lock()

    def number_of(self, conflict: tuple[int, ...]) -> int:
        """Number some limits that cannot all hold, since the time loop passes on only numbers."""
        with self._numbering:
            return self._conflicts.setdefault(conflict, len(self._conflicts) + 1)

    def message(
        self, inputs: Inputs, scenario: int, ending: float, step: float, where: float, amount: float
    ) -> str:
        """Word the failure of a run, from the four numbers that the time loop left for it."""
        layout, model = self._layout, self._layout.model
        when = inputs.when(scenario, int(step))
        if ending == CHECK_FAILED:
            return self._failed_check(when, int(where), int(amount))
        volume = f"{abs(amount):.6g} {model.units['volume'].text}"
        if ending == TRAPPED:
            name = layout.nodes[int(where)]
            if name in layout.releases:
                return (
                    f'{when}, {volume} cannot leave "{name}", which is full, and whose links '
                    'carry no more than its release. Give it "spill_to".'
                )
            if name in layout.with_gates or model.limits:
                return (
                    f'{when}, {volume} cannot leave "{name}" within its max_release or the limits. '
                    'Give it "spill_to", or another way out.'
                )
            remedy = {
                "reservoir": 'Give it "spill_to", link',
                "demand": "Put a junction before it, and link",
            }
            return (
                f'{when}, {volume} cannot leave "{name}". {remedy.get(model.nodes[name], "Link")} '
                "it to an outlet, or raise the capacity of its links."
            )
        if (
            ending == UNSETTLED
            and (gauge := int(where) - (layout.unknowns - len(layout.gauges))) >= 0
        ):
            kind, name = layout.gauges[gauge]
            return (
                f'{when}, the {kind} of "{name}" did not settle, because a formula that uses it '
                f"also changes it. Use {kind}({name})[-1], or add a spillway."
            )
        if ending == UNSETTLED:
            owners = [*layout.reservoirs, *(transfer.owner for transfer in layout.transfers)]
            name = owners[int(where)]
            return (
                f'{when}, the evaporation, return, spill or loss of "{name}" did not settle: it is '
                f"still {volume} off. Look for water that comes back to where it came from."
            )
        return f"{when}, the {self._engine} engine found no allocation. Try another with --engine."

    def _failed_check(self, when: str, check: int, conflict: int) -> str:
        limits = self._layout.model.limits
        if check < len(self._checks):
            name = self._checks[check].name
            return not_finite_message(next((x.text for x in limits if x.label == name), name), when)
        with self._numbering:
            rows = list(self._conflicts)[conflict - 1]
        texts = list(dict.fromkeys(f'"{limits[row].text}"' for row in rows))
        what = (
            f"the limits {' and '.join(texts)} cannot all"
            if texts[1:]
            else f"the limit {texts[0]} cannot"
        )
        return (
            f"{when}, {what} hold with the water that there is. Give the water another way, or "
            "write a flow that is only wished for as a min_flow."
        )
