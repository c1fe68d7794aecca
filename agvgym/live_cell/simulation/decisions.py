"""An episode in a running cell: each idle machine and vehicle is asked in turn what it does now."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE, Record
from agvgym.live_cell.simulation.events import asked_model, pass_time, set_about, setup_time, spend, start_work
from agvgym.live_cell.simulation.state import (
    CHARGE,
    FETCH,
    FETCHING,
    HOMING,
    IDLE,
    MOST_ROWS,
    QUEUED,
    READY,
    SETTING_UP,
    START,
    UNAVAILABLE,
    WAIT,
    WORKING,
    State,
)
from agvgym.shop.simulation.costs import operation_cost, trip_cost
from agvgym.shop.simulation.driving import (
    driving_time,
    energy,
    is_below,
    lasts,
    lasts_from,
    missing_at,
    missing_at_charger,
    top_level,
)


@routine
def begin(live: State) -> None:
    clock, cell = live.clock, live.cell
    clock.now, clock.arrived, clock.present, clock.next_outage, clock.charges = 0.0, 0, 0, 0, 0
    clock.orders, clock.surprises, clock.work_seen, clock.steps_seen = 0, 0, 0.0, 0
    clock.weight_present, clock.turns, live.episode.elapsed = 0.0, 0, 0.0
    clock.closing, live.episode.cost, live.episode.feasible = cell.jobs, 0.0, True
    for entry in live.log[: cell.steps]:
        entry.place, entry.start, entry.vehicle, entry.pickup = NONE, NONE, NONE, NONE
    for index in range(cell.places + cell.vehicles):
        resource, start = live.resources[index], live.starts[max(index - cell.places, 0)]
        resource.down = 0
        resource.demand = 0.0
        resource.asked = False
        resource.rested = False
        resource.place, resource.missing, resource.charge_level = start.place, start.missing, 0.0
        first = live.first_places[min(index, cell.places - 1)]
        resource.family, free = first.first_family, first.first_free if index < cell.places else start.free
        set_about(live, resource, UNAVAILABLE if free > 0 else IDLE, free, 1.0)
    _go_on(live)


@routine
def act(live: State, action: int) -> None:
    clock, row, resource = live.clock, live.rows[action], live.resources[live.clock.asked]
    job, option = live.jobs[row.job], live.options[row.option]
    if row.kind == WAIT:
        resource.asked, resource.rested = True, live.rows[0].kind == CHARGE
    elif row.kind == START:
        entry = live.log[job.step]
        job.status = WORKING
        job.option = row.option
        resource.job = row.job
        entry.place = option.place
        setup, resource.family, resource.work = setup_time(live, option), option.family, option.time
        entry.chosen, entry.machine_turn, clock.turns = clock.now, clock.turns, clock.turns + 1
        spend(live, operation_cost(live.cell, option, setup))
        if setup:
            set_about(live, resource, SETTING_UP, setup, 1.0)
        else:
            start_work(live, resource)
        for other in live.resources[live.cell.places : live.cell.places + live.cell.vehicles]:
            other.asked = False  # they may now come for this job
    elif row.kind == FETCH:
        entry, model, mass = live.log[option.step], asked_model(live), live.routes[row.job].mass
        approach = driving_time(live, model, resource.place, job.place)
        loaded = driving_time(live, model, job.place, option.place)
        entry.place, entry.departure, entry.turn = option.place, clock.now, clock.orders
        job.option, job.vehicle = row.option, clock.asked - live.cell.places
        entry.vehicle, resource.job, resource.place, resource.charge_level = job.vehicle, row.job, option.place, 0.0
        resource.missing += energy(live.cell, approach, loaded, mass)
        spend(live, trip_cost(live.cell, approach, loaded, mass, False))
        set_about(live, resource, FETCHING, approach, entry.empty_factor)
    else:
        visit, drive = (
            live.charges[clock.charges],
            driving_time(live, asked_model(live), resource.place, live.cell.charger),
        )
        visit.vehicle = clock.asked - live.cell.places
        visit.departure = clock.now
        visit.start = NONE
        visit.turn = clock.orders
        visit.level = resource.charge_level = row.level
        resource.job = clock.charges
        resource.place, resource.detour = live.cell.charger, drive
        resource.missing += energy(live.cell, drive, 0.0, 0.0)
        clock.charges += 1
        set_about(live, resource, HOMING, drive, 1.0)
    clock.orders += row.kind in (FETCH, CHARGE)
    _go_on(live)


@inline
def _go_on(live: State) -> None:
    clock = live.clock
    live.episode.rows = 0
    while clock.present or clock.arrived < clock.closing:
        if not _event_is_due(live) and _ask(live):
            break
        pass_time(live)


@inline
def _event_is_due(live: State) -> bool:
    """Jobs that arrive at one moment are all in before anyone decides, and so are breakdowns."""
    clock = live.clock
    arrives = clock.arrived < clock.closing and live.routes[live.arrivals[clock.arrived]].release <= clock.now
    return arrives or (clock.next_outage < clock.outages and live.outages[clock.next_outage].time <= clock.now)


@routine
def _ask(live: State) -> bool:
    """List the rows of the first resource with something to decide.

    It may wait only if something is sure to happen without it, so no episode stalls: another resource is at
    work or under repair, or has yet to be asked.
    """
    resources, asked, may_wait = live.cell.places + live.cell.vehicles, NONE, False
    for index in range(resources):
        resource = live.resources[index]
        may_wait |= resource.doing != IDLE or resource.down > 0
    stocked, listed, is_wanted = _places_with_jobs(live), NONE, False
    for index in range(resources):
        resource = live.resources[index]
        is_free = (resource.doing == IDLE) & (resource.down == 0) & (not resource.asked)
        if is_free & ((index >= live.cell.places) | (stocked >> index % 64 & 1)):
            (has_work, has_choice), listed = _list_work(live, index), index
            if asked != NONE:
                may_wait |= has_work
            elif has_choice:
                asked, is_wanted = index, has_work
            if asked != NONE and may_wait:
                break
    live.clock.asked = asked
    if asked != NONE and listed != asked:
        _list_work(live, asked)
    if asked != NONE and (may_wait or not is_wanted):
        _offer(live, WAIT, 0, 0)
    return asked != NONE


@inline
def _places_with_jobs(live: State) -> int:
    """A bit for each place where a job might start. Places 64 apart share one."""
    bits = 0
    for number in live.present[: live.clock.present]:
        job = live.jobs[number]
        bits |= int((job.vehicle == NONE) & (job.status != WORKING)) << (job.place & 63)
    return bits


@routine
def _list_work(live: State, index: int) -> tuple[bool, bool]:
    """List a free resource's rows, waiting aside. Returns whether any job wants it, and whether it has a choice."""
    resource, cell, wanted = live.resources[index], live.cell, False
    live.episode.rows = 0
    for number in live.present[: live.clock.present]:
        job = live.jobs[number]
        if index < cell.places:
            wanted |= job.place == index and job.vehicle == NONE and _list_start(live, number)
        elif job.vehicle == NONE and job.status in (READY, WORKING):
            wanted |= _list_fetches(live, number, resource, live.fleet[index - cell.places])
    if index >= cell.places and cell.has_battery and (wanted or not resource.rested):
        _list_charges(live, resource, live.fleet[index - cell.places], wanted)
    return wanted, live.episode.rows > 0


