"""A basin's values for one batch: the candidates' where they set them, today's elsewhere."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import RECORD, ScenarioSet
from forebay.framework.contracts.values import Values, batch_size, pick
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, suggest
from forebay.framework.expressions.programs import Programs
from forebay.scenarios.time.units import Unit
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_graph import formula_graph
from forebay.simulators.basin.model.formula_inputs import owner_of
from forebay.simulators.basin.model.irrigation import Irrigation
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.values import factor_profile, is_share
from forebay.simulators.basin.running.batch_formulas import formulas_in, values_that_follow
from forebay.simulators.basin.running.known_values import evaluate_known, known_values


def not_finite_message(path: str, when: str) -> str:
    hint = "Look for a division by 0, or a root or log of a negative number."
    return f'{when}, the formula of "{path}" is not a finite number. {hint}'


class Inputs:
    """The value of every path for one batch of candidates, over a set of scenarios.

    Call it with a path to get a profile in the basin's units. `today`, if given, holds the basin's
    own values over the same scenarios, and is reused for those that the batch leaves alone.
    """

    def __init__(
        self,
        model: BasinModel,
        values: Values,
        scenarios: ScenarioSet,
        today: "Inputs | None" = None,
    ) -> None:
        self.model = model
        self.scenarios = scenarios
        self.candidates = batch_size(values)
        self.months = model.timeline.months
        self.failures: dict[int, str] = {}  # of candidates whose values are out of range
        self._values = values
        self._today = today
        self.changed = bool(values)
        self._profiles: dict[str, Profile] = {}
        self._not_finite: dict[str, dict[int, str]] = {}
        for path in values:
            if path not in model.kinds:
                remedy = suggest(path, model.kinds, "paths")
                raise input_error(f'the basin has no path "{path}"', remedy, code=Code.UNKNOWN_PATH)
        self._following = values_that_follow(model, {*values, *scenarios.values})
        self.programs = formulas_in(model, values, scenarios, self._following)  # by path
        self.graph = formula_graph(model, self.programs)
        # The paths that the batch sets, and those of the formulas that depend on them.
        self.affected = self.graph.affected_by(values)
        # A reservoir's other values may be shares of these, or be clipped by them.
        self._resized = {owner_of(x) for x in self.affected if x.endswith((".capacity", ".dead"))}
        for path in (*values, *self.programs):
            self.as_given(path)
            if broken := self._holder(path)._not_finite.get(path):
                rows = range(self.candidates) if -1 in broken else broken
                self.failures = {row: broken.get(row) or broken[-1] for row in rows} | self.failures

    def _fail_out_of_range(self, path: str, profile: Profile) -> Profile:
        """Mark the candidates whose values are out of range as failed, and put 0 in their place."""
        kind, data = self.model.kinds[path], profile.data
        if data.size == 1 and kind.least <= data.item() <= kind.most:  # as a formula's factor is
            return profile
        if (allowed := kind.allows(data)).all():
            return profile
        for row in np.flatnonzero(~allowed.all(axis=(1, 2))).tolist():
            number = profile.data[row][~allowed[row]][0]
            self.failures.setdefault(row, f"{path} cannot be {number:g}")
        return Profile(np.where(allowed, profile.data, 0.0), profile.cycle)

    def __call__(self, path: str) -> Profile:
        if path in self.graph.stepwise and not path.endswith(".release"):
            problem = f'"{path}" has a formula that depends on the run, and it is needed beforehand'
            remedy = "Use the network simulator, or give that value without storages or past flows."
            raise input_error(problem, remedy, code=Code.UNSUITABLE_SIMULATOR)
        return self.as_given(path)

    def as_given(self, path: str) -> Profile:
        """Give a value; or for a formula that is simulated, what its result is multiplied by."""
        if (holder := self._holder(path)) is not self:
            return holder.as_given(path)
        if path not in self._profiles:
            profile = self._apply_factors(path)
            if path in self.programs and not self.is_simulated(path):
                profile = self._work_out(path, profile)
            self._profiles[path] = self._clip_to_capacity(path, profile)
        return self._profiles[path]

    def is_simulated(self, path: str) -> bool:
        """Tell whether a value is a formula that is worked out in the course of the run."""
        return path in self.graph.stepwise or (path in self.programs and path.endswith(".release"))

    def differs(self, path: str) -> bool:
        """Tell whether the batch may give a path other numbers than the basin does."""
        return path in self.affected or path.partition(".")[0] in self._resized

    def changed_by_scenarios(self) -> set[str]:
        """Give the paths that may differ by scenario, other than by reading a column."""
        changed = self.graph.affected_by([*self.scenarios.values, *self.scenarios.scales])
        resized = {owner_of(x) for x in changed if x.endswith((".capacity", ".dead"))}
        return changed | {path for path in self.model.kinds if owner_of(path) in resized}

    def _holder(self, path: str) -> "Inputs":
        return self._today if self._today and not self.differs(path) else self

    def _work_out(self, path: str, factor: Profile) -> Profile:
        """Work out a formula that needs nothing of the run, and note where it is not finite."""
        leaves = [known_values(each, self).data for each in self.graph.inputs[path]]
        with np.errstate(all="ignore"):
            numbers = evaluate_known(self.programs[path], leaves) * factor.by_step(self.months)
        broken, kind = ~np.isfinite(numbers), self.model.kinds[path]
        for row in np.flatnonzero(broken.any(axis=(1, 2))).tolist():
            scenario, step = np.argwhere(broken[row])[0].tolist()
            message = not_finite_message(path, self.when(scenario, step))
            self._not_finite.setdefault(path, {})[row if len(numbers) > 1 else -1] = message
        return Profile(np.clip(np.where(broken, 0.0, numbers), kind.least, kind.most), Cycle.STEP)

    def when(self, scenario: int, step: int) -> str:
        """Begin a message with a step's date, and with its scenario if that is not the record."""
        label = self.scenarios.labels[scenario]
        return f"On {self.model.timeline.label(step)}" + f' in scenario "{label}"' * (
            label != RECORD
        )

    def factors(self, path: str) -> Profile | None:
        """Return what the scenarios multiply a value by, if anything."""
        if (scales := self.scenarios.scales.get(path)) is None:
            return None
        return factor_profile(scales)

    def _apply_factors(self, path: str) -> Profile:
        profile = self._given_value(path)
        if (factors := self.factors(path)) is None:
            return profile
        (numbers, by), cycle = align_profiles((profile, factors), self.months)
        return Profile(numbers * by, cycle)

    def unit_of(self, path: str, scenario: int) -> Unit | None:
        """Return the unit in which the first candidate's value is written, in one scenario."""
        if path in self._values:
            written = pick(self._values[path], 0)
        elif path in self.scenarios.values:
            written = pick(self.scenarios.values[path], scenario)
        else:
            return self.model.values[path].unit if path in self.model.values else None
        return self.model.reader.read(written, self.model.kinds[path]).unit

    def is_share(self, path: str) -> Profile:
        """Give 1 where a value is written in %, by candidate and scenario, and otherwise 0."""
        reader, kind = self.model.reader, self.model.kinds[path]
        batch = self._values.get(path, self.scenarios.values.get(path))
        if batch is None:
            units = [self._following.get(path, self.model.values[path]).unit]
        elif isinstance(batch, Mapping):
            units = [reader.converter.unit(batch["unit"], kind) if "unit" in batch else None]
        else:
            units = [reader.read(x, kind).unit for x in batch] if batch.dtype == object else [None]
        flags = np.array([*map(is_share, units)], dtype=float)
        return Profile(
            flags.reshape((-1, 1, 1) if path in self._values else (1, -1, 1)), Cycle.STEP
        )

    def _by_scenario(self, path: str) -> Profile:
        """Return a value that the scenarios set, reading each distinct one only once."""
        reader, kind, given = self.model.reader, self.model.kinds[path], self.scenarios.values[path]
        if given.dtype != object:
            plain = reader.batch(given, kind, self.scenarios, self)
            return Profile(plain.data.swapaxes(0, 1), plain.cycle)
        texts = np.array([repr(each) for each in given])
        _, firsts, which = np.unique(texts, return_index=True, return_inverse=True)
        read = [reader.read(x, kind, path) for x in given[firsts]]
        if any(value.formula is not None for value in read):
            remedy = "Write one formula in the basin, and vary a parameter that it uses."
            problem = "a value that the scenarios vary cannot be a formula"
            raise input_error(problem, remedy, path, code=Code.KEY_NOT_APPLICABLE)
        each = [reader.profile(value, self.scenarios, self) for value in read]
        arrays, cycle = align_profiles(each, self.months)
        data = np.empty(np.broadcast_shapes((1, len(given), 1), *{x.shape for x in arrays}))
        for at, array in enumerate(arrays):
            data[:, which == at] = np.broadcast_to(array, data.shape)[:, which == at]
        return Profile(data, cycle)

    def _given_value(self, path: str) -> Profile:
        model = self.model
        if path in self._values:
            with errors_at(path):
                batch = model.reader.batch(
                    self._values[path], model.kinds[path], self.scenarios, self
                )
            return self._fail_out_of_range(path, batch)
        if path in self.scenarios.values:
            return self._by_scenario(path)
        if path in model.values:
            value = self._following.get(path, model.values[path])
            return model.reader.profile(value, self.scenarios, self)
        owner, _, key = path.rpartition(".")
        if key == "initial":  # a reservoir starts full, whatever its capacity is set to
            return self(f"{owner}.capacity").first_step(self.months)
        if key == "lift_above" and not self.is_simulated(f"{owner}.below"):
            return self(f"{owner}.below")
        if path in model.drought_plan_paths and key != "lift_above":
            return Profile.constant(0.0)
        if key == "min_level":
            return Profile.constant(-np.inf)
        return Profile.constant(0.0 if key in ("loss", "min_release") else np.inf)  # none; no limit

    def _clip_to_capacity(self, path: str, profile: Profile) -> Profile:
        """Clip a dead or initial storage to the capacity, which a candidate may have lowered."""
        owner, _, key = path.rpartition(".")
        if key not in ("dead", "initial") or owner not in self.model.reservoirs:
            return profile
        capacity = self(f"{owner}.capacity")
        if key == "initial":
            profile = profile.first_step(self.months)
            capacity = Profile(capacity.data.max(axis=-1, keepdims=True), Cycle.CONSTANT)
        arrays, cycle = align_profiles((profile, capacity), self.months)
        return Profile(np.minimum(*arrays), cycle)

    @cached_property
    def formulas(self) -> dict[str, Programs]:
        """The release formulas, by reservoir."""
        paths = {name: f"{name}.release" for name in self.model.reservoirs}
        return {name: self.programs[path] for name, path in paths.items() if path in self.programs}

    def cut_in_force(self, paths: Sequence[str], stage: int) -> str | None:
        """Choose among a trigger's cuts. A stage with none of its own has the next milder one's."""
        return next((path for path in reversed(paths[:stage]) if self.has(path)), None)

    def has(self, path: str) -> bool:
        """Tell whether the basin, the scenarios or the batch give this path a value."""
        return path in self._values or path in self.model.values or path in self.scenarios.values

    def was_clipped(self, path: str) -> bool:
        """Tell whether a dead or initial storage has been cut down to the capacity."""
        if path in self.programs:
            return False  # a formula is clipped in the same way wherever it is written
        asked = self._given_value(path)
        asked = asked.first_step(self.months) if path.endswith(".initial") else asked
        return bool((asked.by_step(self.months) > self.by_step(path)).any())

    def by_step(self, path: str) -> Floats:
        return self(path).by_step(self.months)

    def _demand(self, name: str) -> Profile:
        if name in self.model.districts:
            return Profile(Irrigation(self.model, name, self.by_step).required, Cycle.STEP)
        return self(self.model.demands[name].path)

    def required(self, demands: list[str]) -> Floats:
        """Return what these demands ask for together, on (candidate, scenario, every step)."""
        profiles = [self._demand(name) for name in demands]
        arrays, cycle = align_profiles(profiles, self.months)
        total = Profile(sum(arrays[1:], start=arrays[0]), cycle).by_step(self.months)
        return np.ascontiguousarray(np.broadcast_to(total, (*total.shape[:2], len(self.months))))
