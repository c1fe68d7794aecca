"""Machine code kept between runs. Whatever goes wrong with it costs a compile, and never a run."""

import inspect
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from agvgym.core.jit.fingerprint import fingerprint


def attach_cache(kernel: Any, prepare_to_load: Callable[[Any], None]) -> None:
    """A numba whose cache works differently gets none."""
    with suppress(Exception):
        kernel._cache = _cache_class(prepare_to_load)(kernel.py_func)


class _Locator:
    """One folder for each fingerprint. Numba's own would fall back on folders where code can go stale."""

    def __init__(self, function: Any) -> None:
        self._py_file, self._line = inspect.getfile(function), function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        users_choice = getattr(numba.config, "CACHE_DIR", "")
        root = users_choice or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "agvgym")
        return str(Path(root, self.get_source_stamp()))

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return fingerprint(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


@cache
def _cache_class(prepare_to_load: Callable[[Any], None]) -> Any:
    from numba.core import caching, serialize

    class Checksummed(caching.CompileResultCacheImpl):
        """Damaged machine code would unpickle, and then crash."""

        _locator_classes = [_Locator]  # type: ignore[list-item]  # noqa: RUF012

        def reduce(self, compiled: Any) -> Any:
            content = serialize.dumps(super().reduce(compiled))
            return zlib.crc32(content), content

        def rebuild(self, context: Any, payload: Any) -> Any:
            checksum, content = payload
            return super().rebuild(context, pickle.loads(content)) if zlib.crc32(content) == checksum else None

    class Forgiving(caching.FunctionCache):
        _impl_class = Checksummed

        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                prepare_to_load(context)
                compiled = self._load_overload(signature, context)
            except Exception:
                with suppress(Exception):
                    self.flush()  # a damaged index would refuse new entries too
                return None
            # Two processes that compile at once can give one file to two signatures.
            return compiled if compiled and compiled.signature.args == tuple(signature) else None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            if "Dispatcher" not in str(signature):  # a function as an argument is another type in every process
                with suppress(Exception):
                    super().save_overload(signature, compiled)

    return Forgiving
