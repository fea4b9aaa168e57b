"""The peak memory and the file of the longest Dez search, which has 480 variables.

Run `python benchmarks/footprint.py`, once the engine is compiled. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

STUDY = Path(__file__).resolve().parents[2] / "shared/cases/dez/study_480.yaml"
MOST_MEMORY, MOST_FILE = 500, 20  # MB


def main():
    if not STUDY.exists():
        print(f"Skipped, because {STUDY} is absent")
        return 0
    passed = True
    for optimizer in ("whale-ga", "auto"):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "run.nc"
            arguments = ["optimize", STUDY, "--optimizer", optimizer, "-o", file]
            child = subprocess.Popen(
                [sys.executable, "-m", "forebay", *arguments], stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(child.pid, 0)
            memory, size = usage.ru_maxrss * 1024 / 1e6, file.stat().st_size / 1e6
        print(f"{optimizer}: {memory:.0f} MB of memory, and a file of {size:.1f} MB")
        passed &= status == 0 and memory < MOST_MEMORY and size < MOST_FILE
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
