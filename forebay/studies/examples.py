"""Lists and copies the example studies that come with Forebay."""

import shutil
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error, input_error, suggest
from forebay.framework.files.yaml_files import read_document
from forebay.framework.store.destinations import claim

FOLDER = Path(__file__).parent.parent / "examples"
DEMO = FOLDER / "three_dams" / "study.yaml"


def examples() -> dict[str, str]:
    """Return the title of each example's study, by the example's name."""
    studies = sorted(FOLDER.glob("*/study.yaml"))
    return {study.parent.name: read_document(study).data["name"] for study in studies}


def copy_example(name: str, folder: str | Path | None = None) -> Path:
    """Copy an example's basin, studies and series into a folder.

    Args:
        name: The example, such as "three_dams". The command `forebay example` lists them.
        folder: Where to put the files. By default, a folder named after the example.

    Returns:
        The path of the copied `study.yaml`.

    Raises:
        InputError: There is no such example, the folder cannot be written, or the copy would
            replace a file that differs from the example's.
    """
    if name not in (known := examples()):
        raise input_error(
            f'there is no example "{name}"',
            suggest(name, known, "examples"),
            code=Code.UNKNOWN_NAME,
        )
    target = Path(name if folder is None else folder)
    files = sorted(path for path in (FOLDER / name).iterdir() if path.is_file())
    try:
        for file in files:
            if (copy := target / file.name).exists() and copy.read_bytes() != file.read_bytes():
                problem = "this file differs from the example's, and would be lost"
                raise file_error(copy, problem, "Name another folder.", code=Code.FILE_EXISTS)
    except OSError as error:
        problem = f"this folder cannot be written ({error.strerror})"
        raise file_error(target, problem, "Name another folder.", code=Code.CANNOT_WRITE) from None
    for file in files:
        if not (copy := target / file.name).exists():
            with claim(copy, overwrite=False) as destination, destination.writing() as part:
                shutil.copyfile(file, part)
    return target / "study.yaml"
