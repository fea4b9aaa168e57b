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
from forebay.framework.errors import input_error
from forebay.simulators.external.command_lines import Command, last_words, located
from forebay.simulators.external.coupling import Coupling, Failed, Request
from forebay.simulators.external.input_files import InputEntries, InputFiles
from forebay.simulators.external.options import Inside, OpenOptions
from forebay.simulators.external.output_files import OutputEntries, OutputFiles
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.simulators.external.processes import ending


def _files(options: "CommandSimulator.Options") -> tuple[InputFiles, OutputFiles]:
    known = [*options.set, *options.paths]
    inputs = InputFiles(options.inputs, options.folder, known)
    return inputs, OutputFiles(options.outputs, options.folder)


class _Command(Coupling):
    lives_on = False

    def __init__(self, options: "CommandSimulator.Options") -> None:
        super().__init__(options)
        self._inputs, self._outputs = _files(options)
        self._command = located(options.command, Path(), options.folder)

    def run(self, values: dict[str, Any], request: Request) -> Any:
        self._outputs.delete()
        self._inputs.write(values)
        name = " ".join(self.options.command)
        if status := self._call():
            raise Failed(f"{name} {ending(status)}.{last_words()}")
        try:
            return self._outputs.read(request)
        except FileNotFoundError as error:
            raise Failed(f"{name} wrote no {error}.{last_words()}") from None

    def _call(self) -> int:
        stdin, stdout = self.options.stdin, self.options.stdout
        with ExitStack() as files:
            process = subprocess.Popen(
                self._command,
                stdin=files.enter_context(Path(stdin).open("rb")) if stdin else subprocess.DEVNULL,
                stdout=files.enter_context(Path(stdout).open("wb")) if stdout else None,
                process_group=0 if os.name == "posix" else None,
            )
            status = process.wait()
        with suppress(
            OSError, AttributeError
        ):  # what it left running could write into the next run
            os.killpg(process.pid, signal.SIGKILL)
        return status


class CommandSimulator(ProcessSimulator):
    class Options(OpenOptions):
        command: Command
        inputs: InputEntries
        outputs: OutputEntries
        stdin: Inside | None = None
        stdout: Inside | None = None
        private: Literal[True] = True

    coupling = _Command

    def _describe(self) -> Description:
        options = self.options
        located(options.command, options.folder)
        self._input_files, outputs = _files(options)
        for key in ("inputs", "outputs"):
            for at, each in enumerate(getattr(options, key)):
                if each.file in self._rules:
                    problem = f"{each.file} would be overwritten by each run"
                    raise input_error(problem, 'Name the model\'s own file as "file".', key, at)
        inputs = self._open_inputs() if self._input_files.json_files else {}
        inputs |= self._input_files.inputs
        self.needs = list(inputs)
        self._input_files.check(options.set)
        listed = dict.fromkeys(outputs.names, Output())
        return Description(inputs, listed, options.steps, open_ended=outputs.open_ended)

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        super().check(values, scenarios)
        self._input_files.check(pick(values, 0))

    @property
    def _rules(self) -> list[str]:
        templates = [each.template for each in self.options.inputs]
        return list(filter(None, templates + [each.instructions for each in self.options.outputs]))

    @property
    def defining_files(self) -> Sequence[str]:
        written = {each.file for each in (*self.options.inputs, *self.options.outputs)}
        return [*self._rules, *(word for word in self.options.command[:2] if word not in written)]
