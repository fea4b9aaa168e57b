"""The runnable studies that ship with Forebay."""

import shutil
from pathlib import Path

from forebay.framework.errors import file_error, input_error, suggest
from forebay.framework.files.yaml_files import read_document

FOLDER = Path(__file__).parent.parent / "examples"
DEMO = FOLDER / "three_dams" / "study.yaml"


def examples() -> dict[str, str]:
    """The title of each example's study, by the example's name."""
    studies = sorted(FOLDER.glob("*/study.yaml"))
    return {study.parent.name: read_document(study).data["name"] for study in studies}


def copy_example(name: str, folder: str | Path | None = None) -> Path:
    """Copy an example into a folder, by default of its own name, and give its study file."""
    if name not in (known := examples()):
        raise input_error(f'there is no example "{name}"', suggest(name, known, "examples"))
    target = Path(name if folder is None else folder)
    sources = sorted(path for path in (FOLDER / name).iterdir() if path.is_file())
    try:
        for source in sources:
            if (copy := target / source.name).exists() and copy.read_bytes() != source.read_bytes():
                problem = "this file differs from the example's, and would be lost"
                raise file_error(copy, problem, "Name another folder.")
        target.mkdir(parents=True, exist_ok=True)
        for source in sources:
            shutil.copyfile(source, target / source.name)
    except OSError as error:
        problem = f"cannot be written ({error.strerror})"
        raise file_error(target, problem, "Name another folder.") from None
    return target / "study.yaml"
