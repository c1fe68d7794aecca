"""The errors that users see, and their wording."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound=BaseModel)
_MOST_SHOWN, _MOST_CHOICES = 10, 40


class InputError(ValueError):
    """A file, name or option that cannot be used. The message gives the place and the cause."""


class RuleError(ValueError):
    """A solution that breaks the rules of its problem. `violations` lists every broken one."""

    def __init__(self, violations: Sequence[str]) -> None:
        super().__init__(list(violations))
        self.violations = list(violations)

    def __str__(self) -> str:
        return "the solution breaks the rules:\n  " + "\n  ".join(_shorten(self.violations))


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the likeliest correction."""
    choices = list(dict.fromkeys(known))
    if close := get_close_matches(str(name), choices, n=1):
        return InputError(f"unknown {kind} {name!r}; did you mean {close[0]!r}?")
    shown = ", ".join(choices[:_MOST_CHOICES]) + (", ..." if len(choices) > _MOST_CHOICES else "") or "none"
    return InputError(f"unknown {kind} {name!r}; the choices are: {shown}")


def refuse_unknown(kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    choices = list(known)
    if others := set(names).difference(choices):
        raise unknown(kind, min(others, key=str), choices)


def refuse_beyond(limit: int, **counts: int) -> None:
    for name, count in counts.items():
        if count > limit:
            raise InputError(f"{name}: {count:,} is above the limit of {limit:,}")


def refuse_unused(names: Iterable[str], reason: str) -> None:
    """Settings that would have no effect are an error, since whoever gave them expects one."""
    if unused := sorted(names):
        raise InputError(f"{', '.join(unused)} would have no effect: {reason}")


def validated(model: type[Model], data: Mapping[str, Any]) -> Model:
    try:
        return model.model_validate(dict(data))
    except ValidationError as error:
        raise InputError("\n  ".join(explain(error))) from None


def explain(error: ValidationError) -> list[str]:
    """Pydantic's findings as lines such as `jobs[2].due: input should be a valid number, not 'soon'`."""
    findings = error.errors(include_url=False)
    # A list whose items all fail is reported as too short as well, which only distracts.
    causes = [finding for finding in findings if finding["type"] != "too_short" or not finding["input"]]
    return _shorten([_explain(finding) for finding in causes or findings])


def _explain(finding: Mapping[str, Any]) -> str:
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in finding["loc"]).lstrip(".")
    cause = finding["msg"].removeprefix("Value error, ").replace("Tuple", "List").replace("tuple", "list")
    cause = cause[0].lower() + cause[1:].replace(" after validation", "")
    if finding["type"] != "value_error" and isinstance(finding["input"], str | int | float):
        cause += f", not {finding['input']!r:.40}"
    return f"{place}: {cause}" if place else cause


def _shorten(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_SHOWN
    return lines if hidden <= 0 else [*lines[:_MOST_SHOWN], f"... and {hidden} more"]
