"""Running searches on one core, each beside its peer: Pywr 2, an older commit, or the simplex.

Run `python benchmarks/peers.py --cache FOLDER [row ...]` on Linux, in a git checkout. The first run
installs Pywr 2 in the folder, and checks out and compiles the older commit there.

The contenders take turns, and each figure is the median of the rounds, in CPU time. A search runs
at its study's own budget, with its journal. It is timed from the end of its second batch to the end
of that budget, or for `--seconds` if that is sooner.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Callable
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peer_studies as studies
from peer_studies import EXAMPLES, THREE_DAMS
from timing import Search, check, in_turns, one_core

from forebay.framework.contracts.values import pick

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared"
TWIN = SHARED / "speed/pywr2_twin.py"
PYWR, COMMIT, SIMPLEX = "Pywr 2", "72b96cc", "simplex"
PYWR_PACKAGES = "pywr==2.0.0rc1", "pandas", "pyarrow", "pyyaml"
PYWR_CANDIDATES, MOST_DIFFERENCE = 96, 1e-6


class Row(NamedTuple):
    study: Path | Callable[[Path], Path]  # or a function that writes it in a folder
    peer: str
    target: int


ROWS = {
    "pywr": Row(studies.without_evaporation_and_returns, PYWR, 600),
    "three_dams": Row(THREE_DAMS, COMMIT, 12),
    "drought": Row(EXAMPLES / "three_dams/drought.yaml", COMMIT, 12),
    "folsom": Row(SHARED / "cases/folsom/study.yaml", COMMIT, 6),
    "karun": Row(EXAMPLES / "karun/quadratic.yaml", COMMIT, 5),
    "equal_penalties": Row(studies.with_equal_penalties, COMMIT, 5),
    "transfers": Row(studies.with_transfers, COMMIT, 4),
    "folsom_tree": Row(SHARED / "basins/folsom/policy_tree.yaml", SIMPLEX, 5),
    "colorado": Row(SHARED / "basins/colorado/plan.yaml", SIMPLEX, 5),
}


def pywr_python(cache):
    folder = cache / "pywr2"
    python, installed = folder / "bin/python", folder / "installed"
    if not installed.exists():
        venv.create(folder, clear=True, symlinks=True, with_pip=True)
        subprocess.run([python, "-m", "pip", "-qq", "install", *PYWR_PACKAGES], check=True)
        installed.touch()
    return python


def old_checkout(cache):
    if not (folder := cache / COMMIT).exists():
        archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", COMMIT, "forebay"])
        partial = Path(tempfile.mkdtemp(dir=cache))
        subprocess.run(["tar", "-x", "-C", partial], input=archive, check=True)
        partial.rename(folder)
    return folder


@contextmanager
def contender(imports_from, python=sys.executable):
    """Start a process, and yield a function that calls a function of `peer_process.py` in it."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    with subprocess.Popen(
        [python, Path(__file__).with_name("peer_process.py")],
        env=os.environ | threads | {"PYTHONPATH": str(imports_from)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def call(name, *arguments):
            print(json.dumps([name, arguments], default=str), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise ChildProcessError("a contender failed, as it says above")
            return json.loads(answer)

        yield call


@contextmanager
def searching(checkout, study, seconds):
    """Yield a function that runs a search, and gives its CPU seconds a candidate."""
    budget = studies.read(study)["budget"]
    with contender(checkout) as call:
        yield lambda: call("search", study, budget, seconds)["seconds"]


@contextmanager
def scoring_in_pywr(cache, study):
    """Likewise for Pywr 2, once its scores of random candidates are seen to be Forebay's."""
    problem = Search(study).problem
    rows = problem.decisions.space.sample(np.random.default_rng(1), PYWR_CANDIDATES)
    values = problem.decisions.decode(rows)
    ours = problem.scorer.score(values).scores.objectives[:, 0]
    work = "pywr2", study.with_name("basin.yaml"), [pick(values, at) for at in range(len(rows))]
    with contender(TWIN.parent, pywr_python(cache)) as call:
        difference = np.abs(call(*work)["scores"] / ours - 1).max()
        print(f"  the scores of {len(rows)} candidates are within {difference:.0e} of Pywr 2's")
        if not difference < MOST_DIFFERENCE:
            raise SystemExit("The two models differ, so their times cannot be compared.")
        yield lambda: call(*work)["seconds"]


def peer_of(row, study, folder, options):
    if row.peer == PYWR:
        return scoring_in_pywr(options.cache, study)
    if row.peer == COMMIT:
        return searching(old_checkout(options.cache), study, options.seconds)
    return searching(CHECKOUT, studies.on_engine(study, SIMPLEX, folder), options.seconds)


def measure(name, options):
    row = ROWS[name]
    needed = TWIN if row.peer == PYWR else row.study
    if isinstance(needed, Path) and not needed.exists():
        print(f"{name}: skipped, since its files in ../shared are absent")
        return True
    with tempfile.TemporaryDirectory() as scratch:
        study = row.study if isinstance(row.study, Path) else row.study(Path(scratch))
        with (
            searching(CHECKOUT, study, options.seconds) as ours,
            peer_of(row, study, Path(scratch), options) as theirs,
        ):
            try:
                found = in_turns({"ours": ours, "theirs": theirs}, options.rounds)
            except ChildProcessError as error:
                return check(name, error, met=False)
    ratio = found["theirs"] / found["ours"]
    times = (
        f"{1e6 * found['ours']:,.1f} µs a candidate, and {row.peer} {1e6 * found['theirs']:,.0f}"
    )
    return check(name, f"{times}: {ratio:,.1f} times, for {row.target}", ratio >= row.target)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"by default all: {', '.join(ROWS)}")
    parser.add_argument("--cache", type=Path, required=True, help="where the peers are kept")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=2.5, help="the most that a turn is timed")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"no row is named {unknown[0]}; choose from {', '.join(ROWS)}")
    options.cache = options.cache.resolve()
    options.cache.mkdir(parents=True, exist_ok=True)
    with one_core():
        met = [measure(name, options) for name in options.rows or ROWS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
