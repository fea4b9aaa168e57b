"""Writes the files from which a model reads its values, by template or as JSON."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_named_at, input_error
from forebay.framework.files.documents import as_plain_data
from forebay.framework.files.options import Options, Text, resolve_path
from forebay.simulators.external.coupling import EvaluationFailed
from forebay.simulators.external.number_fields import format_for_field
from forebay.simulators.external.options import FileInFolder
from forebay.simulators.external.templates import Field, Template, narrowest_fields


def as_entries(written: Any) -> Any:
    """Expand the short forms: one file without a list, and a file given only by its name."""
    entries = written if isinstance(written, list) else [written]
    return [each if isinstance(each, dict) else {"file": each} for each in entries]


class InputFile(Options):
    file: FileInFolder
    template: Text | None = None


InputEntries = Annotated[list[InputFile], BeforeValidator(as_entries)]


class InputFiles:
    """A model's input files. `known` lists the paths as the study spells them."""

    def __init__(self, entries: Sequence[InputFile], folder: Path, known: Sequence[str]) -> None:
        spellings = {path.casefold(): path for path in known}
        self._templates: dict[str, Template] = {}
        self.json_files = [each.file for each in entries if each.template is None]
        for at, each in enumerate(entries):
            if each.template is not None:
                with file_named_at("inputs", at, "template"):
                    path = resolve_path(folder, each.template)
                    self._templates[each.file] = Template(path, spellings)
            elif not each.file.lower().endswith(".json"):
                remedy = f"Write {{file: {each.file}, template: ...}}, or name a .json file."
                raise input_error(
                    "this file has no template", remedy, "inputs", at, code=Code.MISSING_KEY
                )
        self._narrowest = narrowest_fields(self._templates.values())

    @property
    def inputs(self) -> dict[str, Input]:
        """The inputs that the templates' fields name."""
        return {
            path: Input(fit=partial(_round_to_field, field))
            for path, field in self._narrowest.items()
        }

    def check(self, values: Mapping[str, Any]) -> None:
        """Raise InputError if a value cannot be written into its field."""
        for template in self._templates.values():
            for field in template.fields:
                if field.path in values:
                    field.text(field.select_item(values[field.path]), field.width)

    def write(self, values: Mapping[str, Any]) -> None:
        """Write the files into the current folder."""
        try:
            contents = {
                file: x.fill(values, self._narrowest) for file, x in self._templates.items()
            }
        except InputError as error:
            raise EvaluationFailed(str(error)) from None
        for file in self.json_files:
            contents[file] = json.dumps(as_plain_data(values), indent=1).encode()
        for file, content in contents.items():
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_bytes(content)


def _round_to_field(field: Field, numbers: Floats, toward: int) -> Floats:
    """Round numbers as their field will. One that cannot fit is left to fail its evaluation."""
    rounded = [
        float(format_for_field(x, field.width, toward) or x) for x in numbers.ravel().tolist()
    ]
    return np.array(rounded).reshape(numbers.shape)
