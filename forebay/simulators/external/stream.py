"""The `stream` simulator: a program that stays running, and speaks MOEA Framework's protocol.

It reads a line of variables, and answers with a line of objectives and then constraints.
"""

import os
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from forebay.framework.contracts.simulator import Description, Output
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.expressions.syntax import Name
from forebay.framework.expressions.writing import expression_text
from forebay.framework.files.options import Whole
from forebay.scenarios.time.durations import seconds_in
from forebay.simulators.external.command_lines import Command, find_program, last_printed_line
from forebay.simulators.external.coupling import Coupling, EvaluationFailed, Request, UnusableModel
from forebay.simulators.external.number_fields import fortran_number
from forebay.simulators.external.options import OpenOptions
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.simulators.external.processes import describe_exit, end_descendants

_SECONDS_TO_END, _SECONDS_TO_FLUSH = 1.0, 0.3


def _count_or_names(value: Any) -> Any:
    named = isinstance(value, list) and all(isinstance(each, str) and each for each in value)
    if not named and not (type(value) is int and 0 <= value <= 100_000):
        raise ValueError("a count, or a list of names")
    return value


def _names(given: int | list[str], letter: str) -> list[str]:
    return given if isinstance(given, list) else [f"{letter}{at + 1}" for at in range(given)]


class _Program:
    """A running program, with a queue of the lines that it has written."""

    def __init__(self, command: list[str], banner: int) -> None:
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.lines: SimpleQueue[str | None] = SimpleQueue()  # None once it has closed its output
        self.has_answered = False
        self._input: Any = self.process.stdin
        threading.Thread(target=self._read_lines, args=(banner,), daemon=True).start()

    def _read_lines(self, banner: int) -> None:
        assert self.process.stdout
        filled = filter(
            None, (line.decode(errors="replace").strip() for line in self.process.stdout)
        )
        for count, line in enumerate(filled):
            if count >= banner:
                self.lines.put(line)
        self.lines.put(None)

    def send_line(self, line: str) -> None:
        with suppress(OSError):  # if it has ended, its output says so
            self._input.write(f"{line}\n".encode())
            self._input.flush()

    def last_line(self, seconds: float = _SECONDS_TO_END) -> str | None:
        """Close the program's input, and give the next line that it writes, if any."""
        with suppress(OSError):
            self._input.close()
        with suppress(Empty):
            return self.lines.get(timeout=seconds)
        return None

    def is_buffering_output(self) -> bool:
        """Whether the program stays silent, and then answers as soon as its input ends."""
        with suppress(Empty):
            self.lines.get(timeout=_SECONDS_TO_END)
            return False
        return self.last_line(_SECONDS_TO_FLUSH) is not None

    def status(self) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_SECONDS_TO_END)
        return self.process.poll()


class _StreamCoupling(Coupling):
    def __init__(self, options: "StreamSimulator.Options") -> None:
        super().__init__(options)
        self._command = find_program(options.command, Path(), options.folder)
        self._name = " ".join(options.command)
        self._paths = list(dict.fromkeys([*options.paths, *options.set]))
        self._outputs = _names(options.objectives, "f") + _names(options.constraints, "c")
        self._program: _Program | None = None

    def run(self, values: dict[str, Any], request: Request) -> Any:
        program = self._program = self._program or _Program(self._command, self.options.banner)
        if program.has_answered and not program.lines.empty():
            if (extra := program.lines.get()) is not None:
                raise UnusableModel(
                    f'{self._name} wrote a line too many: "{extra[:100]}". Its answers may '
                    "belong to other candidates. Print everything else to standard error."
                )
            program = self._program = _Program(self._command, self.options.banner)
        program.send_line(
            " ".join(str(x) for p in self._paths for x in np.ravel(values[p]).tolist())
        )
        try:
            numbers = self._parse_reply(program, self._read_reply(program))
        except EvaluationFailed:
            self._program = None
            end_descendants(os.getpid())
            program.status()
            raise
        program.has_answered = True
        return dict(zip(self._outputs, numbers, strict=True))

    def _read_reply(self, program: _Program) -> str:
        seconds = self.options.timeout
        try:
            line = program.lines.get(timeout=seconds)
        except Empty:
            if not program.has_answered and program.is_buffering_output():
                raise UnusableModel(
                    f"{self._name} answered only when its input ended. "
                    "Make it flush standard output after each line."
                ) from None
            raise EvaluationFailed(
                f'{self._name} gave no reply in {seconds:g} s. Raise "timeout" if the program '
                "is slow. Otherwise, check that it reads the right number of variables, and that "
                "it ends its reply with a new line."
            ) from None
        if line is None:
            status = program.status()
            how = "closed its output" if status is None else describe_exit(status)
            raise EvaluationFailed(f"{self._name} {how} with no reply.{last_printed_line()}")
        return line

    def _parse_reply(self, program: _Program, line: str) -> list[float | None]:
        numbers = [fortran_number(word) for word in line.split()]
        if None not in numbers and len(numbers) == len(self._outputs):
            return numbers
        remedy = 'Check "objectives" and "constraints".'
        if None in numbers:
            remedy = "Print everything else to standard error."
            if not program.has_answered:
                remedy = 'If that is a banner, set "banner" to the number of lines to skip.'
        expected = (
            f"{len(self._outputs)} number{'s were' if self._outputs[1:] else ' was'} expected"
        )
        raise EvaluationFailed(f'{self._name} wrote "{line[:100]}" where {expected}. {remedy}')

    def close(self) -> None:
        if self._program:
            self._program.last_line()


class StreamSimulator(ProcessSimulator):
    class Options(OpenOptions):
        command: Command
        objectives: Annotated[Any, AfterValidator(_count_or_names)]
        constraints: Annotated[Any, AfterValidator(_count_or_names)] = 0
        banner: Annotated[Whole, Field(ge=0)] = 0
        timeout: Annotated[Any, AfterValidator(seconds_in)] = 30.0

    coupling = _StreamCoupling
    extra_seconds = 5 * _SECONDS_TO_END

    def _describe(self) -> Description:
        options = self.options
        find_program(options.command, options.folder)
        objectives, constraints = _names(options.objectives, "f"), _names(options.constraints, "c")
        if not objectives or len({*objectives, *constraints}) < len(objectives + constraints):
            raise input_error(
                "two objectives or constraints have the same name"
                if objectives
                else "the program has no objectives",
                "Give at least one objective, and give each objective and constraint its own name.",
                "objectives",
                code=Code.DUPLICATE if objectives else Code.INVALID_VALUE,
            )
        return Description(
            self._open_inputs(),
            dict.fromkeys(objectives + constraints, Output()),
            options.steps,
            constraints=[f"{expression_text(Name(name))} == 0" for name in constraints],
            exact=True,
            objectives={name: {"minimize": expression_text(Name(name))} for name in objectives},
        )

    @property
    def defining_files(self) -> Sequence[str]:
        return self.options.command[:2]
