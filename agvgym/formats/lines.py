"""Lines of numbers that know where in the file they stand."""

import math
import re
from dataclasses import dataclass

from agvgym.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass
class Line:
    number: int
    words: list[str]
    position: int = 0

    @property
    def left(self) -> int:
        return len(self.words) - self.position

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def amount(self, what: str) -> float:
        """The next word, as a number that is not negative."""
        if not self.left:
            raise self.error(f"the line ends where {what} should be")
        word = self.words[self.position]
        self.position += 1
        if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
            raise self.error(f"expected {what}, found {word!r:.40}")
        if value < 0:
            raise self.error(f"{what} is negative: {word}")
        return value

    def amounts(self, count: int, what: str) -> list[float]:
        """All that is left of the line."""
        values = [self.amount(f"a {what}") for _ in range(count)]
        self.finish(f"a row of {count} {what}s")
        return values

    def whole(self, what: str, least: int = 1, most: float = math.inf) -> int:
        """The next word, as a whole number in a range."""
        value = self.amount(what)
        if not value.is_integer() or not least <= value <= most:
            limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
            raise self.error(f"{what} must be a whole number {limits}, not {value:g}")
        return int(value)

    def machine(self, count: int, first: int) -> str:
        """The next word, as the name of one of `count` machines. The one numbered `first` is M1."""
        return f"M{self.whole(f'a machine (counted from {first})', first, first + count - 1) - first + 1}"

    def finish(self, what: str) -> None:
        if self.left:
            raise self.error(f"{self.left} more value(s) follow {what}")


def split(text: str) -> list[Line]:
    """The lines that hold something other than a `#` comment."""
    numbered = enumerate(text.splitlines(), start=1)
    return [Line(number, words) for number, line in numbered if (words := line.partition("#")[0].split())]
