"""The stages of the triggers, and what their cuts allow, as quantities of a step's plan."""

from collections.abc import Sequence
from functools import partial

from forebay.simulators.basin.model.basin_model import Demand
from forebay.simulators.basin.model.triggers import ON_THE_LINE, Stage, Trigger
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import FULLY_MET
from forebay.simulators.network.step_plan import Quantity, StepPlan, fixed

_NOT_IN_FORCE = -1  # in place of the steps that a stage has lasted


class PlannedStages:
    """Teaches a plan `stage`, `allowed`, and the `supply` of the demands that have cuts.

    Args:
        inputs: Any batch of those that the plan is for.
    """

    def __init__(self, plan: StepPlan, inputs: Inputs) -> None:
        self._plan, self._inputs, self._model = plan, inputs, inputs.model
        self.outputs = [("stage", name) for name in self._model.triggers]
        for trigger in self._model.triggers.values():
            plan.define("stage", trigger.name, partial(self._stage, trigger))
        # A whole group is summed alike, so that its supply equals what it is allowed to the digit.
        groups = {x.group for x in self._model.demands.values() if x.cuts} - {None}
        for name, demand in self._model.demands.items():
            if demand.cuts or demand.group in groups:
                plan.define("allowed", name, partial(self._allowed, demand))
                plan.define("supply", name, partial(self._supply, demand))
                self.outputs += [("allowed", name), ("supply", name)]

    def _stage(self, trigger: Trigger) -> Quantity:
        """Count the stages that hold. One holds with any deeper one, so the deepest comes first."""
        plan, lasted = self._plan, list[Quantity]()
        for number, stage in reversed(list(enumerate(trigger.stages, 1))):
            start = fixed(0 if trigger.initial >= number else _NOT_IN_FORCE)
            before = plan.carried(start, partial(lasted.__getitem__, len(lasted)))
            lasted.append(self._lasted(trigger, stage, before, lasted[-1:]))
        by_name = {f"x{at}": each for at, each in enumerate(lasted)}
        return plan.combine(" + ".join(f"({name} > 0)" for name in by_name), **by_name)

    def _lasted(
        self, trigger: Trigger, stage: Stage, before: Quantity, deeper: Sequence[Quantity]
    ) -> Quantity:
        """Plan how many steps the stage will have lasted by the end of this one."""
        plan = self._plan
        parts = {
            "watched": plan.value(trigger.watch),
            "below": self._line(stage.below),
            "least": plan.value(stage.min_duration),
            "before": before,
        }
        stays = "before < least"
        if self._inputs.has(stage.lift_above):
            stays, parts["lift"] = f"{stays} or watched < lift", self._line(stage.lift_above)
        holds = f"1 if watched < below else 0 if before < 0 else {stays}"
        if deeper:
            holds, parts["deeper"] = f"1 if deeper > 0 else {holds}", deeper[0]
        if trigger.review is not None:
            holds = f"({holds}) if reviewed else before >= 0"
            parts["reviewed"] = fixed(trigger.reviews(self._model.timeline))
        return plan.combine(f"max(before, 0) + 1 if ({holds}) else {_NOT_IN_FORCE}", **parts)

    def _line(self, path: str) -> Quantity:
        return self._plan.combine(f"line - {ON_THE_LINE} * abs(line)", line=self._plan.value(path))

    def _allowed(self, demand: Demand) -> Quantity:
        plan = self._plan
        whole = plan.value(demand.path)
        each = [self._left_by(trigger, paths, whole) for trigger, paths in demand.cuts.items()]
        by_name = {f"x{at}": left for at, left in enumerate(each or [whole])}
        return plan.combine(f"min({', '.join(by_name)})" if each[1:] else "x0", **by_name)

    def _left_by(self, trigger: str, paths: Sequence[str], whole: Quantity) -> Quantity:
        """Plan what one trigger's cut leaves. A stage with no cut has the next milder one's."""
        parts, text = {"stage": self._plan.defined("stage", trigger), "whole": whole}, "whole"
        for number, path in enumerate(paths, 1):
            if self._inputs.has(path):
                is_share = Quantity(partial(Inputs.is_share, path=path), frozenset([path]))
                parts[f"x{number}"] = self._plan.combine(
                    "max(whole - (cut * whole if is_share else cut), 0)",
                    whole=whole,
                    cut=self._plan.value(path),
                    is_share=is_share,
                )
                text = f"x{number} if stage >= {number} else {text}"
        return self._plan.combine(text, **parts)

    def _supply(self, demand: Demand) -> Quantity:
        """A river may carry more than its cut minimum flow, and that counts towards the whole."""
        plan, name = self._plan, demand.name
        got = plan.measured("tiers", name)
        if name in self._model.links:
            flow, whole = plan.measured("flow", name), plan.value(demand.path)
            got = plan.combine("min(flow, whole)", flow=flow, whole=whole)
        text = f"allowed if {FULLY_MET!r} * allowed < got < allowed / {FULLY_MET!r} else got"
        return plan.combine(text, got=got, allowed=plan.defined("allowed", name))
