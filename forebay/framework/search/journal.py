"""The scores of a search so far, from which it can be replayed after any crash.

The file is only ever added to. Each entry has a length and a checksum, so a partial one is dropped.
"""

import json
import os
import shutil
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import FileIO
from pathlib import Path
from time import monotonic
from typing import Any, Self

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scores import Scores
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError, file_error
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.files.machine_folders import text_without_folders
from forebay.framework.store.destinations import Destination
from forebay.framework.store.free_names import journal_path
from forebay.framework.store.locks import is_open_at

BatchKey = tuple[int, int]  # the count at which polish began or 0, and the batch's first number

_MAGIC = b"Forebay journal 1\n"
_FRAME = struct.Struct("<QI")  # an entry's length and checksum
_STAGE, _PART, _NOTE = b"L", b"P", b"N"
# After its kind: a checksum of the search's name, the batch's key, the counts of rows, objectives
# and constraints, and a checksum of the candidates. Then the rows, their scores, and the causes.
_PART_HEAD = struct.Struct("<IQQIIII")
_SECONDS_BETWEEN_SYNCS = 5.0  # against a power cut; a killed process loses nothing that it wrote


class Journal:
    """The journal beside a result file, whose lock covers it too.

    `stage` describes the stage of the search that was last begun, if there is one.
    """

    def __init__(self, result: Destination) -> None:
        self.path = journal_path(result.target)
        self.stage: dict[str, Any] | None = None
        self.notes: list[Any] = []  # as they were when it was opened
        self.search = ""  # the name of the running search, where a stage has several
        self._parts: dict[tuple[int, ...], list[bytes]] = defaultdict(list)
        self._synced = monotonic()
        try:
            self._file = FileIO(self.path, "a+")
        except OSError as error:
            problem = f"the journal cannot be written ({error.strerror})"
            raise file_error(
                self.path, problem, "Choose another name or folder.", code=Code.CANNOT_WRITE
            ) from None
        self._file.seek(0)
        raw = self._file.readall()
        if not _MAGIC.startswith(raw[: len(_MAGIC)]):
            self._file.close()
            remedy = "Move the file away, or choose another name for the result."
            raise file_error(
                self.path,
                "this file is not a journal that this version of Forebay reads",
                remedy,
                code=Code.UNSUPPORTED_FORMAT,
            )
        self._size = self._read_entries(raw)
        self.has_scores = bool(self._parts or self.notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Close the journal, and remove it if it has nothing to replay."""
        self._close(remove=not self.has_scores)

    def _close(self, remove: bool) -> None:
        remove = remove and self.is_in_place  # or else the file there is another run's
        self._file.close()
        if remove:
            with suppress(OSError):
                self.path.unlink()

    @property
    def is_in_place(self) -> bool:
        """False once it has been moved or removed, though it can still be written and read."""
        return is_open_at(self.path, self._file.fileno())

    def move_beside(self, result: Path) -> None:
        """Put the journal beside this result, whose lock is held. Raises OSError."""
        path = journal_path(result.resolve())
        if is_open_at(path, self._file.fileno()):
            return
        copy = FileIO(path, "x+")
        try:
            self._file.seek(0)
            with open(copy.fileno(), "wb", closefd=False) as buffered:
                shutil.copyfileobj(self._file, buffered)
            os.fsync(copy.fileno())
        except OSError:
            copy.close()
            path.unlink()
            raise
        self._close(remove=True)
        self.path, self._file = path, copy

    def _read_entries(self, raw: bytes) -> int:
        """Load the entries, and return the length in bytes of those that are intact."""
        at, end = len(_MAGIC), 0
        while at + _FRAME.size < len(raw):
            length, checksum = _FRAME.unpack_from(raw, at)
            entry = raw[at + _FRAME.size : at + _FRAME.size + length]
            if not entry or len(entry) < length or zlib.crc32(entry) != checksum:
                break
            if entry[:1] == _STAGE:
                self.stage, self.notes = json.loads(entry[1:]), []
                self._parts.clear()
            elif entry[:1] == _NOTE:
                self.notes.append(json.loads(entry[1:]))
            else:
                self._parts[_PART_HEAD.unpack_from(entry, 1)[:3]].append(entry)
            at = end = at + _FRAME.size + length
        return end

    def discard(self) -> None:
        self.stage, self.notes, self.has_scores, self._size = None, [], False, 0
        self._parts.clear()

    def begin(self, stage: Mapping[str, Any]) -> None:
        """Start a new stage. The scores of earlier stages will no longer be replayed."""
        self.stage = dict(stage)
        self._parts.clear()
        self._append(_STAGE + json.dumps(stage).encode())

    def note(self, data: Any) -> None:
        self._append(_NOTE + json.dumps(data).encode())
        self.has_scores = True

    def _full_key(self, key: BatchKey) -> tuple[int, ...]:
        return zlib.crc32(self.search.encode()), *key

    def add_scores(self, key: BatchKey, rows: Ints, candidates: Floats, part: Evaluation) -> None:
        objectives, violations = part.scores.objectives, part.scores.violations
        head = _PART_HEAD.pack(
            *self._full_key(key), *objectives.shape, violations.shape[1], _checksum(candidates)
        )
        table = np.concatenate([objectives, violations], axis=1, dtype="<f8")
        causes = [(row, text_without_folders(x)) for row, x in part.causes.items()]
        text = json.dumps(causes).encode() if causes else b"[]"
        self._append(b"".join([_PART, head, rows.astype("<u4").tobytes(), table.tobytes(), text]))
        self.has_scores = True

    def replay(self, key: BatchKey, candidates: Floats) -> Iterator[tuple[Ints, Evaluation]]:
        """Yield the rows of this batch that were scored before, with their scores."""
        for entry in self._parts.pop(self._full_key(key), ()):
            *_, count, objectives, constraints, checksum = _PART_HEAD.unpack_from(entry, 1)
            at, columns = 1 + _PART_HEAD.size, objectives + constraints
            rows = np.frombuffer(entry, "<u4", count, at).astype(np.int64)
            table = np.frombuffer(entry, "<f8", count * columns, at + 4 * count)
            if rows.max() >= len(candidates) or _checksum(candidates[rows]) != checksum:
                raise file_error(
                    self.path,
                    f"from evaluation {key[1] + 1:,} on, the search asks for other candidates "
                    "than those in the journal",
                    "Resume with the same versions, kind of processor and start_from. "
                    "A plug-in must draw all of its random numbers from task.rng.",
                    code=Code.NOT_REPEATABLE,
                )
            scores = Scores(*np.split(table.reshape(count, columns), [objectives], axis=1))
            yield (
                rows,
                Evaluation(scores, dict(json.loads(entry[at + 4 * count + table.nbytes :]))),
            )

    def _append(self, entry: bytes) -> None:
        framed = _MAGIC * (not self._size) + _FRAME.pack(len(entry), zlib.crc32(entry)) + entry
        try:
            if self._file.tell() != self._size:
                self._file.truncate(self._size)
            rest = memoryview(framed)
            while rest:
                rest = rest[self._file.write(rest) :]
            if monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = monotonic()
        except OSError as error:
            problem = f"{self.path} could not be written ({error.strerror})"
            raise RunError(f"{problem}. Free some space.", code=Code.CANNOT_WRITE) from None
        self._size += len(framed)


def _checksum(candidates: Floats) -> int:
    return zlib.crc32(np.ascontiguousarray(candidates, "<f8").data)
