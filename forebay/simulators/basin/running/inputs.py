"""A basin's values for one batch: the candidates' where they set them, today's elsewhere."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Values, batch_size, pick
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, suggest
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Number
from forebay.scenarios.time.units import Unit
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.irrigation import Irrigation
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.value_kinds import RELEASE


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
        # A reservoir's other values may be shares of these, or be clipped by them.
        self._resized = {p.partition(".")[0] for p in values if p.endswith((".capacity", ".dead"))}
        self._profiles: dict[str, Profile] = {}
        for path in values:
            if path not in model.kinds:
                raise input_error(
                    f'the basin has no path "{path}"',
                    suggest(path, model.kinds, "paths"),
                    code=Code.UNKNOWN_PATH,
                )
            self(path)

    def _fail_out_of_range(self, path: str, profile: Profile) -> Profile:
        """Mark the candidates whose values are out of range as failed, and put 0 in their place."""
        allowed = self.model.kinds[path].allows(profile.data)
        if allowed.all():
            return profile
        for row in np.flatnonzero(~allowed.all(axis=(1, 2))).tolist():
            number = profile.data[row][~allowed[row]][0]
            self.failures.setdefault(row, f"{path} cannot be {number:g}")
        return Profile(np.where(allowed, profile.data, 0.0), profile.cycle)

    def __call__(self, path: str) -> Profile:
        if self._today and path not in self._values and path.partition(".")[0] not in self._resized:
            return self._today(path)
        if path not in self._profiles:
            self._profiles[path] = self._clip_to_capacity(path, self._apply_factors(path))
        return self._profiles[path]

    def factors(self, path: str) -> Profile | None:
        """Return what the scenarios multiply a value by, if anything."""
        scales = self.scenarios.scales.get(path)
        return None if scales is None else Profile(scales[None], Cycle.MONTH)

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

    def _by_scenario(self, path: str) -> Profile:
        """Return a value that the scenarios set, reading each distinct one only once."""
        reader, kind, given = self.model.reader, self.model.kinds[path], self.scenarios.values[path]
        if given.dtype != object:
            plain = reader.batch(given, kind, self.scenarios, self)
            return Profile(plain.data.swapaxes(0, 1), plain.cycle)
        texts = np.array([repr(each) for each in given])
        _, firsts, which = np.unique(texts, return_index=True, return_inverse=True)
        each = [reader.profile(reader.read(x, kind), self.scenarios, self) for x in given[firsts]]
        arrays, cycle = align_profiles(each, self.months)
        stacked = np.stack(np.broadcast_arrays(*arrays, np.empty((1, len(given), 1)))[:-1])
        return Profile(np.take_along_axis(stacked, which[None, None, :, None], axis=0)[0], cycle)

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
            return model.reader.profile(model.values[path], self.scenarios, self)
        owner, _, key = path.rpartition(".")
        if key == "initial":  # a reservoir starts full, whatever its capacity is set to
            return self(f"{owner}.capacity").first_step(self.months)
        if key == "min_level":
            return Profile.constant(-np.inf)
        return Profile.constant(0.0 if key == "loss" else np.inf)  # no loss, or no limit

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
        """The release formulas, by reservoir.

        A candidate that has numbers where others have formulas gets the formula 1, by which its
        numbers are multiplied.
        """
        found = {}
        for name in self.model.reservoirs:
            path, programs = f"{name}.release", None
            batch = self._values.get(path)
            if batch is None and path in self.model.values and path not in self.scenarios.values:
                programs = self.model.values[path].programs
            elif isinstance(batch, Mapping):
                programs = batch.get("formula")
            elif batch is not None and batch.dtype == object:
                trees = [self.model.reader.read(each, RELEASE).formula for each in batch]
                programs = (
                    Programs.of([tree or Number(1.0) for tree in trees]) if any(trees) else None
                )
            if programs is not None:
                found[name] = programs
        return found

    def has(self, path: str) -> bool:
        """Tell whether the basin, the scenarios or the batch give this path a value."""
        return path in self._values or path in self.model.values or path in self.scenarios.values

    def was_clipped(self, path: str) -> bool:
        """Tell whether a dead or initial storage has been cut down to the capacity."""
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
