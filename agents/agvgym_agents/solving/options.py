"""The types of solver options, and the parsing of `name:key=value,key=value`."""

import inspect
import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

import agvgym
from agvgym.core.data.instance import Instance, Solution
from agvgym.errors import InputError, RuleError, explain, unknown
from agvgym.files import read_json

Count = Annotated[int, Field(ge=1)]
Probability = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Start = Path | Mapping[str, Any] | None  # a solution to go on from, or the file of one or of a result
Threads = Annotated[int, Field(ge=1, le=256)]
Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def parse_settings(pairs: Iterable[str]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE, not {pair!r}")
        first, dot, rest = key.strip().partition(".")  # the rest may be a machine's name
        key = first.replace("-", "_") + dot + rest
        if settings.setdefault(key, value.strip()) != value.strip():
            raise InputError(f"{key} is given twice, as {settings[key]!r} and as {value.strip()!r}")
    return settings


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """A solver's name and its options. A comma or colon separates only where `key=` follows, as in no path."""
    name, _, options = spec.partition(":")
    return name, parse_settings(re.split(r"[,:](?=[\w-]+=)", options) if options else [])


def option_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A solver's options are the keyword-only parameters of its function."""
    parameters = inspect.signature(function).parameters
    return {name: parameter for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY}


def with_options_of(parameters: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a solver that takes `**options`: they are the fields of a named tuple."""

    def declare(function: Any) -> Any:
        kind, number = inspect.Parameter.KEYWORD_ONLY, Annotated[float, Field(allow_inf_nan=False)]
        *fixed, _ = inspect.signature(function).parameters.values()
        types = {name: number if hint is float else hint for name, hint in parameters.__annotations__.items()}
        defaults = parameters._field_defaults.items()
        options = [inspect.Parameter(name, kind, default=value, annotation=types[name]) for name, value in defaults]
        function.__signature__ = inspect.Signature([*fixed, *options])
        return function

    return declare


def checked_options(solver: str, function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    parameters = option_parameters(function)
    options = {}
    for key, value in given.items():
        if key not in parameters:
            raise InputError(f"solver {solver}: {unknown('option', key, parameters)}")
        try:
            options[key] = TypeAdapter(parameters[key].annotation).validate_python(value)
        except ValidationError as error:
            raise InputError(f"solver {solver}: option {key}: {explain(error)[0]}") from None
    return options


def nest(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn `a.b=1` into `{"a": {"b": 1}}`."""
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        *path, last = key.split(".")
        level = nested
        for part in path:
            level = level.setdefault(part, {})
            if not isinstance(level, dict):
                raise InputError(f"{key}: {part} is set already")
        if last in level:
            raise InputError(f"{key} is set already, in parts")
        level[last] = value
    return nested


def instance_settings(pairs: Iterable[str] | None, orders: list[Path] | None = None) -> dict[str, Any]:
    """`--set` for an instance."""
    settings = nest({key: instance_value(key, text) for key, text in parse_settings(pairs or []).items()})
    if orders and "orders" in settings:
        raise InputError("orders is given twice")
    return settings | ({"orders": orders} if orders else {})


def instance_value(key: str, text: Any) -> Any:
    """Text is JSON where it can be, except for the keys that take names."""
    names = (
        "name",
        "load",
        "unload",
        "charger",
        "sheet",
        "encoding",
        "travel_table",
        "setup_table",
        "vehicle_table",
        "vehicle_type",
        "start",
        "bins",
        "x_means",
    )
    if not isinstance(text, str) or (
        text != "null" and (key.rpartition(".")[2] in names or key.startswith(("columns.", "machine_family.", "rows.")))
    ):
        return text
    for candidate in text, f"[{text}]":
        with suppress(ValueError):
            return json.loads(candidate) if text else text
    return text


def read_start(instance: Instance, start: Start) -> Solution | None:
    if start is None:
        return None
    solution = read_solution_file(start) if isinstance(start, Path) else start
    try:
        agvgym.check(instance, solution)
    except RuleError as error:
        raise InputError(f"start: {error}") from None
    return solution


def read_solution_file(path: Path) -> Solution:
    """A solution, or the one in a result."""
    content = read_json(path)
    solution = content.get("solution", content) if isinstance(content, dict) else None
    if not isinstance(solution, dict):
        raise InputError(f"{path}: the file holds no solution")
    return solution
