"""A step's plan as the flat arrays that compiled code takes."""

import numpy as np

from forebay.simulators.network import assignments as act
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.step_outputs import Addends, StepOutputs
from forebay.simulators.network.step_plan import Assignment, StepPlan


def build_assignments(plan: StepPlan, layout: Layout, outputs: StepOutputs) -> act.Assignments:
    addends: Addends = []

    def with_places(each: Assignment) -> Assignment:
        if each.action == act.GUESS:
            return each._replace(
                a=layout.unknowns - len(layout.gauges) + layout.gauges.index(each.a)
            )
        if each.action == act.MEASURE:
            first = len(addends)
            addends.extend(outputs.addends(*each.a))
            return each._replace(a=first, b=len(addends))
        if each.action == act.SHOW:
            return each._replace(target=outputs.addends(*plan.shown[each.target])[0][0])
        return each

    rows = [with_places(each) for phase in plan.phases for each in phase]
    curves = np.array(plan.curves, dtype=float).reshape(-1, 2).T.copy()
    action, target, a, b, c = np.array(rows, dtype=np.int64).reshape(-1, 5).T.copy()
    return act.Assignments(
        size=len(rows),
        first=np.cumsum([0, *map(len, plan.phases)], dtype=np.int64),
        action=action,
        target=target,
        a=a,
        b=b,
        c=c,
        waits_until=plan.waits_until,
        checks=len(plan.checks) + bool(layout.model.limits),
        least=np.array([check.least for check in plan.checks], dtype=float),
        most=np.array([check.most for check in plan.checks], dtype=float),
        curve_storage=curves[0],
        curve_level=curves[1],
        addend=np.array([at for at, _ in addends], dtype=np.int64),
        addend_sign=np.array([sign for _, sign in addends], dtype=float),
    )
