"""Shows how far a command that takes long has got."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeElapsedColumn

from traffic_gdl.bench.trials import Trial


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[tuple[Callable[[int], None], Callable[[str], None]]]:
    """Gives a function that advances the bar, and one that prints a line above it. Only a terminal has the bar."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = (title, BarColumn(), "{task.completed}/{task.total}", TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("", total=total)
        yield lambda steps: progress.advance(task, steps), console.print


def follow_trials(
    ending: Generator[Trial[Any], None, None], total: int, failures: Mapping[str, str], save: Callable[[], object]
) -> None:
    """Tells of each trial as it ends, after saving what there is."""
    with progress_bar("trials", total) as (advance, tell), closing(ending):
        for number, trial in enumerate(ending, 1):
            save()
            advance(1)
            failure = failures.get(trial.name)
            tell(f"{number}/{total} {trial.name}{f' failed: {failure}' if failure else ''}")
