"""Train the bundled networks of rows again: `python experiments/retrain.py [NAME ...]`. It takes about an hour."""

import shutil
import sys
from pathlib import Path
from typing import Any

from agvgym.files import write_atomically
from agvgym_agents import train

BUNDLED = Path(__file__).parent.parent / "agents/agvgym_agents/pretrained"
WIDE_SHOPS = {
    "jobs": "4..13",
    "machines": "3..10",
    "operations": "1..9",
    "choices": "1..4",
    "vehicles": "1..4",
    "travel_ratio": "0.15..2",
    "transport": 0.75,
    "unload": 0.45,
    "battery": 0.35,
}
SHOP = {"method": "ppo", "lookahead": True, "validation": 300, "keep": "last", "gae_lambda": 0.92, "entropy": 0.03}
# A large shop gets no lookahead for most of its steps, so it first learns to do without, which is also far quicker.
FIRST_STAGES: dict[str, dict[str, Any]] = {
    "cell": {"minutes": 12, "method": "ppo", "width": 80, "generator": WIDE_SHOPS}
}
RECIPES: dict[str, dict[str, Any]] = {
    "cell": {"minutes": 20, "learning_rate": 0.0015, **SHOP, "generator": WIDE_SHOPS},
    "tandem-dispatch": {"minutes": 4, "workers": 1, "validation": 200},
    "live-cell": {
        "minutes": 12,
        "method": "evolution",
        "workers": 1,
        "width": 24,
        "validation": 150,
        "keep": "last",
        "pairs": 6,
        "generator": {"objective": "any"},
    },
    # It builds on the default `rule`, which was fitted on real sites too.
    "plant": {
        "minutes": 11,
        "method": "ppo",
        "width": 32,
        "validation": 64,
        "keep": "last",
        "generator": {"hours": "2..8", "vehicles": "3..14", "utilisation": "0.3..0.65"},
    },
}


def bundle(folder: Path, name: str) -> None:
    for file in "policy.safetensors", "card.json":
        write_atomically(BUNDLED / name / file, (folder / file).read_bytes())
    print(name, "is trained", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or RECIPES:
        folder = Path("runs/bundled", name)
        shutil.rmtree(folder, ignore_errors=True)
        start = folder.with_name(f"{name}-first-stage") if name in FIRST_STAGES else None
        if start:
            shutil.rmtree(start, ignore_errors=True)
            train(name, start, **FIRST_STAGES[name])
        train(name, folder, start=start, **RECIPES[name])
        bundle(folder, name)
