"""The token of each machine, vehicle and operation."""

import numpy as np

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, signed
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tokens import Tokens
from agvgym.shop.observation.tokens.batteries import charge_delay, write_need, write_range
from agvgym.shop.observation.tokens.estimates import appeal, open_options, total_appeal
from agvgym.shop.observation.tokens.layout import AHEAD, AT, MOST_MACHINES, MOST_VEHICLES, Frame, Workspace
from agvgym.shop.simulation.costs import delay_price, setup_time
from agvgym.shop.simulation.driving import least_transfer, share_left
from agvgym.shop.simulation.state import State


@inline
def write_machines(shop: State, out: Tokens, work: Workspace, frame: Frame) -> int:
    count = 0
    for index in range(shop.cell.places):
        place, site = shop.places[index], work.sites[index]
        if place.options and count < MOST_MACHINES:
            site.token, out.tokens[count, AT.is_machine] = count, 1.0
            _write_load(shop, out.tokens[count], frame, max(place.free, frame.now), site.load, site.waiting)
            _mark(work, count, NONE, NONE, index, signed(place.family), max(place.free, frame.now))
            for token in range(work.shares.shape[1]):
                work.shares[count, token] = token == count
            count += 1
    return count


@inline
def _write_load(shop: State, token: np.ndarray, frame: Frame, free: float, load: float, waiting: float) -> None:
    units, slack = 1 / shop.cell.unit, frame.bound - free - load
    token[AT.free], token[AT.waiting] = (free - frame.now) * units / 2, waiting * units / 2
    token[AT.load], token[AT.load_far] = load * units / 2, load * units / 8
    token[AT.machine_slack], token[AT.machine_slack_far] = slack * units / 2, slack * units / 8
    token[AT.load_share], token[AT.fleet_slack] = load / (frame.bound - frame.now), frame.fleet_slack * units / 4


@inline
def _mark(work: Workspace, token: int, job: int, origin: int, place: int, family: int, free: float) -> None:
    mark = work.marks[token]
    mark.job, mark.origin, mark.place, mark.family, mark.free = job, origin, place, family, free


@inline
def write_vehicles(shop: State, out: Tokens, work: Workspace, frame: Frame, count: int) -> int:
    cell = shop.cell
    for vehicle in shop.vehicles[: min(cell.vehicles, MOST_VEHICLES)]:
        token = out.tokens[count]
        token[AT.is_vehicle], token[AT.is_unused] = 1.0, vehicle.trips == 0
        token[AT.ready], token[AT.fleet_slack] = (vehicle.free - frame.now) / cell.unit, frame.fleet_slack / cell.unit
        token[AT.level] = 1 - share_left(cell, vehicle, vehicle.missing)
        token[AT.charge_time] = vehicle.missing / cell.charge_rate / cell.unit
        token[AT.slowness], token[AT.discount] = 1 - vehicle.speed * cell.pace, 1 - vehicle.price
        left, too_heavy = 0, 0
        for job in shop.jobs[: cell.jobs if vehicle.payload < NEVER else 0]:
            left += job.step < job.end_step
            too_heavy += job.step < job.end_step and job.mass > vehicle.payload
        token[AT.too_heavy] = too_heavy / max(left, 1)
        if cell.power:
            write_range(shop, token, vehicle)
        _mark(work, count, NONE, NONE, signed(vehicle.place), 0, vehicle.free)
        count += 1
    return count


@inline
def write_job(shop: State, out: Tokens, work: Workspace, frame: Frame, index: int) -> int:
    cell, job, line, units = shop.cell, shop.jobs[index], work.lines[index], 1 / shop.cell.unit
    step, origin, ready = signed(job.step), signed(job.place), max(job.ready, frame.now)
    shown = min(job.end_step - step, AHEAD)
    for ahead in range(shown):
        first, end = open_options(shop, job, step + ahead)
        token, total, likeliest = out.tokens[line.token + ahead], total_appeal(shop, first, end), first
        duration = trip = free = load = waiting = tail = 0.0
        for number in range(first, end):
            option = shop.options[number]
            share, site = appeal(shop, option) / total, work.sites[option.place]
            likeliest = number if option.time < shop.options[likeliest].time else likeliest
            duration, tail = duration + share * option.time, tail + share * option.tail
            trip += share * least_transfer(shop, origin, option.place) * (cell.vehicles > 0)
            token[AT.top_share] = max(token[AT.top_share], share)
            token[AT.setup] += share * setup_time(shop, option) * units
            token[AT.cost] += share * option.cost * units / cell.time_price
            free += share * (frame.now if option.unloads else max(shop.places[option.place].free, frame.now))
            load, waiting = load + share * site.load, waiting + share * site.waiting
            if site.token != NONE and not option.unloads:
                work.shares[site.token, line.token + ahead] = share
        option, leaves = shop.options[likeliest], max(ready, line.begin)
        start = max(leaves + trip, free)
        slack = frame.bound - start - duration - tail
        _write_load(shop, token, frame, free, load, waiting)
        token[AT.ahead], token[AT.unloads] = ahead / AHEAD, option.unloads
        token[AT.duration], token[AT.trip] = duration * units, trip * units
        token[AT.ready], token[AT.start] = (ready - frame.now) * units / 2, (start - frame.now) * units / 2
        token[AT.tail], token[AT.tail_far] = tail * units / 2, tail * units / 8
        token[AT.tail_share] = (duration + tail) / (frame.bound - frame.now)
        token[AT.slack], token[AT.slack_far] = slack * units / 2, slack * units / 8
        token[AT.delay_price] = delay_price(shop, job, start + duration + tail)
        token[AT.due] = capped((job.due - start - duration - tail) * units / 4) if job.due < NEVER else 0.0
        if ahead == 0:
            token[AT.is_next], token[AT.is_held], token[AT.is_chosen] = 1.0, job.held != NONE, first == cell.chosen
            for vehicle in shop.vehicles[: 0 if cell.alike else cell.vehicles]:
                token[AT.too_heavy] += (job.mass > vehicle.payload) / cell.vehicles
            token[AT.extra_power] = cell.mass_consumption * job.mass / cell.power if cell.power else 0.0
            if trip > 0:
                token[AT.pickup], token[AT.approach] = (line.begin - frame.now) * units, line.approach * units
            if trip > 0 and cell.power:
                token[AT.charge_delay] = charge_delay(shop, job, signed(option.place), line.begin)
        place = signed(option.place)
        _mark(
            work, line.token + ahead, index, origin if trip > 0 else NONE, place, signed(option.family), leaves + trip
        )
        work.marks[line.token + ahead].ready, token[AT.haul] = ready, option.haul * units / 2
        if cell.power:
            write_need(shop, token, work.marks[line.token + ahead])
        origin, ready = place, start + duration
    return line.token + shown
