"""A cell from its routing, orders, travel table and data sheet, with all times in one unit."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym.formats.tables import changeovers, masses, travel, units, vehicle_list
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Sheet, fold
from agvgym.formats.tables.changeovers import Tables
from agvgym.formats.tables.chart import Chart
from agvgym.formats.tables.data_sheet import DataSheet
from agvgym.formats.tables.listing import Listing, find_listing, near_miss
from agvgym.formats.tables.routing import ORDERS, Option, Route, order_routes, read_routes
from agvgym.formats.tables.sheets import name_the_rest, read_sheets
from agvgym.formats.tables.times import Span, counted_from, origin, usual_unit

_MINUTES = 60.0


def read(routing: Listing, others: list[Sheet], account: Account, changes: Mapping[str, Any]) -> dict[str, Any]:
    """`others` are the sheets beside the routing, and `changes` the user's settings for the instance."""
    reading = account.reading
    vehicles = vehicle_list.among(others, account)
    others = [sheet for sheet in others if not vehicles or sheet is not vehicles.listing.sheet]
    account.masses_matter = bool(vehicles and vehicles.has_payloads) or _minds_masses(changes)
    matrices = [] if reading.setup_table else changeovers.among(others, _families_in(routing, others, account), account)
    others = [sheet for sheet in others if all(sheet is not each.sheet for each in matrices)]
    chart = None if reading.travel_table else travel.travel_chart(others, account)
    others = [sheet for sheet in others if not chart or sheet is not chart.sheet]
    order_list = None if reading.orders else _order_list(others, account)
    others = [sheet for sheet in others if not order_list or sheet is not order_list.sheet]
    data = next(filter(None, map(DataSheet.of, others)), None) if chart or reading.travel_table else None
    speed = reading.speed or (data.speed() if data else None)
    some_speed = speed or (vehicles.first_speed() if vehicles else None)
    found = travel.read(chart, account, some_speed) if chart else travel.from_file(account, some_speed)
    places, ways = found or ([], [])

    routes = _jobs(routing, read_routes(routing, places, account), order_list, account)
    start = origin([route.times for route in routes], account)
    fleet = data.fleet() if data else {}
    if vehicles and (places or reading.vehicle_table):
        fleet["vehicles"] = vehicles.read(speed, data.capacity_unit() if data else "")
    elif vehicles:
        others.append(vehicles.listing.sheet)
    machines = {machine for route in routes for step in route.steps.values() for machine in step}
    tables = _changeovers(matrices, routes, places or machines, account)
    table_unit, unit = _units(
        routes,
        [*(way for row in ways for way in row), *changeovers.spans_of(tables)],
        bool(start or "battery" in fleet),
        account,
    )
    jobs: list[dict[str, Any]] = [
        _job(route, table_unit, unit, account) | counted_from(start, route.times, unit, table_unit, account)
        for route in routes
    ]
    account.read += [
        counted(len(jobs), "order" if order_list or reading.orders else "job"),
        counted(len(machines), "machine"),
    ]
    account.read += ([units.name_of(unit)] if unit else []) + ([f"from {start:%F %H:%M}"] if start else [])
    routing.settle()
    if data:
        data.settle(account)
    name_the_rest(others, [data.sheet] if data else [], account)
    transport = {"locations": places, "travel": [[way.within(unit, table_unit) for way in row] for row in ways]}
    calendar = {"time_unit": unit and units.name_of(unit), "start": start}
    return (
        {"problem": "cell", "jobs": jobs, "setups": changeovers.in_unit(tables, unit, table_unit)}
        | (transport if places else {})
        | fleet
        | calendar
    )


def _minds_masses(changes: Mapping[str, Any]) -> bool:
    battery, vehicles = changes.get("battery"), changes.get("vehicles")
    return isinstance(vehicles, list | tuple) or (isinstance(battery, Mapping) and "mass_consumption" in battery)


def _families_in(routing: Listing, sheets: list[Sheet], account: Account) -> set[str]:
    listings = [routing, *filter(None, (find_listing(sheet, ORDERS, account) for sheet in sheets))]
    return {row[each.matches["family"][0]] for each in listings if "family" in each for row in each.sheet.rows}


def _changeovers(charts: list[Chart], routes: list[Route], machines: Collection[str], account: Account) -> Tables:
    """Families are spelt as they first were. Where no job names one, its part stands for it."""
    if (charts or account.reading.setup_table) and not any(route.families for route in routes):
        account.remarks.append("each part is a family of its own")
        for route in routes:
            route.families = dict.fromkeys(route.steps, route.part)
    spellings: dict[str, str] = {}
    for route in routes:
        route.families = {step: spellings.setdefault(fold(name), name) for step, name in route.families.items()}
    if charts:
        return changeovers.read(charts, machines, spellings.values(), account)
    return changeovers.from_file(machines, spellings.values(), account)


