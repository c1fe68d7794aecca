"""Several training runs at once, a folder each."""

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agvgym.files import write_atomically
from agvgym_agents.learning.run.checkpoint import CHECKPOINT
from agvgym_agents.learning.run.recipe import BY_EPISODES
from agvgym_agents.learning.run.training import has_ended, plan_run, train
from agvgym_agents.solving.cluster import local_copy
from agvgym_agents.solving.options import nest
from agvgym_agents.solving.workers import WorkerLostError, Workers


@dataclass
class _Job:
    problem: str
    folder: Path
    settings: dict[str, Any]
    files: dict[str, list[Path]] = field(default_factory=dict)  # by setting, for a worker on a cluster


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
        varying = dict(zip(varied, values))
        folder = output / re.sub(r"[^\w.=-]+", "_", "_".join(f"{key}={value}" for key, value in varying.items()))
        job = _Job(problem, folder, nest({**settings, **varying}))
        recipe, _, progress = plan_run(problem, folder, resume and (folder / CHECKPOINT).exists(), job.settings)
        if has_ended(folder, recipe, progress):
            yield folder, None
            continue
        if set(recipe.method) & set(BY_EPISODES) and (workers.ray or workers.count > 1):
            job.settings.setdefault("workers", 1)  # the other cores have runs of their own
        if workers.ray:
            paths = {
                "output": [folder],
                "instances": [recipe.instances],
                "start": [recipe.start],
                "orders": recipe.orders,
            }
            job.files = {key: [path for path in named if path and path.exists()] for key, named in paths.items()}  # type: ignore[attr-defined]
        jobs.append(job)
    files = {path for job in jobs for paths in job.files.values() for path in paths}
    for index, result in workers.run(_train, jobs, files=files):
        if isinstance(result, WorkerLostError):
            yield jobs[index].folder, str(result)
            continue
        for name, content in result.items():
            write_atomically(jobs[index].folder / name, content)
        yield jobs[index].folder, None


def _train(job: _Job) -> dict[str, bytes]:
    """Returns the run's files by name, if they are not in their place already."""
    if not job.files:
        train(job.problem, job.folder, resume=(job.folder / CHECKPOINT).exists(), **job.settings)
        return {}
    copies = {key: list(map(local_copy, paths)) for key, paths in job.files.items() if paths}
    with TemporaryDirectory() as scratch:
        for earlier in copies.pop("output", ()):
            shutil.copytree(earlier, scratch, dirs_exist_ok=True)
        moved = {key: paths if key == "orders" else paths[0] for key, paths in copies.items()}
        _train(_Job(job.problem, Path(scratch), job.settings | moved))
        written = filter(Path.is_file, Path(scratch).rglob("*"))
        return {file.relative_to(scratch).as_posix(): file.read_bytes() for file in written}
