"""One setting of a study: what was written, where it was written, and what it means."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, Key
from forebay.framework.files.documents import Document, Place

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Setting(Generic[T]):
    """A setting is read when it is first needed, and only once.

    So a setting that a command leaves out imports no plug-in and reports no fault.
    """

    document: Document
    key: Key
    reader: Callable[[Place], T]  # it records its faults in the place
    loaded: T | None = None  # its meaning, with the files that it names already read

    @property
    def written(self) -> Any:
        return self.document.root().at(*self.key).value

    @property
    def is_given(self) -> bool:
        written = self.written
        if isinstance(written, dict | list):
            return bool(written)
        return written is not None and written is not False

    @cached_property
    def _reading(self) -> tuple[T, Place]:
        place = Place(self.document, self.key, self.written, [], [])
        return self.reader(place) if self.loaded is None else self.loaded, place

    @property
    def meaning(self) -> T:
        return self._reading[0]

    def read(self, log: Place) -> T:
        """Give the meaning, and add any faults and warnings to those of `log`."""
        meaning, place = self._reading
        log.faults.extend(place.faults)
        log.warnings.extend(place.warnings)
        return meaning

    def place(self, log: Place) -> Place:
        """Give the place of this setting, at which faults join those of `log`."""
        return Place(self.document, self.key, self.written, log.faults, log.warnings)

    def error(self, problem: str, remedy: str, *key: str | int, code: Code) -> InputError:
        return InputError(self.document.locate((*self.key, *key), problem, remedy, code=code))

    def notice(self, problem: str, remedy: str, *key: str | int) -> Fault:
        """Say that a command has put something else in its place."""
        return self.document.locate((*self.key, *key), problem, remedy, code=Code.SETTING_REPLACED)

    def with_argument(self, value: Any, name: Key, inner: Key = ()) -> Self:
        """Put a caller's argument in its place, or at a key inside it. Faults name the argument."""
        document = self.document.with_value((*self.key, *inner), value, name)
        return replace(self, document=document, loaded=None)

    def rewritten(self, value: Any) -> Self:
        """Give it another value, whose faults still point to the same lines. None removes it."""
        data: Any = {} if value is None else {self.key[-1]: value}
        for part in reversed(self.key[:-1]):
            data = {part: data}
        return replace(self, document=replace(self.document, data=data), loaded=None)
