"""What a user names as `module:name`."""

import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from agvgym.errors import InputError


def imported(name: str, what: str) -> Any:
    """The module may also be in the working directory."""
    sys.path.append(folder := str(Path.cwd()))
    try:
        return resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {what} {name!r}: {error}") from None
    finally:
        sys.path.remove(folder)
