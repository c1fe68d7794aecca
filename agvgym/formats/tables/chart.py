"""Values from place to place."""

from dataclasses import dataclass, field

from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, refuse_uncalculated
from agvgym.formats.tables.listing import Listing

BLANKS = {"", "-", "–", "—", "/"}
CROSSES = {"x", "X", "×"}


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

    def add(self, origin: int, goal: int, cell: str, row: Row, account: Account) -> None:
        """An X off the diagonal may mean "forbidden", "none" or "as the other way", so the user must say."""
        if cell in CROSSES and origin != goal:
            if account.reading.x_means is None:
                raise row.error(
                    f"the chart has {cell!r} from {self.names[origin]} to {self.names[goal]}; give a value in its "
                    "place with --set x_means=VALUE (a large one, if it means forbidden), or use x_means=blank"
                )
            account.heard.add("x_means")
            cell = "" if account.reading.x_means == "blank" else account.reading.x_means
        if cell not in BLANKS and cell not in CROSSES:
            self.entries.append((origin, goal, cell, row))

    def settle(self, account: Account) -> None:
        refuse_uncalculated(self.names)
        account.unused += self.unused
        for kind, rows in self.skipped.items():
            account.skip(rows, kind)
        if self.listing:
            self.listing.settle()

    def flows(self) -> list[list[float]]:
        """A blank is 0, and what is listed twice adds up."""
        values = [[0.0] * len(self.names) for _ in self.names]
        for origin, goal, cell, row in self.entries:
            values[origin][goal] += self.sheet.number(row, cell, f"the value to {self.names[goal]}")
        return values