def _order_list(sheets: list[Sheet], account: Account) -> Listing | None:
    found = [listing for sheet in sheets if (listing := find_listing(sheet, ORDERS, account))]
    found = [listing for listing in found if listing.matches.keys() & {"quantity", "due", "release"}] or found
    found = [listing for listing in found if "order" in listing] or found
    if len(found) > 1:
        raise InputError("several sheets could be the order list; save the right one alone, and --set orders=FILE")
    return found[0] if found else None


def _jobs(routing: Listing, routes: list[Route], order_list: Listing | None, account: Account) -> list[Route]:
    pairs = _ordered(routing, routes, order_list, account) if order_list else []
    for path in account.reading.orders or ():
        account.heard.add("orders")
        sheets = read_sheets(path, account)
        with naming(path):
            if (listing := _order_list(sheets, account)) is None:
                raise near_miss(sheets, [ORDERS], account) or InputError(
                    "expected an order list, with the columns order, part and quantity"
                )
            name_the_rest(sheets, [listing.sheet], account)
            pairs += _ordered(routing, routes, listing, account)
    if not pairs:
        return routes
    wanted, seen = {id(route) for _, route in pairs}, Counter[str]()
    if idle := [route.name for route in routes if id(route) not in wanted]:
        account.unused.append(f"{counted(len(idle), 'routing')} with no order ({', '.join(idle[:5])})")
    for job, _ in pairs:
        seen[job.name] += 1
        job.name += f" ({seen[job.name]})" if seen[job.name] > 1 else ""
    return [job for job, _ in pairs]


def _ordered(routing: Listing, routes: list[Route], orders: Listing, account: Account) -> list[tuple[Route, Route]]:
    pairs = order_routes(routes, routing, orders, account)
    orders.settle()
    if "quantity" in orders and "quantity" in routing:
        account.unused.append(f"the routing's {routing.header('quantity')}")
    return pairs


def _units(
    routes: list[Route], ways: list[Span], needs_one: bool, account: Account
) -> tuple[float | None, float | None]:
    """That of the operation times as they stand, which other times without one share; and that of the instance."""
    options = [option for route in routes for step in route.steps.values() for option in step.values()]
    setups = [option.setup for option in options]
    dues = [when for route in routes for when in route.times.values() if isinstance(when, Span)]
    asked = account.reading.time_unit and SECONDS_IN[account.reading.time_unit]
    table_unit = usual_unit([option.time for option in options]) or usual_unit(setups) or asked
    account.heard.add("time_unit")
    if not table_unit:
        table_unit = _MINUTES if account.driven_at else usual_unit([*ways, *dues]) or (_MINUTES if needs_one else None)
        if table_unit:
            account.remarks.append(
                f"the times name no unit, and are taken as {units.name_of(table_unit)} (see --set time_unit)"
            )
    unit = asked or table_unit
    spans = [*(option.time for option in options), *setups, *dues, *([] if account.driven_at else ways)]
    if foreign := sorted({each.seconds for each in spans if each.seconds and each.seconds != unit}):
        account.remarks.append(f"{' and '.join(map(units.name_of, foreign))} are converted")
    return table_unit, unit


def _job(route: Route, table_unit: float | None, unit: float | None, account: Account) -> dict[str, Any]:
    def time(option: Option) -> float:
        quantity = next((each for each in (route.quantity, option.quantity) if each is not None), None)
        lots = 1.0 if option.base is None else (1.0 if quantity is None else quantity) / option.base
        setup, run = option.setup.within(unit, table_unit), option.time.within(unit, table_unit)
        return run if lots == 1 and not setup else float(f"{setup + lots * run:.12g}")

    steps = route.in_order()
    operations = [{machine: time(option) for machine, option in route.steps[step].items()} for step in steps]
    is_plain = steps == list(map(str, range(len(steps))))
    job: dict[str, Any] = {"name": route.name, "operations": operations, "operation_names": () if is_plain else steps}
    quantities = (option.quantity for step in steps for option in route.steps[step].values())
    quantity = next((each for each in (route.quantity, *quantities) if each is not None), None)
    if route.mass and (mass := masses.of_job(route.name, route.mass, quantity, account)) is not None:
        job |= {"mass": mass}
    return job | {"family": route.family(), "weight": 1 if route.weight is None else route.weight}
