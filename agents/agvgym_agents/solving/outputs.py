"""Where commands write. None replaces another command's result, and one process at a time holds a folder."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from agvgym import migrations
from agvgym.errors import InputError
from agvgym.files import check_writable, read_json, write_atomically

_OWNER, _LOCK = ".agvgym", ".agvgym.lock"
_REPORTS = {"report.html", "results.csv"}
# A key that only one command's results have. A schedule's table has none, and nor has anything foreign.
_MARKS = {"status": "solve", "problem": "convert", "pareto": "size", "meets_target": "size", "proven": "tradeoff"}


@contextmanager
def output_folder(folder: Path, command: str) -> Iterator[None]:
    """Hold a folder that is new, or that the same command wrote."""
    check_folder(folder, command)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is writing there; wait for it, or choose another folder") from None
    try:
        write_atomically(folder / _OWNER, command)
        yield
    finally:
        lock.release()


def check_folder(folder: Path, command: str) -> None:
    check_writable(folder, folder=True)
    names = {file.name for file in folder.glob("*")}
    if not names - {_OWNER, _LOCK}:
        return
    owner = (folder / _OWNER).read_text() if _OWNER in names else migrations.command_of_folder(names)
    if owner not in (None, command):
        raise InputError(f"{folder}: it holds the results of `{owner}`, which would be replaced; choose another folder")
    if owner is None and (taken := names & _REPORTS):
        raise InputError(f"{folder}: its {min(taken)} would be replaced; choose another folder")


def check_file(file: Path, command: str) -> None:
    """`convert` stands for any command that writes an instance."""
    check_writable(file)
    if not file.is_file() or not file.stat().st_size:
        return
    keys = _keys_of(file)
    writer = next((name for key, name in _MARKS.items() if key in keys), "solve")
    if writer != command or (file.name in (*_REPORTS, "card.json", "study.json") and (file.parent / _OWNER).exists()):
        raise InputError(
            f"{file}: it is not an earlier result of this command, and would be replaced; choose another name"
        )


def _keys_of(file: Path) -> set[str]:
    """Of a JSON object or of the first in a list, or a table's header. None, if it is anything else."""
    with suppress(Exception):
        if file.suffix.lower() == ".csv":
            with file.open(encoding="utf-8-sig") as lines:
                return set(next(csv.reader(lines)))
        if file.suffix.lower() == ".xlsx":
            from pandas import read_excel

            return set(read_excel(file, nrows=0))
        content = read_json(file)
        return set(content[0] if isinstance(content, list) else content)
    return set()
