"""The files through which a model gets its values: by template, or as JSON."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.errors import InputError, file_named_at, input_error
from forebay.framework.files.documents import as_plain_data
from forebay.framework.files.options import Options, Text, resolve_path
from forebay.simulators.external.coupling import Failed
from forebay.simulators.external.number_fields import in_field
from forebay.simulators.external.options import Inside
from forebay.simulators.external.templates import Field, Template, narrowest_fields


def as_entries(written: Any) -> Any:
    """One file needs no list, and a file with no other key needs only its name."""
    entries = written if isinstance(written, list) else [written]
    return [each if isinstance(each, dict) else {"file": each} for each in entries]


class InputFile(Options):
    file: Inside
    template: Text | None = None


InputEntries = Annotated[list[InputFile], BeforeValidator(as_entries)]


class InputFiles:
    """`known` are the paths as the study spells them. Raises InputError."""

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
                raise input_error("this file has no template", remedy, "inputs", at)
        self._narrowest = narrowest_fields(self._templates.values())

    @property
    def inputs(self) -> dict[str, Input]:
        """Those of the templates."""
        return {path: Input(fit=partial(_fit, field)) for path, field in self._narrowest.items()}

    def check(self, values: Mapping[str, Any]) -> None:
        for template in self._templates.values():
            for field in template.fields:
                if field.path in values:
                    field.text(field.taken_from(values[field.path]), field.width)

    def write(self, values: Mapping[str, Any]) -> None:
        """Into the current folder."""
        try:
            contents = {
                file: x.filled(values, self._narrowest) for file, x in self._templates.items()
            }
        except InputError as error:
            raise Failed(str(error)) from None
        for file in self.json_files:
            contents[file] = json.dumps(as_plain_data(values), indent=1).encode()
        for file, content in contents.items():
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_bytes(content)


def _fit(field: Field, numbers: Floats, toward: int) -> Floats:
    """A number that cannot fit stays as it is, and fails only its own evaluation."""
    fitted = [float(in_field(x, field.width, toward) or x) for x in numbers.ravel().tolist()]
    return np.array(fitted).reshape(numbers.shape)
