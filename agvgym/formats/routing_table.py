"""A shop as a routing table, with a row for each machine of each operation, and a chart of travel times."""

from typing import Any

from agvgym.formats.cells import Sheet
from agvgym.formats.tables import Chart, find_listing, fold

_HEADERS = {
    "job": ["part", "job id", "job name", "workpiece"],
    "operation": ["op", "step", "operation no", "operation number"],
    "machine": ["work centre", "work center", "workstation"],
    "time": ["duration", "processing time"],
    "due": ["due date", "due time", "deadline"],
    "release": ["release date", "release time"],
}


def read(sheet: Sheet, travel: Chart | None) -> dict[str, Any] | None:
    """Jobs keep the order of their first rows. Operations go by their numbers, which may have gaps."""
    listing = find_listing(sheet, _HEADERS, ["job", "operation", "machine", "time"])
    if listing is None:
        return None
    spellings = {fold(name): name for name in travel.names} if travel else {}
    jobs: dict[str, dict[str, Any]] = {}
    for row in listing.rows:
        name, machine = listing.name(row, "job"), listing.name(row, "machine")
        if travel and fold(machine) not in spellings:
            raise row.error(f"the machine {machine!r:.40} is not in the travel table")
        job = jobs.setdefault(fold(name), {"name": name, "operations": {}})
        machine = spellings.setdefault(fold(machine), machine)
        operation = job["operations"].setdefault(listing.number(row, "operation"), {})
        if machine in operation:
            raise row.error(f"this operation of {name!r:.40} lists {machine!r:.40} twice")
        operation[machine] = listing.number(row, "time")
        for key in "due", "release":
            if listing.text(row, key) and job.setdefault(key, listing.number(row, key)) != listing.number(row, key):
                raise row.error(f"{name!r:.40} has another {key} time on an earlier row")
    routes = [
        job | {"operations": [job["operations"][number] for number in sorted(job["operations"])]}
        for job in jobs.values()
    ]
    transport = {"locations": travel.names, "travel": travel.values} if travel else {}
    return {"problem": "cell", "jobs": routes, **transport}
