"""Shows progress bars on standard error."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from forebay.framework.evaluation.goals import Objective
from forebay.framework.formatting import format_number, one_line
from forebay.framework.search.history import History

_SECONDS_BETWEEN_UPDATES = 0.1
_SECONDS_BETWEEN_LINES = 30  # in a log file, where the bar cannot be redrawn


@contextmanager
def _show_bar(total: int) -> Iterator[Callable[[int, Callable[[], str]], None]]:
    """Show a bar, and yield a function that takes the count done and a status callback."""
    console = Console(stderr=True)
    bar = bars.Progress(
        bars.BarColumn(bar_width=24),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
        bars.TextColumn("{task.description}", markup=False),
        console=console,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=total)
    last_line, last_update = time.monotonic(), -math.inf

    def update(done: int, status: Callable[[], str]) -> None:
        nonlocal last_line, last_update
        if time.monotonic() < last_update + _SECONDS_BETWEEN_UPDATES and done < total:
            return
        last_update = time.monotonic()
        bar.update(task, completed=done, description=status())
        if not console.is_interactive and last_update > last_line + _SECONDS_BETWEEN_LINES:
            last_line = last_update
            print(f"{done}/{total} {status()}", file=console.file, flush=True)

    with bar:
        yield update


@contextmanager
def search_progress_bar(
    objectives: Sequence[Objective], budget: int, shown: bool
) -> Iterator[Callable[[History, int], None]]:
    """Show a search's progress, and yield the function that updates it.

    That function takes the history, and how many candidates of the current batch are done.
    """
    if not shown:
        yield lambda history, done: None
        return
    with _show_bar(budget) as update:
        yield lambda history, done: update(
            history.searched or history.count + done,
            lambda: _search_status(objectives, history) + " (polishing)" * bool(history.searched),
        )


@contextmanager
def counting_bar(total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Show progress towards `total`, and yield a function that takes how many more are done."""
    if not shown:
        yield lambda more: None
        return
    done = 0

    def count(more: int) -> None:
        nonlocal done
        update(done := done + more, str)

    with _show_bar(total) as update:
        yield count


def _search_status(objectives: Sequence[Objective], history: History) -> str:
    if not history.leaders:
        return "all failed so far" if history.count else ""
    if not history.feasible:
        least = format_number(history.leading.violation[0], 3)
        return f"nothing feasible yet; least violation {least}"
    if len(objectives) > 1:
        return f"{len(history.leaders):,} on the front"
    best = objectives[0].sign * history.leading.objectives[0, 0]
    return f"best {one_line(objectives[0].name)} {format_number(best)}"
