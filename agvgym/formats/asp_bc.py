"""The ASP-BC format of Boccia et al. (2023): a header, then durations and energies with a row a job."""

from collections.abc import Iterator
from typing import Any

from agvgym.errors import InputError
from agvgym.formats.lines import Line, split

_HEADER = ["N_MACHINES", "N_JOBS", "CHARGING_TIME", "INITIAL_CHARGE"]


def matches(text: str) -> bool:
    return text.lstrip()[:20].upper().startswith(tuple(_HEADER))


def parse(text: str) -> dict[str, Any]:
    lines = iter(split(text.replace(":", " ").replace("[", " ")))
    header = next(lines)
    keys = [word.upper() for word in header.words[::2]]
    if sorted(keys) != sorted(_HEADER):
        raise header.error(f"expected the values of {', '.join(_HEADER)}")
    values = {key: Line(header.number, header.words[2 * at + 1 : 2 * at + 2]) for at, key in enumerate(keys)}
    vehicles, jobs = values["N_MACHINES"].whole("N_MACHINES"), values["N_JOBS"].whole("N_JOBS")
    durations, energies = (_read_block(lines, name, jobs, vehicles) for name in ("D", "w"))
    if surplus := next(lines, None):
        raise surplus.error("expected the file to end after the block w")
    return {
        "problem": "queue",
        "vehicles": vehicles,
        "battery_capacity": values["INITIAL_CHARGE"].amount("INITIAL_CHARGE"),
        "charge_time": values["CHARGING_TIME"].amount("CHARGING_TIME"),
        "jobs": [{"duration": duration, "energy": energy} for duration, energy in zip(durations, energies)],
    }


def _read_block(lines: Iterator[Line], name: str, jobs: int, vehicles: int) -> list[float | list[float]]:
    rows: list[float | list[float]] = []
    if (opening := next(lines, None)) and [word.lower() for word in opening.words] != [name.lower()]:
        raise opening.error(f"expected the block {name}:[")
    for line in lines:
        if line.words == ["]"]:
            if len(rows) != jobs:
                raise line.error(f"the block {name} has {len(rows)} rows, and the header promises {jobs} jobs")
            return rows
        row = [line.amount(f"a value of {name}") for _ in range(vehicles)]
        line.finish(f"one value for each of {vehicles} vehicles")
        rows.append(row if len(set(row)) > 1 else row[0])
    raise InputError(f"the file ends before the block {name} is closed")
