"""A routing, with a row for each operation or for each of its machines, and the orders that make jobs of it."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from agvgym.errors import unknown
from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, fold
from agvgym.formats.tables.headers import Kind, heading
from agvgym.formats.tables.listing import Listing
from agvgym.formats.tables.masses import Mass, masses
from agvgym.formats.tables.priorities import weights
from agvgym.formats.tables.times import Span, When, durations, whens

_OF_AN_ORDER = {"order": headers.ORDER, "job": headers.PART, "quantity": headers.QUANTITY}
_OF_AN_ORDER |= {"release": headers.RELEASE, "due": headers.DUE}
_OF_AN_ORDER |= {"family": headers.FAMILY, "priority": headers.PRIORITY, "mass": headers.MASS}
ROUTING = Kind(
    "a routing",
    _OF_AN_ORDER
    | {"operation": headers.OPERATION, "machine": headers.MACHINE, "alternative": headers.ALTERNATIVE}
    | {"setup": headers.SETUP, "time": headers.TIME + headers.WHOLE_TIME, "base": headers.BASE},
    required=("job or order", "operation", "machine", "time"),
    naming=("operation", "machine"),
)
ORDERS = Kind(
    "an order list",
    _OF_AN_ORDER,
    required=("job or order", "quantity or due or release or family or priority or mass"),
    naming=("order", "job"),
)
_BETWEEN_MACHINES = re.compile(r" ?[/,;|] ?| (?:or|oder) ")
_FOR_A_LOT = re.compile(r"(/ ?|\b(per|pro|je) )(lot|los|batch|order|auftrag)\b")


class Option(NamedTuple):
    """An operation on one machine."""

    setup: Span
    time: Span
    base: float | None  # the pieces that the time is for; None if it is for all
    quantity: float | None


@dataclass
class Route:
    name: str
    steps: dict[str, dict[str, Option]] = field(default_factory=dict)  # by their names, and then by machine
    times: dict[str, When] = field(default_factory=dict)
    quantity: float | None = None  # an order's, which goes before the routing's
    part: str = ""
    families: dict[str, str] = field(default_factory=dict)  # by step
    weight: float | None = None
    mass: Mass | None = None

    def family(self) -> str | list[str] | None:
        """A step that names none has the family of the one before it."""
        steps, names = self.in_order(), list[str]()
        first = next((self.families[step] for step in steps if step in self.families), None)
        if first:
            for step in steps:
                names.append(self.families.get(step, names[-1] if names else str(first)))
        return names if len(set(names)) > 1 else first

    def in_order(self) -> list[str]:
        """By their numbers, which may have gaps; or as listed, where they have none."""
        numbers = {step: re.findall(r"\d+(?:[.,]\d+)?", step) for step in self.steps}
        if any(len(found) != 1 for found in numbers.values()):
            return list(self.steps)
        return sorted(self.steps, key=lambda step: float(numbers[step][0].replace(",", ".")))


def read_routes(listing: Listing, places: list[str], account: Account) -> list[Route]:
    """In the order of their first rows. `places` are those of a travel table, if there is one."""
    routes: dict[tuple[str, ...], Route] = {}
    listed: set[tuple[int, str]] = set()
    machines, owners = _Machines(listing, places, account), _owners(listing, account)
    columns = _job_names(owners), _options(listing), whens(listing, account), weights(listing), masses(listing)
    for row, owner, name, option, times, weight, mass in zip(listing.rows, owners, *columns):
        route = routes.setdefault(tuple(map(fold, owner)), Route(name, part=owner[-1]))
        route.weight = weight if route.weight is None else route.weight
        if weight not in (None, route.weight):
            raise row.error(f"{name!r:.40} has another priority on an earlier row")
        route.mass = max(filter(None, (route.mass, mass)), default=None)  # a part may grow lighter on its way
        step = listing.name(row, "operation")
        step = next((known for known in route.steps if fold(known).lstrip("0") == fold(step).lstrip("0")), step)
        options = route.steps.setdefault(step, {})
        route.families |= {step: family} if (family := listing.text(row, "family")) else {}
        needed, others = machines.of(row)
        for machine in needed:
            if (id(options), machine) in listed:
                raise row.error(f"this operation of {name!r:.40} lists {machine!r:.40} twice")
            listed.add((id(options), machine))
            options[machine] = option
        for machine in others:
            options.setdefault(machine, option)
        for key, when in times.items():
            if route.times.setdefault(key, when) != when:
                raise row.error(f"{name!r:.40} has another {key} time on an earlier row")
    for route in routes.values():
        _share_quantity(route)
    return list(routes.values())


def _owners(listing: Listing, account: Account) -> list[tuple[str, ...]]:
    """Each row's order and part. Blank ones go on from the row above, as merged cells do once they are saved as CSV."""
    keys, owners = [key for key in ("order", "job") if key in listing], list[tuple[str, ...]]()
    keys = [key for key in keys if any(listing.text(row, key) for row in listing.rows)] or keys
    for above, row in zip([None, *listing.rows], listing.rows):
        owner = tuple(listing.text(row, key) for key in keys)
        if not all(owner):
            steps = [listing.text(each, "operation") for each in (above or row, row)]
            if above is None or Route("", {step: {} for step in steps}).in_order()[0] != steps[0]:
                raise row.error(f"the {keys[owner.index('')]} is missing")
            owner = tuple(written or last for written, last in zip(owner, owners[-1]))
            account.remarks.append("a row with no job belongs to the one above")
        owners.append(owner)
    return owners


