"""From what earlier releases stored to today's layouts. No other module knows an old key.

Each function takes plain data of any release. It leaves malformed data as it is, for the usual checks to name.
`tests/stored/` has a file of each kind and release.
"""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any


def instance(data: Mapping[str, Any]) -> dict[str, Any]:
    migrated = dict(data)
    if data.get("problem") in ("cell", "fleet") and _is_number(data.get("tardiness_cost")):
        migrated = _with_tardiness_among_the_costs(migrated)
    if data.get("problem") == "live-cell" and isinstance(data.get("cell"), Mapping):
        migrated["cell"] = instance({"problem": "cell", **data["cell"]})
    return migrated


def _with_tardiness_among_the_costs(shop: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1 had the key `tardiness_cost`, which a fleet did not multiply by `weights[0]` as it does `costs`."""
    price, costs = shop.pop("tardiness_cost"), shop.get("costs", {})
    weights = shop.get("weights", (2 / 3, 1 / 3)) if shop["problem"] == "fleet" else (1, 0)
    is_pair = isinstance(weights, list | tuple) and len(weights) == 2 and _is_number(weights[0])
    if not (price and is_pair and isinstance(costs, Mapping)):
        return shop
    if weights[0] == 0:  # no other cost counted
        return shop | {"weights": [1, weights[1]], "costs": {"makespan": 0, "tardiness": price}}
    return shop | {"costs": {**costs, "tardiness": price / weights[0]}}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def card(data: Mapping[str, Any]) -> dict[str, Any]:
    """Formats 1 and 2 of a policy's card named no feature columns. `migrations.json` lists those that they had.

    A plant's network sees what `rule` thinks of each row, so it keeps the defaults that it was trained with.
    """
    if "columns" in data:
        return dict(data)
    former = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    if not str(data.get("environment")).startswith("agvgym/") or data["environment"] not in former:
        return dict(data)
    columns = {key: names.split() for key, names in former[data["environment"]].items()}
    if data.get("lookahead"):
        columns["candidates"] += former["lookahead"].split()
    if data.get("tokens_version") is None:
        columns = {key: columns[key] for key in ("candidates", "context")}
    rest = {key: value for key, value in data.items() if key not in ("observation_version", "tokens_version")}
    if data["environment"] == "agvgym/Plant-v0" and not (data.get("rule") or data.get("base_rule")):
        rest["base_rule"] = former["plant rule"]
    return rest | {"columns": columns}


def checkpoint(notes: Mapping[str, str]) -> dict[str, Any]:
    """A run by a method that is gone goes on by the nearest one that is left."""
    recipe, progress = json.loads(notes["recipe"]), json.loads(notes["progress"])
    recipe.get("generator", {}).pop("real_vehicles", None)  # all generated plants have them
    if "has_network" not in progress:
        successors = {"self-labelling": "polishing", "imitation": "ppo", "regret": "ppo"}
        recipe["method"] = [successors.get(method, method) for method in recipe["method"]]
        recipe.pop("horizon", None)
        progress["has_network"] = not progress.get("rule")
        options = ",".join(f"{key}={value}" for key, value in (progress.pop("base_rule", None) or {}).items())
        progress["tuned_rule"] = f"rule:{options}" if options else progress.get("rule")
    return {"recipe": recipe, "progress": progress, "home": notes.get("home", "")}


def command_of_folder(names: Collection[str]) -> str | None:
    """Which command wrote a folder with these files. Version 0.1 did not note it."""
    marks = {
        "drive.sqlite": "drive",
        "card.json": "train",
        "study.json": "study",
        "demo-policy": "demo",
        "scenarios": "simulate",
        "solutions": "bench",
    }
    if {"report.html", "results.csv"} <= set(names) and not marks.keys() & set(names):
        return "simulate"
    return next((command for name, command in marks.items() if name in names), None)


# What format 1 of `drive.sqlite` kept of the simulator's arrays.
FORMER_DRIVE_KEYS = "snapshot", "fingerprint", "progress"


def driven_vehicle(stored: Any, trail: list[str]) -> dict[str, Any]:
    """A vehicle's record in `drive.sqlite`. Format 1 left its place to the table of visits: `trail` is its last two."""
    if isinstance(stored, dict):
        return stored
    command, is_held, is_placeless = stored
    edge = [trail[1], trail[0], 0] if len(set(trail)) == 2 and not is_placeless else None
    here = [0, trail[0], 0.0, True, None, None, None, edge]
    if command:
        command["action_id"] = f"{command['name']}-{command['work'] and command['work'][4]}"
        here[:2] = next((step for step in command["base"] if step[1] == trail[0]), command["base"][0])[:2]
        here[-1] = edge if here[1] == trail[0] else None
    return {"command": command, "here": here, "is_held": is_held, "is_placeless": is_placeless}
