"""Tables and progress bars in the terminal."""

import io
import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

YES = {True: "yes", False: "no"}


class _Pipe(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except BrokenPipeError:
            return len(content)


def forgiving(stream: Any) -> Any:
    """Neither a reader that has gone, as `head` does, nor a script that the terminal lacks may end a command."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    if stream is None or stream not in (sys.__stdout__, sys.__stderr__) or stream.isatty():
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)


def printable(text: object) -> str:
    """Text from a user's file, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda c: ascii(c[0])[1:-1], str(text))


def cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return f"{round(value, 4):.10g}" if isinstance(value, float) else printable(value)


def print_json(data: Any) -> None:
    """In ASCII, so that it stays JSON through a pipe of any encoding, and a terminal obeys none of it."""
    from agvgym.files import format_json

    print(re.sub(r"[^\n -~]", lambda found: json.dumps(found[0])[1:-1], format_json(data)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = [Column(name, overflow="fold") for name in header]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_header=any(header), show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    if title:
        print(printable(title))
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 160).print(table)
    print()


def print_facts(facts: Mapping[str, Any]) -> None:
    """Single values as a list, then each list of records as a table of its own."""
    facts = {key: _in_a_line(value) if isinstance(value, dict) else value for key, value in facts.items()}
    lists = {key: value for key, value in facts.items() if isinstance(value, list)}
    single = [(key.replace("_", " "), value) for key, value in facts.items() if key not in lists and value is not None]
    print_table(["", ""], single)
    for name, records in lists.items():
        if records:
            header = [name.removesuffix("s"), *(key.replace("_", " ") for key in records[0])]
            print_table(header, [(index, *record.values()) for index, record in enumerate(records)])


def _in_a_line(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {cell(value)}" for key, value in values.items())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a function to tell the share done and a remark. A log gets a line at each tenth."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        TextColumn(title),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}"),
    )
    with Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=2) as bar:
        task, logged, logged_at = bar.add_task("", total=1), -1, time.monotonic()

        def update(share: float, remark: str) -> None:
            nonlocal logged, logged_at
            bar.update(task, completed=share, description=remark)
            if not console.is_terminal and (int(10 * share) > logged or time.monotonic() > logged_at + 30):
                logged, logged_at = int(10 * share), time.monotonic()
                print(f"{title} {share:.0%}: {remark}", file=sys.stderr)

        yield update
