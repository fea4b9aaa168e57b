"""The options that all models in worker processes share."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.execution.model_folders import model_files
from forebay.framework.files.options import BesideTheFile, Options, Text, Whole
from forebay.framework.files.paths import is_folder
from forebay.scenarios.time.durations import seconds_in


def _existing_folder(path: Any) -> Path:
    if not isinstance(path, Path) or not is_folder(path):
        raise ValueError("the name of a folder that exists")
    return path.resolve()


def _file_in_folder(name: str) -> str:
    """Refuse a name outside the model's folder, since Forebay writes and deletes these files."""
    path = Path(name.replace("\\", "/"))
    if path.anchor or ".." in path.parts or not path.name or "\0" in name:
        raise ValueError('a file inside the model\'s "folder", named from there')
    return path.as_posix()


FileInFolder = Annotated[Text, AfterValidator(_file_in_folder)]
Steps = Annotated[Whole, Field(ge=1, le=10_000_000)]


class ProcessOptions(Options):
    folder: Annotated[
        Any, BesideTheFile, AfterValidator(_existing_folder), Field(validate_default=True)
    ] = "."
    private: bool = False  # whether each worker has its own copy of the folder
    set: dict[str, Any] = Field(default_factory=dict)
    timeout: Annotated[Any, AfterValidator(seconds_in)] = None
    retries: Annotated[Whole, Field(ge=0, le=100)] = 0
    give_up: Annotated[Whole, Field(ge=1)] = 20

    def files(self) -> dict[str, Path]:
        """List the files in the model's folder, or raise InputError if it is unfit to copy."""
        return model_files(self.folder, limit_size="folder" not in self.model_fields_set)


class OpenOptions(ProcessOptions):
    """Options for a model that lists no inputs. The study fills in its decisions' paths."""

    paths: list[Text] = Field(default_factory=list)
    steps: Steps = 1


# These say how a model is run, and not what it is. They may change when a run is resumed.
RUN_OPTIONS = ("folder", "private", "timeout", "retries", "give_up")
