"""What the commands print: results on stdout, messages and progress on stderr.

Nothing passed in here is read as markup, so users' names and formulas stay as they are.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

_SECONDS_BETWEEN_LOG_LINES = 10.0
_PIPE_WIDTH = 200


def say(text: str = "") -> None:
    """Print a result."""
    sys.stdout.write(text + "\n")


def note(text: str) -> None:
    """Print a message that is not part of the result."""
    sys.stderr.write(text + "\n")


def print_notes(texts: Iterable[str]) -> None:
    """Print what the user should know before trusting a result."""
    for text in texts:
        note(f"note: {text}")


def print_json(result: Mapping[str, Any]) -> None:
    """Print one strict JSON object: infinities as "inf" and "-inf", NaN as null."""
    say(json.dumps(_strict(result), allow_nan=False))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    colours: Mapping[str, str] | None = None,
) -> None:
    """Print a table; `colours` gives the colour of the cells that hold exactly a given text."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell), (colours or {}).get(str(cell), "")) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    if title:
        console.print(Text(title, "bold"))
    console.print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a ``progress(done, total)`` callback: a bar on a terminal, a rare line in a log."""
    if not sys.stderr.isatty():
        yield _progress_log(label)
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _progress_log(label: str) -> Callable[[float, float], None]:
    last = time.monotonic()

    def report(done: float, total: float) -> None:
        nonlocal last
        if total and time.monotonic() - last >= _SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            note(f"{label}: {done / total:.0%}")

    return report
