"""The station of each place that a log names: its own, or the one that a table of bins gives."""

import re
from fnmatch import translate

from agvgym.errors import InputError, unknown
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import fold
from agvgym.formats.tables.headers import Kind
from agvgym.formats.tables.listing import Listing, find_listing
from agvgym.formats.tables.sheets import read_sheets

BINS = Kind(
    "a table of bins",
    {"bin": headers.BIN, "station": ["station"]},
    required=("bin", "station"),
    naming=("bin", "station"),
)


class Stations:
    def __init__(self, places: list[str], account: Account) -> None:
        self.spellings = {fold(name): name for name in reversed(places)} | {name: name for name in places}
        self.bins: dict[str, str] = {}
        self.patterns: list[tuple[re.Pattern[str], str]] = []
        self.has_table = account.reading.bins is not None
        if path := account.reading.bins:
            account.heard.add("bins")
            sheets = read_sheets(path, account)
            with naming(path):
                self._read(next(filter(None, (find_listing(sheet, BINS, account) for sheet in sheets)), None), account)

    def _read(self, table: Listing | None, account: Account) -> None:
        if table is None:
            raise InputError("expected the columns bin and station")
        for row in table.rows:
            pattern, name = fold(table.name(row, "bin")), table.name(row, "station")
            if (station := self._station_named(name)) is None:
                raise row.error(str(unknown("station", name, self.spellings.values())))
            if re.search(r"[*?\[]", pattern):
                self.patterns.append((re.compile(translate(pattern)), station))
            elif self.bins.setdefault(pattern, station) != station:
                raise row.error(f"the bin {table.name(row, 'bin')!r} is at the station {self.bins[pattern]!r} already")
        table.settle()

    def _station_named(self, name: str) -> str | None:
        return self.spellings.get(name) or self.spellings.get(fold(name))

    def of(self, name: str) -> str:
        """A bin's own row counts first, then a station of that name, and then the first pattern that fits."""
        found = self.bins.get(key := fold(name)) or self._station_named(name)
        found = found or next((station for pattern, station in self.patterns if pattern.match(key)), None)
        if found is None:
            hint = "no row of the table of bins fits it" if self.has_table else "for bins, see --set bins=FILE"
            raise InputError(f"{unknown('station', name, self.spellings.values())} ({hint})")
        self.bins |= {key: found} if self.has_table else {}
        return found
