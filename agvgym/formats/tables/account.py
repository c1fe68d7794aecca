"""What was made of the tables, and what was not, for one note to the user."""

from dataclasses import dataclass, field

from agvgym.formats.reading import Reading, note
from agvgym.formats.tables.cells import Row

_MOST_ROWS_NAMED = 4


@dataclass
class Account:
    reading: Reading
    heard: set[str]  # the settings that had a say
    read: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what was converted or assumed
    unused: list[str] = field(default_factory=list)
    driven_at: float | None = None  # the speed that turned a travel table's distances into times
    masses_matter: bool = False  # whether a vehicle has a payload, or a battery minds its load

    def skip(self, rows: list[Row], kind: str) -> None:
        if rows:
            places = [f"{row.place} ({row.filled[0]:.20})" for row in rows[:_MOST_ROWS_NAMED]]
            more = f" and {len(rows) - len(places):,} more" if len(rows) > len(places) else ""
            self.unused.append(f"{kind} in {', '.join(places)}{more}")

    def tell(self, source: object) -> None:
        """Tables that were read whole, and as they stand, need no word."""
        if self.remarks or self.unused:
            unused = [f"not used: {', '.join(dict.fromkeys(self.unused))}"] if self.unused else []
            note(f"{source}: " + "; ".join(filter(None, [", ".join(self.read), *dict.fromkeys(self.remarks), *unused])))


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
