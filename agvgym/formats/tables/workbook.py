"""Which instance a file's sheets describe."""

from collections.abc import Mapping
from typing import Any

from agvgym.errors import InputError
from agvgym.formats.tables import from_to_chart, job_list, shop
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Sheet
from agvgym.formats.tables.chart import Chart
from agvgym.formats.tables.flow_shop import as_routing
from agvgym.formats.tables.job_list import JOBS
from agvgym.formats.tables.listing import Listing, find_listing, near_miss, refuse_unmapped
from agvgym.formats.tables.order_log import LOG
from agvgym.formats.tables.pairs import PAIRS, chart_of, find_charts
from agvgym.formats.tables.routing import ORDERS, ROUTING
from agvgym.formats.tables.sheets import name_the_rest, visible
from agvgym.formats.tables.vehicle_list import VEHICLES
from agvgym.formats.unsupported import no_known_format


def read(sheets: list[Sheet], account: Account, changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` are the user's settings for the instance."""
    pick = account.reading.sheet if sheets[0].name else None
    sheets = visible(sheets, pick, account)
    if not any(find_listing(sheet, ROUTING, account) for sheet in sheets):
        sheets = [as_routing(sheet, account) for sheet in sheets]
    table = _main_table([sheet for sheet in sheets if pick in (None, sheet.name)], account, "loops" in changes)
    others = [sheet for sheet in sheets if sheet is not table.sheet]
    if isinstance(table, Listing) and table.kind is ROUTING:
        routings = [sheet for sheet in others if find_listing(sheet, ROUTING, account)]
        name_the_rest(routings, [], account)
        instance = shop.read(table, [sheet for sheet in others if sheet not in routings], account, changes)
    else:
        instance = job_list.read(table, account) if isinstance(table, Listing) else from_to_chart.read(table, account)
        name_the_rest(others, [], account)
    refuse_unmapped(account, [ROUTING, JOBS, PAIRS, VEHICLES])
    return instance


def _main_table(sheets: list[Sheet], account: Account, wants_tandem: bool) -> Listing | Chart:
    def listings(kind: Any) -> list[Any]:
        return [listing for sheet in sheets if (listing := find_listing(sheet, kind, account))]

    found = listings(ROUTING) or listings(JOBS)
    if not found and (miss := near_miss(sheets, [ROUTING], account, most_missing=1)):
        raise miss
    found = found or find_charts(sheets, account)
    if not found and (logs := listings(LOG)):
        if not wants_tandem:
            raise InputError(
                "this is a log of transports. Give it to a plant's layout with --orders FILE, "
                "or count it as a tandem system's flow with --set loops=N"
            )
        found = list(map(chart_of, logs))
    if len(found) > 1:
        names = ", ".join(repr(table.sheet.name) for table in found)
        raise InputError(f"the sheets {names} all hold a table; pick one with --set sheet=NAME")
    if found:
        return found[0]
    if listings(ORDERS) and not near_miss(sheets, [JOBS], account):
        raise InputError("this is an order list. Give it to its parts' routing: agvgym solve ROUTING --orders FILE")
    raise near_miss(sheets, [ROUTING, JOBS, PAIRS], account) or no_known_format(
        "expected JSON, a benchmark's text format, a routing table (job, operation, machine, time), a job list "
        '(duration, energy), or a from-to chart. Other headers are named as in --set "columns.time=HEADER". '
        "For a row a job and a column a machine, use --set format=flow-shop"
    )
