"""Finding a chart that is a square or a triangle."""

from agvgym.errors import InputError
from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, fold
from agvgym.formats.tables.chart import BLANKS, CROSSES, Chart
from agvgym.formats.tables.direction import rows_are_targets
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.listing import MOST_TITLE_ROWS
from agvgym.formats.tables.times import span
from agvgym.formats.tables.totals import is_sum, last_row_is_total, says_total

_DIRECTIONS = {*headers.ORIGIN, *headers.DESTINATION}
_MOST_LABEL_COLUMNS = 3


def find_square(sheet: Sheet, account: Account) -> Chart | None:
    """With the same names along its top and down its side, in any order."""
    indent = min((row.cells.index(row.filled[0]) for row in sheet.rows), default=0)
    best, most = None, 0
    for side in range(indent, indent + _MOST_LABEL_COLUMNS):
        last = {fold(row[side]): at for at, row in enumerate(sheet.rows) if row[side]}
        for at, head in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
            names = {fold(name) for name in head.cells[side + 1 :] if name}
            shared = sum(last.get(name, 0) > at for name in names)
            if len(names) > 1 and shared > most and 2 * shared >= len(names) + (shared == 1 and len(last) > 3):
                best, most = (at, side), shared
    return best and _Square(sheet, *best, account).chart()


class _Square:
    def __init__(self, sheet: Sheet, at: int, side: int, account: Account) -> None:
        self.sheet, self.head, self.side, self.account = sheet, sheet.rows[at], side, account
        self.places = {fold(name) for name in self.head.cells[side + 1 :] if name}
        self.above, body = sheet.rows[:at], sheet.rows[at + 1 :]
        self.rows = [row for row in body if fold(row[side]) in self.places or self._has_numbers(row, side + 1)]
        self.remarks = sorted(set(body) - set(self.rows), key=body.index)
        labels, width = {fold(row[side]) for row in self.rows}, max(len(row.cells) for row in (self.head, *body))
        self.columns, self.unused = list[int](), list[str]()
        for column in range(side + 1, width):
            if ((name := self.head[column]) and fold(name) in labels) or self._holds_numbers(column):
                self.columns.append(column)
            elif name or any(row[column] for row in self.rows):
                self.unused.append(name or f"column {column + 1}")

    def _has_numbers(self, row: Row, first: int) -> bool:
        return any(self._value(row, column) is not None for column in range(first, len(row.cells)))

    def _holds_numbers(self, column: int) -> bool:
        filled = [row for row in self.rows if row[column] not in BLANKS | CROSSES]
        return bool(filled) and all(self._value(row, column) is not None for row in filled)

    def _value(self, row: Row, column: int) -> float | None:
        try:
            return span(self.sheet, row, units.split_unit(row[column])[0], "", None).amount
        except InputError:
            return None

    def _drop_totals(self) -> list[Row]:
        """The last column and the last row. Where both have one name, it could be a place: their corner tells."""
        rows, columns = self.rows, self.columns
        label, name = rows[-1][self.side], self.head[columns[-1]]

        def adds_up(line: list[tuple[Row, int]]) -> bool:
            *parts, total = (self._value(*cell) or 0.0 for cell in line)
            return is_sum(total, sum(parts)) or not (total or any(parts))

        def by_rows(some: list[Row]) -> bool:
            return all(adds_up([(row, column) for column in columns]) for row in some)

        def by_columns(some: list[int]) -> bool:
            return all(adds_up([(row, column) for row in rows]) for column in some)

        if fold(label) == fold(name):
            corner = self._value(rows[-1], columns[-1])
            is_plausible = (by_rows(rows[-1:]) and bool(corner)) or (corner is None and len(rows) > 3)
            row_goes = column_goes = says_total(name) or (
                is_plausible
                and by_rows(rows[:-1])
                and by_columns(columns[:-1])
                and self._has_numbers(rows[-1], self.side + 1)
                and last_row_is_total(rows[-1], label, self.account)
            )
        else:
            is_place = fold(name) in {fold(row[self.side]) for row in rows} or self._is_triangle()
            column_goes = not is_place and (says_total(name) or (len(rows) > 1 and by_rows(rows[:-1])))
            row_goes = (
                fold(label) not in self.places
                and not self._is_triangle()
                and (says_total(label) or by_columns(columns[: -1 if column_goes else None]))
            )
        if column_goes:
            self.unused.append(f"totals in the column {name or columns[-1] + 1}")
            columns.pop()
        dropped = [rows.pop()] if row_goes else []
        has_subtotals = dropped and len(rows) > 1 and says_total(rows[-1][self.side])
        return self._drop_totals() + dropped if has_subtotals else dropped

    def _is_triangle(self) -> bool:
        """One without its diagonal lacks the first name on one side, and the last on the other."""
        along, down = [fold(self.head[column]) for column in self.columns], [fold(row[self.side]) for row in self.rows]
        return along != down and (down[1:] == along[:-1] or along[1:] == down[:-1])

    def _names(self) -> list[str]:
        top, side = [self.head[column] for column in self.columns], [row[self.side] for row in self.rows]
        along, down = list(map(fold, top)), list(map(fold, side))
        if "" in along and self.columns[along.index("")] >= len(self.head.cells):
            raise next(row for row in self.rows if len(row.cells) > len(self.head.cells)).error(
                f"the row does not fit: each column needs one row of {len(top) - along.count('')} values"
            )
        if "" in along or len(set(along)) < len(along):
            raise self.head.error("each column needs a name of its own")
        if self._is_triangle() and set(along) != set(down):
            return [side[0], *top] if down[0] not in along else [*top, side[-1]]
        waiting = set(along)
        for label, row in zip(down, self.rows):
            if label not in waiting:
                raise row.error(
                    f"the row {row[self.side]!r:.40} does not fit: each column needs one row of {len(top)} values"
                )
            waiting.remove(label)
        if without_row := [name for name in top if fold(name) in waiting]:
            raise self.head.error(f"the column {without_row[0]!r:.40} has no row")
        return top

    def chart(self) -> Chart | None:
        if not (self.rows and self.columns):
            return None
        if all(self.sheet.number_or_none(self.head, cell) is not None for cell in self.head.cells[self.side :]):
            raise self.head.error(
                "the matrix needs the names of its places along the top and down the side, with an empty corner"
            )
        totals = self._drop_totals()
        around = [cell for row in (*reversed(self.above), *self.remarks) for cell in row.filled]
        labels = [*filter(None, self.head.cells[: self.side + 1]), *around, self.sheet.name]
        text = [row for row in (*self.above, *self.remarks) if not set(map(heading, row.filled)) <= _DIRECTIONS]
        chart = Chart(self.sheet, labels, self._names(), unused=self.unused, skipped={"totals": totals, "text": text})
        places = {fold(name): index for index, name in enumerate(chart.names)}
        goals = [(column, places[fold(self.head[column])]) for column in self.columns]
        cells = [(places[fold(row[self.side])], goal, row[column], row) for row in self.rows for column, goal in goals]
        for side, top, cell, row in cells:
            chart.add(side, top, cell, row, self.account)
        if rows_are_targets(chart, self.head, self.above, self.rows, self.side, self.account):
            chart.entries = [(top, side, cell, row) for side, top, cell, row in chart.entries]
        return chart
