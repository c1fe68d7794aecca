"""A session on a Ray cluster that shares no disk with us. Ray's `runtime_env` carries the files and the user's code."""

import hashlib
import logging
import os
import shutil
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agvgym.errors import InputError
from agvgym.files import PathLike

_ON_CLUSTER = "AGVGYM_ON_CLUSTER"


@contextmanager
def ray_session(address: str, files: Iterable[PathLike] = ()) -> Iterator[Any]:
    try:
        import ray
    except ImportError:
        raise InputError('a cluster needs the extra `ray`: pip install ".[ray]"') from None
    with TemporaryDirectory() as folder:
        for file in {Path(file) for file in files}:
            _copy(file, Path(folder, _name_on_cluster(file)))
        for name, file in _user_modules():
            _copy(file, Path(folder, name))
        environment = {"working_dir": folder, "env_vars": {_ON_CLUSTER: "1"}}
        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False, runtime_env=environment)
        except (ConnectionError, ValueError) as error:
            raise InputError(f"no Ray cluster at {address}: {str(error).splitlines()[0]}") from None
        try:
            yield ray
        finally:
            ray.shutdown()


def local_copy(file: PathLike) -> Path:
    """Where a task finds one of the `files` of its session. Off a cluster, that is where it always was."""
    return _name_on_cluster(Path(file)).absolute() if _ON_CLUSTER in os.environ else Path(file)


def _name_on_cluster(file: Path) -> Path:
    return Path("files", hashlib.sha256(os.fsencode(file)).hexdigest()[:12], file.name or "folder")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    elif source.exists():
        shutil.copy(source, target)


def _user_modules() -> Iterator[tuple[Path, Path]]:
    """The imported modules that are not installed: each one's path within `sys.path`, and its file."""
    installed = sys.prefix, sys.base_prefix, site.getusersitepackages()
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__") or ""
        is_ours = name.partition(".")[0] in ("agvgym", "agvgym_agents", "__main__", "__mp_main__")
        if file.endswith(".py") and Path(file).is_absolute() and not file.startswith(installed) and not is_ours:
            stem = Path(*name.split("."))
            yield stem / "__init__.py" if file.endswith("__init__.py") else stem.with_suffix(".py"), Path(file)
