"""A flow shop as people type it: a row for each job, and a column for each machine."""

import re

from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet
from agvgym.formats.tables.chart import BLANKS
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.listing import MOST_TITLE_ROWS
from agvgym.formats.tables.totals import says_total
from agvgym.formats.tables.units import name_of, seconds_in

_MACHINE = re.compile(r"(m|machine|maschine|stage|stufe)\d+")


def as_routing(sheet: Sheet, account: Account) -> Sheet:
    """The same jobs with a row for each operation; or the sheet itself, if it is no such table.

    Machines with names of their own need the setting `format`, as any table of numbers would fit.
    """
    is_asked = account.reading.format == "flow-shop"
    for at, head in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        machines = {column: name for column, name in enumerate(head.cells) if column and name and not says_total(name)}
        if len(machines) < 2 or not (is_asked or all(_MACHINE.fullmatch(heading(name)) for name in machines.values())):
            continue
        body = sheet.rows[at + 1 :]
        if any(row[0] in machines.values() for row in body):  # a chart between machines
            break
        account.heard |= {"format"} if is_asked else set()
        unit = seconds_in(*head.filled)
        header = Row(head.place, ["job", "operation", "machine", f"time ({name_of(unit)})" if unit else "time"])
        operations = [
            Row(row.place, [row[0], str(column), name, row[column]])
            for row in body
            for column, name in machines.items()
            if row[column] not in BLANKS
        ]
        return Sheet(sheet.name, [*sheet.rows[:at], header, *operations], sheet.decimal)
    return sheet
