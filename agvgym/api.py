"""The functions that serve every problem."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from agvgym import formats
from agvgym.core.instance import Instance, Metrics, Solution
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.files import PathLike, check_suffix, read_bytes, write_json
from agvgym.formats import plant_layout
from agvgym.formats.conveniences import with_places_as_listed, with_rates
from agvgym.formats.moving_ai import read_floor
from agvgym.formats.reading import ALSO_KEYS, Reading, names_files, naming
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.writing import TABLES, write_table
from agvgym.instances import locate
from agvgym.problems import find_problem
from agvgym.shop.problem.instance import MOST_VEHICLES

Source = Instance | Mapping[str, Any] | PathLike
_PLAIN_TEXT = ".txt", ".tmp"


def load(source: Source, /, **settings: Any) -> Instance:
    """An instance from a file, a bundled name such as "cell-10", or a dict in the JSON layout.

    `settings` add to its values or override them, as in `vehicles=3, battery={"piles": 2}`. Those named `encoding`,
    `decimal`, `sheet`, `travel_table`, `columns` and the others in docs/formats.md say how to read the file.
    `orders` names a plant's log or a routing's order list, or several such files.
    """
    return source if isinstance(source, Instance) and not settings else load_one(source, settings)


def load_one(source: Source, settings: Mapping[str, Any], sizing: int | None = None) -> Instance:
    instances = load_all(source, settings, sizing=sizing)
    if len(instances) > 1:
        raise InputError(f"{source}: the file holds {len(instances)} instances; pick one with --set number=1")
    return instances[0]


def load_all(
    source: Source, settings: Mapping[str, Any], used: set[str] | None = None, sizing: int | None = None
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
    with naming(source) if path else nullcontext():
        if path:
            found = formats.parse(content, account, changes)
            found = [{"name": path.stem + f"-{n}" * (len(found) > 1)} | data for n, data in enumerate(found, 1)]
            changes = {key: value for key, value in changes.items() if key not in account.heard & {"speed", "start"}}
        drafts = [_changed(data, changes) for data in _numbered(found, account.reading.number)]
        drafts = [_completed(draft, changes, account, bool(path), sizing) for draft in drafts]
        account.tell(source if path else "the instance")
        refuse_unheard(given, account.heard) if used is None else used.update(account.heard)
        return [_build(draft, path.parent if path else Path()) for draft in drafts]


def _completed(
    draft: dict[str, Any], changes: Mapping[str, Any], account: Account, is_file: bool, sizing: int | None
) -> dict[str, Any]:
    if sizing is not None and not draft.get("vehicles"):
        if draft.get("travel") and isinstance(draft.get("jobs"), list):
            draft["vehicles"] = min(len(draft["jobs"]), MOST_VEHICLES)
        elif sizing and draft.get("problem") == "plant":
            draft["vehicles"] = sizing
    if draft.get("problem") == "plant":
        may_add_parking = is_file or "vehicles" in changes
        return plant_layout.complete(
            with_rates(draft, changes, account.remarks), account.reading, account.heard, may_add_parking
        )
    if draft.get("problem") in ("cell", "fleet"):
        refuse_unused(changes.keys() & {"speed"}, "it is for a travel table of distances")
        return with_rates(with_places_as_listed(draft), changes, account.remarks)
    return draft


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


def _build(data: dict[str, Any], folder: Path) -> Instance:
    if isinstance(data.get("map"), str | os.PathLike):
        if clash := data.keys() & {"width", "height", "blocked"}:
            raise InputError(f"{min(clash)}: the floor comes from `map` already")
        data |= read_floor(folder / data.pop("map"))
    if "problem" not in data:
        raise InputError("the key 'problem' is missing")
    return validated(find_problem(data["problem"]).instance, data)


def save(instance: Instance, path: PathLike) -> None:
    """Write an instance as JSON."""
    check_suffix(path, ".json", "", *_PLAIN_TEXT)
    write_json(path, load(instance).to_dict())


def save_schedule(instance: Source, solution: Solution, path: PathLike) -> None:
    """Write a valid solution as a table: a workbook if the name ends in .xlsx, and otherwise CSV."""
    check_suffix(path, *TABLES, "", *_PLAIN_TEXT)
    loaded = load(instance)
    check(loaded, solution)
    write_table(path, find_problem(loaded.problem).tabulate(loaded, solution))


def generate(problem: str, seed: int = 0, **settings: Any) -> Instance:
    """A random instance, the same for the same seed. `settings` are those of the problem's generator."""
    if seed < 0:
        raise InputError(f"the seed must not be negative, and is {seed}")
    generator = validated(find_problem(problem).generator, settings)
    return generator(np.random.default_rng(seed)).model_copy(update={"name": f"{problem}-seed{seed}"})


def measure(instance: Source, solution: Solution) -> Metrics:
    """The objective and other metrics of a solution. Raises `RuleError` if it breaks any rule."""
    loaded = load(instance)
    return find_problem(loaded.problem).measure(loaded, solution)


def check(instance: Source, solution: Solution) -> float:
    """The objective of a solution. Raises `RuleError`, which lists the broken rules, if it is not valid."""
    return measure(instance, solution)["objective"]
