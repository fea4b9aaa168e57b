"""One contender of `peers.py`, in a process of its own. It answers each line of JSON with another.

It runs under the Python path of an older commit too, and in an environment that has only Pywr 2.
"""

import json
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from pathlib import Path
from time import process_time
from unittest.mock import patch

# The first batch of some searches is today's rule alone, so compiling may last into the second.
UNTIMED_BATCHES = 2


class Enough(BaseException):
    """Ends a search that has been timed, before any result is written."""


def search(study, budget, seconds):
    """Run a journalled search to its budget, or for some CPU seconds. Give those of a candidate."""
    import forebay

    # Chosen by the folder, since an editable install would supply what an older commit lacks.
    if (Path(forebay.__file__).parent / "framework/search").exists():
        from forebay.framework.search.history import History
    else:
        from forebay.framework.history import History
    marks, add = [], History.add

    def add_and_mark(history, *batch):
        add(history, *batch)
        marks.append((process_time(), history.count))
        timed = marks[UNTIMED_BATCHES - 1 :]
        if history.count >= budget or (timed and timed[-1][0] - timed[0][0] > seconds):
            raise Enough

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(History, "add", add_and_mark),
        suppress(Enough),
    ):
        forebay.optimize(study, workers=1, output=f"{folder}/run.nc", progress=False)
    (began, before), (ended, after) = marks[UNTIMED_BATCHES - 1], marks[-1]
    return {"seconds": (ended - began) / (after - before)}


def pywr2(basin, candidates):
    """Score candidates. Pywr is charged for no search, which is in its favour."""
    from pywr2_twin import twin

    model = twin(basin)
    began = process_time()
    scores = model.scores(candidates)
    return {"seconds": (process_time() - began) / len(candidates), "scores": scores.tolist()}


if __name__ == "__main__":
    for line in sys.stdin:
        name, arguments = json.loads(line)
        with redirect_stdout(sys.stderr):
            answer = {"search": search, "pywr2": pywr2}[name](*arguments)
        print(json.dumps(answer), flush=True)
