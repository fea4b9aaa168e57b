"""The time and peak memory of a first `forebay demo`, compiling included; and of later starts.

Run `python benchmarks/first_run.py` on Linux. It installs the last commit into new environments,
once from a built wheel and once from a git URL, and runs the demo outside the checkout.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
import venv
from functools import partial
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
MOST_SECONDS, MOST_MEGABYTES = 15, 500


def pip(python, *arguments):
    subprocess.run([python, "-m", "pip", "-qq", *arguments], check=True)


def demo(home):
    """Seconds and megabytes. The home is new, so no cache of any library is warm."""
    environment = {"HOME": str(home), "PATH": os.defpath}
    start = time.perf_counter()
    process = subprocess.Popen(
        [home / "env/bin/forebay", "demo"], cwd=home, env=environment, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status or not (home / "demo.html").exists():
        sys.exit("The demo failed.")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def later(home):
    """The median seconds of --help, and of simulating the three dams."""
    forebay, found = home / "env/bin/forebay", []
    keys = {"cwd": home, "env": {"HOME": str(home)}, "check": True, "stdout": subprocess.DEVNULL}
    subprocess.run([forebay, "example", "three_dams"], **keys)
    for words in (["--help"], ["simulate", "three_dams/basin.yaml"]):
        each = timeit.repeat(partial(subprocess.run, [forebay, *words], **keys), number=1, repeat=9)
        found.append(statistics.median(each))
    print(f"Then --help takes {found[0]:.2f} s, and simulate {found[1]:.2f} s")
    return found[0] < 0.3 and found[1] < 2


def main():
    passed = True
    with tempfile.TemporaryDirectory() as scratch:
        url = f"git+{CHECKOUT.as_uri()}"
        pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", scratch, url)
        for label, source in (("wheel", next(Path(scratch).glob("*.whl"))), ("git", url)):
            home = Path(scratch) / label
            venv.create(home / "env", with_pip=True)
            pip(home / "env/bin/python", "install", source)
            (first, peak), (second, _) = demo(home), demo(home)
            print(
                f"From {label}: {first:.0f} s and {peak:.0f} MB the first time, then {second:.0f} s"
            )
            passed &= first < MOST_SECONDS and peak < MOST_MEGABYTES
            passed &= later(home)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
