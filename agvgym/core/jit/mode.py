"""Which way kernels run: tuned, by stock numba, or as Python."""

import logging
import warnings
from importlib import import_module
from typing import Any

import numba

_KNOWN_NUMBA = "0.68"  # add a version only once the tests pass with it

IS_COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_is_known = numba.__version__.startswith(f"{_KNOWN_NUMBA}.")
if IS_COMPILED and not _is_known:
    logging.getLogger("agvgym").warning(
        f"agvgym: numba {numba.__version__} works, but compiles and runs our kernels more slowly than {_KNOWN_NUMBA}"
    )
    warnings.filterwarnings("ignore", "First-class function type")  # it says so of any function in a tuple

backend: Any = import_module(f"agvgym.core.jit.{'tuned' if IS_COMPILED and _is_known else 'stock'}")
