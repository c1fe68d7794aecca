"""Values from place to place."""

from dataclasses import dataclass, field

from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, refuse_uncalculated
from agvgym.formats.tables.listing import Listing

BLANKS = {"", "-", "–", "—", "x", "X", "/"}


@dataclass
class Chart:
    sheet: Sheet
    labels: list[str]  # what is written around it, the nearest first, in which a unit may be named
    names: list[str] = field(default_factory=list)
    # From, to, and the cell with its row. Blank ones are left out.
    entries: list[tuple[int, int, str, Row]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    skipped: dict[str, list[Row]] = field(default_factory=dict)
    listing: Listing | None = None

    def settle(self, account: Account) -> None:
        refuse_uncalculated(self.names)
        account.unused += self.unused
        for kind, rows in self.skipped.items():
            account.skip(rows, kind)
        if self.listing:
            self.listing.settle(account)

    def flows(self) -> list[list[float]]:
        """A blank is 0, and what is listed twice adds up."""
        values = [[0.0] * len(self.names) for _ in self.names]
        for origin, goal, cell, row in self.entries:
            values[origin][goal] += self.sheet.number(row, cell, f"the value to {self.names[goal]}")
        return values
