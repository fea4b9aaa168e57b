"""The `command` simulator: any program that reads files and writes files."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Literal

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Output
from forebay.framework.contracts.values import Values, pick
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.simulators.external.command_lines import Command, find_program, last_printed_line
from forebay.simulators.external.coupling import Coupling, EvaluationFailed, Request
from forebay.simulators.external.input_files import InputEntries, InputFiles
from forebay.simulators.external.options import FileInFolder, OpenOptions
from forebay.simulators.external.output_files import OutputEntries, OutputFiles
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.simulators.external.processes import describe_exit


def _files(options: "CommandSimulator.Options") -> tuple[InputFiles, OutputFiles]:
    known = [*options.set, *options.paths]
    inputs = InputFiles(options.inputs, options.folder, known)
    return inputs, OutputFiles(options.outputs, options.folder)


class _CommandCoupling(Coupling):
    stays_in_memory = False

    def __init__(self, options: "CommandSimulator.Options") -> None:
        super().__init__(options)
        self._inputs, self._outputs = _files(options)
        self._command = find_program(options.command, Path(), options.folder)

    def run(self, values: dict[str, Any], request: Request) -> Any:
        self._outputs.delete()
        self._inputs.write(values)
        name = " ".join(self.options.command)
        if status := self._run_program():
            raise EvaluationFailed(f"{name} {describe_exit(status)}.{last_printed_line()}")
        try:
            return self._outputs.read(request)
        except FileNotFoundError as error:
            raise EvaluationFailed(f"{name} wrote no {error}.{last_printed_line()}") from None

    def _run_program(self) -> int:
        stdin, stdout = self.options.stdin, self.options.stdout
        with ExitStack() as files:
            process = subprocess.Popen(
                self._command,
                stdin=files.enter_context(Path(stdin).open("rb")) if stdin else subprocess.DEVNULL,
                stdout=files.enter_context(Path(stdout).open("wb")) if stdout else None,
                process_group=0 if os.name == "posix" else None,
            )
            status = process.wait()
        # A process that the program left running could write into the next run.
        with suppress(OSError, AttributeError):
            os.killpg(process.pid, signal.SIGKILL)
        return status


class CommandSimulator(ProcessSimulator):
    class Options(OpenOptions):
        command: Command
        inputs: InputEntries
        outputs: OutputEntries
        stdin: FileInFolder | None = None
        stdout: FileInFolder | None = None
        private: Literal[True] = True

    coupling = _CommandCoupling

    def _describe(self) -> Description:
        options = self.options
        find_program(options.command, options.folder)
        self._input_files, outputs = _files(options)
        for key in ("inputs", "outputs"):
            for at, each in enumerate(getattr(options, key)):
                if each.file in self._pest_files:
                    problem = f"{each.file} would be overwritten by each run"
                    raise input_error(
                        problem,
                        'Name the model\'s own file as "file".',
                        key,
                        at,
                        code=Code.CONFLICTING_KEYS,
                    )
        inputs = self._open_inputs() if self._input_files.json_files else {}
        inputs |= self._input_files.inputs
        self.required_paths = list(inputs)
        self._input_files.check(options.set)
        listed = dict.fromkeys(outputs.names, Output())
        return Description(inputs, listed, options.steps, open_ended=outputs.open_ended)

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        super().check(values, scenarios)
        self._input_files.check(pick(values, 0))

    @property
    def _pest_files(self) -> list[str]:
        templates = [each.template for each in self.options.inputs]
        return list(filter(None, templates + [each.instructions for each in self.options.outputs]))

    @property
    def defining_files(self) -> Sequence[str]:
        written = {each.file for each in (*self.options.inputs, *self.options.outputs)}
        return [
            *self._pest_files,
            *(word for word in self.options.command[:2] if word not in written),
        ]
