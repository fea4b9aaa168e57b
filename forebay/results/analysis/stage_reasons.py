"""Why a demand was cut in one step: the stage in force, and what set it off."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from forebay.simulators.basin.model.triggers import ON_THE_LINE, Trigger
from forebay.simulators.basin.running.inputs import Inputs


class StagesInStep:
    """Reads one scenario's stages up to a step.

    Args:
        run: That scenario's part of the result.
        value: Gives a path's number in the step.
    """

    def __init__(
        self, inputs: Inputs, run: xr.Dataset, step: int, value: Callable[[str], float]
    ) -> None:
        self._inputs, self._model, self._step, self._value = inputs, inputs.model, step, value
        self._run = run.isel(time=slice(step + 1))

    def cut_reasons(self, demand: str) -> Iterator[tuple[str, str]]:
        """Yield each trigger whose cut is the one that holds, with its explanation."""
        own = self._model.demands[demand]
        whole = self._run["required"].sel(demand=demand).values[-1]
        cuts = {name: self._cut(name, paths, whole) for name, paths in own.cuts.items()}
        for name, cut in cuts.items():
            if 0 < cut == max(cuts.values()):
                trigger, volume = self._model.triggers[name], self._model.units["volume"].text
                stage = trigger.stages[self._stages(name)[-1] - 1].name
                opening = f'The stage "{stage}" of "{name}" cut the demand by {cut:.6g} {volume}.'
                yield name, f"{opening} {self._cause(trigger)}{self._why_not_lifted(trigger)}"

    def _stages(self, trigger: str) -> list[int]:
        return list(self._run["stage"].sel(trigger=trigger).values.tolist())

    def _cut(self, trigger: str, paths: tuple[str, ...], whole: float) -> float:
        if (path := self._inputs.cut_in_force(paths, self._stages(trigger)[-1])) is None:
            return 0.0
        is_share = self._inputs.is_share(path).data.item()
        return min(self._value(path) * (whole if is_share else 1.0), whole)

    def _watched_and_line(self, trigger: Trigger, step: int) -> tuple[float, float]:
        stage = trigger.stages[self._stages(trigger.name)[step] - 1]
        own = self._run.isel(time=step).sel(trigger=trigger.name)
        line = own["stage_line"].sel(trigger_stage=f"{trigger.name}.{stage.name}")
        return own["watched"].item(), line.item()

    def _with_unit(self, trigger: Trigger, number: float) -> str:
        return f"{number:.6g} {self._run['watched_unit'].sel(trigger=trigger.name).item()}".strip()

    def _first_step(self, trigger: Trigger) -> int:
        """Find where the stage in force began, or a deeper one that it has followed."""
        stages = np.array(self._stages(trigger.name))
        return int(np.flatnonzero(stages < stages[-1]).max(initial=-1)) + 1

    def _watch(self, trigger: Trigger) -> str:
        programs = self._inputs.programs.get(trigger.watch)
        return programs[0] if programs else "what is watched"

    def _cause(self, trigger: Trigger) -> str:
        stages, first = self._stages(trigger.name), self._first_step(trigger)
        if first == 0 and trigger.initial >= stages[-1]:
            return "It has been in force since the start of the run."
        watched, line = (
            self._with_unit(trigger, x) for x in self._watched_and_line(trigger, first)
        )
        began = "It began"
        if stages[first] > stages[-1]:
            began = f'It follows "{trigger.stages[stages[first] - 1].name}", which began'
        date, watch = self._model.timeline.label(first), self._watch(trigger)
        return f"{began} on {date}, when {watch} was {watched}, under the line of {line}."

    def _why_not_lifted(self, trigger: Trigger) -> str:
        watched, line = self._watched_and_line(trigger, self._step)
        stage = trigger.stages[self._stages(trigger.name)[-1] - 1]
        if watched < line - ON_THE_LINE * abs(line):
            return ""
        if not trigger.reviews(self._model.timeline)[self._step]:
            return " It cannot be lifted before the next review."
        if self._step - self._first_step(trigger) < self._value(stage.min_duration):
            return " It has not yet lasted its min_duration."
        now, lift = (self._with_unit(trigger, x) for x in (watched, self._value(stage.lift_above)))
        return f" It is lifted at {lift}, and {self._watch(trigger)} is now {now}."
