"""Several training runs at once, a folder each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agvgym_agents.learning.run.checkpoint import CHECKPOINT
from agvgym_agents.learning.run.recipe import BY_EPISODES
from agvgym_agents.learning.run.training import has_ended, plan_run, train
from agvgym_agents.solving.options import nest
from agvgym_agents.solving.workers import WorkerLostError, Workers, pack_folder, unpack_folder

_Parcel = tuple[str, dict[str, bytes]]  # the name of a single file, or none for a folder; and the contents


@dataclass
class _Job:
    problem: str
    folder: Path
    settings: dict[str, Any]
    luggage: dict[str, list[_Parcel]] = field(default_factory=dict)  # by setting, for a worker with its own disk


def sweep(
    problem: str,
    output: Path,
    settings: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    workers: Workers,
    resume: bool,
) -> Iterator[tuple[Path, str | None]]:
    """Train every combination of the varied settings. Yields each run's folder when it ends, and any failure."""
    jobs = []
    for values in product(*varied.values()):
        own = dict(zip(varied, values))
        folder = output / re.sub(r"[^\w.=-]+", "_", "_".join(f"{key}={value}" for key, value in own.items()))
        job = _Job(problem, folder, nest({**settings, **own}))
        recipe, progress = plan_run(problem, folder, resume and (folder / CHECKPOINT).exists(), job.settings)
        if has_ended(folder, recipe, progress):
            yield folder, None
            continue
        if set(recipe.method) & set(BY_EPISODES) and (workers.ray or workers.count > 1):
            job.settings.setdefault("workers", 1)  # the other cores have runs of their own
        if workers.ray:
            sources: dict[str, list[Path | None]] = {
                "instances": [recipe.instances],
                "start": [recipe.start],
                "orders": [*recipe.orders],
            }
            job.luggage = {"output": [_pack(folder)]} | {
                key: [_pack(path) for path in paths if path and path.exists()] for key, paths in sources.items()
            }
        jobs.append(job)
    for index, result in workers.run(_train, jobs):
        if not isinstance(result, WorkerLostError):
            unpack_folder(result, jobs[index].folder)
        yield jobs[index].folder, str(result) if isinstance(result, WorkerLostError) else None


def _train(job: _Job) -> dict[str, bytes]:
    """Returns the run's files, if they are not in their place already."""
    if not job.luggage:
        train(job.problem, job.folder, resume=(job.folder / CHECKPOINT).exists(), **job.settings)
        return {}
    with TemporaryDirectory() as scratch:
        paths = {
            key: [_unpack(parcel, Path(scratch, f"{key}{number}")) for number, parcel in enumerate(parcels)]
            for key, parcels in job.luggage.items()
        }
        [output] = paths.pop("output")
        moved = {key: own if key == "orders" else own[0] for key, own in paths.items() if own}
        _train(_Job(job.problem, output, job.settings | moved))
        return pack_folder(output)


def _pack(source: Path) -> _Parcel:
    return (source.name, {source.name: source.read_bytes()}) if source.is_file() else ("", pack_folder(source))


def _unpack(parcel: _Parcel, folder: Path) -> Path:
    unpack_folder(parcel[1], folder)
    return folder / parcel[0]