@inline
def _list_charges(live: State, carrier: Record, model: Record, is_wanted: bool) -> None:
    """One that has not carried since its last charge can only go higher."""
    on_arrival = missing_at_charger(live, model, carrier.missing, carrier.place)
    for level in live.levels[: live.cell.levels]:
        gains = carrier.missing > missing_at(model, level)
        if level > carrier.charge_level and (gains or (is_wanted and is_below(model, on_arrival, level))):
            _offer(live, CHARGE, 0, 0)
            live.rows[live.episode.rows - 1].level = level


@inline
def _list_start(live: State, number: int) -> bool:
    """A job may start where it was delivered, or stay on for its next operation."""
    job, step = live.jobs[number], live.steps[live.jobs[number].step]
    for choice in range(step.first_option, step.end_option):
        option = live.options[choice]
        if job.status in (READY, QUEUED) and option.place == job.place and option.safe and not option.unloads:
            _offer(live, START, number, choice)
            return True
    return False


@inline
def _list_fetches(live: State, number: int, carrier: Record, model: Record) -> bool:
    """A vehicle may set off for a job that is still on its machine. Returns whether this one could serve it."""
    job, mass, wanted = live.jobs[number], live.routes[number].mass, False
    following = job.step + (job.status == WORKING)
    if following == live.routes[number].end_step:
        return False
    for choice in range(live.steps[following].first_option, live.steps[following].end_option):
        goal = live.options[choice].place
        if (
            goal != job.place
            and live.options[choice].safe
            and lasts_from(live, model, top_level(live), mass, job.place, goal)
        ):
            wanted = True
            if lasts(live, model, carrier.missing, carrier.place, mass, job.place, goal):
                _offer(live, FETCH, number, choice)
    return wanted


@inline
def _offer(live: State, kind: int, job: int, option: int) -> None:
    if live.episode.rows < MOST_ROWS - 1 - live.cell.levels or kind in (CHARGE, WAIT):
        row = live.rows[live.episode.rows]
        row.kind, row.job, row.option = kind, job, option
        live.episode.rows += 1
