"""A search's progress bar, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from forebay.framework.loop import Progress
from forebay.studies.text import figure, printable

_SECONDS_BETWEEN_LINES = 30  # in a log file, where the bar cannot be redrawn


@contextmanager
def progress_bar(objective: str, budget: int, shown: bool) -> Iterator[Callable[[Progress], None]]:
    if not shown:
        yield lambda _: None
        return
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
    task = bar.add_task("", total=budget)
    last_line = time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal last_line
        best = f"best {printable(objective)} {figure(progress.best)}"
        note = "" if progress.feasible else " (not feasible)"
        bar.update(task, completed=progress.evaluations, description=best + note)
        if not console.is_interactive and time.monotonic() > last_line + _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"{progress.evaluations}/{budget} {best}{note}", file=console.file, flush=True)

    with bar:
        yield report
