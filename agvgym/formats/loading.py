"""From a file, a bundled name or a dict, with the user's settings, to checked instances."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from agvgym import formats, migrations
from agvgym.core.data.instance import Instance
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.files import PathLike, read_bytes, without_garbage_collection
from agvgym.formats.reading import ALSO_KEYS, Reading, names_files, naming, note
from agvgym.formats.request import Request
from agvgym.formats.tables.account import Account
from agvgym.instances import locate
from agvgym.problems import PROBLEMS, find_problem

_ENDINGS = {".json", ".dat", ".txt", ".fjs", ".csv", ".xlsx", ".xml", ".yaml", ".geojson", ""}
Source = Instance | Mapping[str, Any] | PathLike


def load(source: Source, /, **settings: Any) -> Instance:
    """An instance from a file, a bundled name such as "cell-10", or a dict in the JSON layout.

    `settings` add to its values or override them, as in `vehicles=3, battery={"piles": 2}`. Those named `encoding`,
    `decimal`, `sheet`, `travel_table`, `columns` and the others in docs/formats.md say how to read the file.
    `orders` names a plant's log or a routing's order list, or several such files.
    """
    return source if isinstance(source, Instance) and not settings else load_one(source, settings)


def load_one(
    source: Source, settings: Mapping[str, Any], sizing: int | None = None, only_drawn: bool = False
) -> Instance:
    instances = load_all(source, settings, sizing=sizing, only_drawn=only_drawn)
    if len(instances) > 1:
        raise InputError(f"{source}: the file holds {len(instances)} instances; pick one with --set number=1")
    return instances[0]


def load_all(
    source: Source,
    settings: Mapping[str, Any],
    used: set[str] | None = None,
    sizing: int | None = None,
    only_drawn: bool = False,
) -> list[Instance]:
    """Every instance of a file. With `sizing`, the most vehicles to try or 0, it need not name a fleet.

    A setting on how to read must have a say in it. Whoever reads several files can collect those that had in `used`.
    """
    given = _on_reading(settings)
    account = Account(validated(Reading, given), set())
    changes = {key: settings[key] for key in settings if key not in given.keys() - ALSO_KEYS}
    changes |= account.reading.model_dump(include={"time_unit"} & given.keys())
    if isinstance(source, Instance | Mapping):
        found, path = [source.to_dict() if isinstance(source, Instance) else dict(source)], None
    elif isinstance(source, str | os.PathLike):
        content = read_bytes(path := locate(source))
    else:
        raise InputError(f"expected an instance, a path, a bundled name or a dict, not {source!r:.40}")
    with naming(source) if path else nullcontext(), without_garbage_collection():
        if path:
            found = formats.parse(content, account, changes)
            found = [
                {"name": path.stem + (f"-{n}" if len(found) > 1 else "")} | data for n, data in enumerate(found, 1)
            ]
            changes = {key: value for key, value in changes.items() if key not in account.heard & {"speed", "start"}}
        drafts = [migrations.instance(data) for data in _numbered(found, account.reading.number)]
        drafts = [migrations.instance(_changed(draft, changes)) for draft in drafts]  # checkpoints store settings
        drafts = [_completed(draft, Request(changes, account, path, sizing, only_drawn)) for draft in drafts]
        account.tell(source if path else "the instance")
        if used is None:
            refuse_unheard(given, account.heard)
        else:
            used.update(account.heard)
        instances = [_build(draft) for draft in drafts]
    for instance in instances:
        if unused := list(instance.unused()):
            note(f"{source if path else 'the instance'}: not used: {'; '.join(unused)}")
    return instances


def instance_files(path: Path) -> list[Path]:
    """The file itself, or those of a folder."""
    if not path.is_dir():
        return [path]
    inside = sorted(path.iterdir(), key=lambda file: (len(file.name), file.name))
    wanted = [
        file for file in inside if not file.name.lower().startswith((".", "~$", "readme", "licen", "reference.csv"))
    ]
    files = [file for file in wanted if file.is_file() and file.suffix.lower() in _ENDINGS]
    # A folder of folders is a collection of sets. Beside instances, a folder is something else, such as results.
    files = files or [file for folder in wanted if folder.is_dir() for file in instance_files(folder)]
    if not files:
        raise InputError(f"{path}: the folder holds no instance files")
    return files


def _completed(draft: dict[str, Any], request: Request) -> dict[str, Any]:
    """What is malformed is left as it is, for the instance's own checks to name."""
    problem = PROBLEMS.get(str(draft.get("problem")))
    return problem.complete(draft, request) if problem else draft


def _on_reading(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`orders` is such a setting where it names files, and otherwise the orders themselves."""
    given = {key: value for key, value in settings.items() if key in Reading.model_fields}
    return {key: value for key, value in given.items() if key != "orders" or value is None or names_files(value)}


def refuse_unheard(settings: Mapping[str, Any], used: set[str]) -> None:
    given = {key for key, value in _on_reading(settings).items() if value is not None}
    refuse_unused(given - used - ALSO_KEYS - {"number"}, "it is for reading another kind of file")


def _numbered(found: list[Any], number: int | None) -> list[Any]:
    if number is not None and not 1 <= number <= len(found):
        raise InputError(f"number must be from 1 to {len(found)}, not {number}")
    return found if number is None else [found[number - 1]]


def _changed(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(data)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _changed(merged[key], value) if nested else value
    return merged


def _build(data: dict[str, Any]) -> Instance:
    if "problem" not in data:
        raise InputError("the key 'problem' is missing")
    return validated(find_problem(data["problem"]).instance, data)
