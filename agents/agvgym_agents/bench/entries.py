"""The instances of a benchmark, each with the reference that stands beside its file."""

import csv
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from agvgym.core.data.instance import Instance
from agvgym.errors import InputError
from agvgym.files import read_text
from agvgym.formats.loading import Source, instance_files, load_all, refuse_unheard
from agvgym.formats.reading import ALSO_KEYS, Reading
from agvgym.instances import locate
from agvgym_agents.bench.public_sets import fetch, public_sets


@dataclass(frozen=True)
class Entry:
    name: str
    group: str  # its folder's name
    instance: Instance
    lower: float | None = None
    upper: float | None = None


def gather(sources: Iterable[Source], settings: Mapping[str, Any] | None = None) -> list[Entry]:
    """Load files, folders, bundled names, public sets and instances, under names that tell them apart."""
    references = cache(_read_references)
    entries, seen, used, settings = [], set(), set[str](), settings or {}
    changed = settings.keys() - (
        Reading.model_fields.keys()
        - {"travel_table", "setup_table", "vehicle_table", "orders", "handling", "cell_size", "columns", *ALSO_KEYS}
    )  # then the references are for other instances
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            [instance] = load_all(source, settings, used)
            entries.append(Entry(instance.name or instance.problem, instance.problem, instance))
            continue
        is_public = source in public_sets() and not Path(source).exists()
        for path in instance_files(fetch(str(source)) if is_public else locate(source)):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                known = {} if changed else references(path.parent / "reference.csv")
                instances = load_all(path, settings, used)
                for instance in instances:
                    name = path.stem if len(instances) == 1 and "number" not in settings else str(instance.name)
                    entries.append(Entry(name, path.absolute().parent.name, instance, *known.get(name, (None, None))))
    if not entries:
        raise InputError("there are no instances to run")
    refuse_unheard(settings, used)
    uses = Counter(entry.name for entry in entries)
    entries = [replace(e, name=f"{e.group}/{e.name}") if uses[e.name] > 1 else e for e in entries]
    uses = Counter(entry.name for entry in entries)
    return [replace(e, name=f"{e.name}-{at}") if uses[e.name] > 1 else e for at, e in enumerate(entries)]


def _read_references(path: Path) -> dict[str, tuple[float | None, float | None]]:
    if not path.is_file():
        return {}
    rows = csv.DictReader(read_text(path).splitlines())
    if not {"instance", "lower", "upper"} <= set(rows.fieldnames or ()):
        raise InputError(f"{path}: line 1: expected the columns instance, lower and upper")
    references = {}
    for row in rows:
        try:
            lower, upper = (float(row[key]) if (row[key] or "").strip() else None for key in ("lower", "upper"))
        except ValueError:
            raise InputError(f"{path}: line {rows.line_num}: lower and upper must be numbers, or empty") from None
        if not 0 <= (lower or 0) <= (math.inf if upper is None else upper):
            raise InputError(f"{path}: line {rows.line_num}: expected 0 <= lower <= upper")
        references[row["instance"].strip()] = lower, upper
    return references
