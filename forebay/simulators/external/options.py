"""The options that all couplings share."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.execution.model_folders import model_files
from forebay.framework.files.options import BesideTheFile, Options, Text, Whole
from forebay.scenarios.time.durations import seconds_in


def _folder(path: Any) -> Path:
    if not isinstance(path, Path) or not path.is_dir():
        raise ValueError("the name of a folder that exists")
    return path.resolve()


def _inside(name: str) -> str:
    """Such files are written and deleted, which must not reach beyond a worker's own copy."""
    path = Path(name.replace("\\", "/"))
    if path.anchor or ".." in path.parts or not path.name or "\0" in name:
        raise ValueError('a file inside the model\'s "folder", named from there')
    return path.as_posix()


Inside = Annotated[Text, AfterValidator(_inside)]
Steps = Annotated[Whole, Field(ge=1, le=10_000_000)]


class ProcessOptions(Options):
    folder: Annotated[Any, BesideTheFile, AfterValidator(_folder), Field(validate_default=True)] = (
        "."
    )
    private: bool = False  # whether each worker has its own copy of the folder
    set: dict[str, Any] = Field(default_factory=dict)
    timeout: Annotated[Any, AfterValidator(seconds_in)] = None
    retries: Annotated[Whole, Field(ge=0, le=100)] = 0
    give_up: Annotated[Whole, Field(ge=1)] = 20

    def files(self) -> dict[str, Path]:
        """Those of the model's folder. Raises InputError for one never meant to be copied."""
        return model_files(self.folder, modest="folder" not in self.model_fields_set)


class OpenOptions(ProcessOptions):
    """For a model that does not say what it takes. The study fills in its decisions' paths."""

    paths: list[Text] = Field(default_factory=list)
    steps: Steps = 1


# These say how a model is run, and not what it is. They may change when a run is resumed.
OPERATIONAL = ("folder", "private", "timeout", "retries", "give_up")