def _job_names(owners: list[tuple[str, ...]]) -> list[str]:
    """An order's name is enough, unless it has several parts."""
    parts: dict[str, set[str]] = {}
    for owner in owners:
        parts.setdefault(fold(owner[0]), set()).add(fold(owner[-1]))
    return [" ".join(owner) if len(parts[fold(owner[0])]) > 1 else owner[0] for owner in owners]


def _options(listing: Listing) -> list[Option]:
    header, nothing = listing.header("time"), Span(0.0, None)
    is_total = heading(header) in headers.WHOLE_TIME
    has_setup, is_for_all = "setup" in listing and not is_total, is_total or _FOR_A_LOT.search(fold(header))
    setups = durations(listing, "setup", nothing) if has_setup else [nothing] * len(listing.rows)
    options = []
    for row, setup, time in zip(listing.rows, setups, durations(listing, "time")):
        if is_for_all:
            options.append(Option(setup, time, None, None))
            continue
        base = listing.number(row, "base") if listing.text(row, "base") else units.pieces_in(header)
        options.append(Option(setup, time, base or 1.0, _quantity(listing, row)))
    return options


def _quantity(listing: Listing, row: Row) -> float | None:
    number, _ = units.split_unit(listing.text(row, "quantity"))
    return listing.sheet.number(row, number, "the quantity") if number else None


def _share_quantity(route: Route) -> None:
    """One that is given on a job's first row holds for the blank ones below it."""
    quantity = None
    for options in route.steps.values():
        for machine, option in options.items():
            quantity = quantity if option.quantity is None else option.quantity
            options[machine] = option._replace(quantity=quantity)


class _Machines:
    def __init__(self, listing: Listing, places: list[str], account: Account) -> None:
        self.listing, self.places, self.account = listing, places, account
        self.columns = listing.matches.get("alternative", [])
        listing.taken |= set(self.columns)
        named = [listing.text(row, "machine") for row in listing.rows]
        single = places or [name for name in named if not _BETWEEN_MACHINES.search(name)]
        self.spellings = {fold(name): name for name in reversed(single)}
        self.single = set(self.spellings)

    def of(self, row: Row) -> tuple[list[str], list[str]]:
        """A row's own machines, and its alternatives."""
        others = [
            name for column in self.columns if row[column].strip("-–—") for name in self._split(row, row[column], True)
        ]
        return self._split(row, self.listing.name(row, "machine"), False), others

    def _split(self, row: Row, cell: str, is_list: bool) -> list[str]:
        """ "Lathe/Mill" is two machines, if one of them is known by itself."""
        names = [name for name in _BETWEEN_MACHINES.split(cell) if name]
        if len(names) < 2 or fold(cell) in self.single:
            names = [cell]
        elif not is_list:
            names = names if self.single & set(map(fold, names)) else [cell]
            self.account.remarks.append(f"{cell!r:.40} is read as {'alternatives' if names[1:] else 'one machine'}")
        for name in names:
            if self.places and fold(name) not in self.spellings:
                raise row.error(f"the machine {name!r:.40} is not in the travel table")
        return [self.spellings.setdefault(fold(name), name) for name in names]


def order_routes(routes: list[Route], routing: Listing, orders: Listing, account: Account) -> list[tuple[Route, Route]]:
    """A job for each order, with the route that it follows: its own, or its part's."""
    key = "order" if "order" in routing and "order" in orders else "job"
    if key not in orders:
        raise orders.head.error('the orders name no part; name its column with --set "columns.job=HEADER"')
    by_name, jobs = {fold(route.name): route for route in routes}, []
    keys = [each for each in ("order", "job") if each in orders]
    owners = [tuple(orders.name(row, each) for each in keys) for row in orders.rows]
    columns = _job_names(owners), whens(orders, account), weights(orders), masses(orders)
    for row, name, times, weight, mass in zip(orders.rows, *columns):
        wanted = name if key == "order" else orders.name(row, key)
        if (route := by_name.get(fold(wanted))) is None:
            raise row.error(f"there is no routing for it: {unknown('part', wanted, (each.name for each in routes))}")
        if "quantity" in orders and not orders.text(row, "quantity"):
            raise row.error("the quantity is missing")
        job = replace(route, name=name, times=route.times | times, quantity=_quantity(orders, row))
        job.families = dict.fromkeys(route.steps, family) if (family := orders.text(row, "family")) else route.families
        job.weight, job.mass = route.weight if weight is None else weight, mass or route.mass
        jobs.append((job, route))
    return jobs
