"""Each row's links and details, and the shortlist."""

from agvgym.core.jit import inline, store
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tokens import Tokens, link
from agvgym.shop.observation.tokens.batteries import afterwards
from agvgym.shop.observation.tokens.estimates import hiring_gain, open_options, rival_arrival
from agvgym.shop.observation.tokens.layout import MOST_VEHICLES, Detail, Frame, Workspace
from agvgym.shop.simulation.costs import move_cost, setup_time, urgency
from agvgym.shop.simulation.rows import HOLD, MOVE, PROCESS
from agvgym.shop.simulation.state import State


@inline
def _begin(shop: State, row: Record) -> float:
    """A machine is taken from the start of its setup."""
    option = shop.options[row.option]
    return max(row.start - setup_time(shop, option), shop.jobs[row.job].ready) if row.kind == PROCESS else row.pickup


@inline
def write_rows(shop: State, out: Tokens, work: Workspace, frame: Frame, machines: int) -> None:
    cell, units, gain = shop.cell, 1 / shop.cell.unit, hiring_gain(shop, frame)
    for number in range(shop.episode.rows):
        row = shop.rows[number]
        job, option, token = shop.jobs[row.job], shop.options[row.option], work.lines[row.job].token
        site, begin = work.sites[option.place], _begin(shop, row)
        link(out, number, token, site.token, machines + row.vehicle if 0 <= row.vehicle < MOST_VEHICLES else NONE)
        share = work.shares[site.token, token] if min(site.token, token) != NONE else 0.0
        charges = row.charge_level > 0
        cost = 0.0 if cell.is_plain else move_cost(shop, option, row.empty, row.loaded, charges)
        is_drained = cell.power > 0 and row.vehicle != NONE
        out_of_range, next_delay = afterwards(shop, work, row) if is_drained else (0.0, 0.0)
        hires = row.vehicle != NONE and shop.vehicles[row.vehicle].trips == 0
        details = Detail(
            begin=(begin - frame.now) * units,
            is_soonest=begin <= frame.now,
            start=(row.start - frame.now) * units,
            end=(row.end - frame.now) * units,
            waiting=(site.waiting - (job.held != NONE) * option.time) * units,
            machine_slack=(frame.bound - row.start - site.load) * units / 4,
            rival=capped((row.end - rival_arrival(site, signed(row.job))) * units),
            share=share,
            setup=setup_time(shop, option) * units,
            cost=cost * units,
            urgency=urgency(shop, job, row.start) * units,
            makespan_price=cell.makespan_weight / cell.time_price,
            empty_price=cell.empty_cost / cell.time_price,
            setup_price=cell.setup_cost / cell.time_price,
            charge_price=cell.charge_cost / cell.time_price * units,
            energy_price=cell.energy_cost * cell.power / cell.time_price,
            short_charge=charges * (1 - row.charge_level),
            out_of_range=out_of_range,
            next_delay=next_delay,
            hiring_gain=hires * gain * units,
        )
        store(out.details[number], details)


@inline
def shorten_list(shop: State, out: Tokens, work: Workspace) -> None:
    """Keep the rows that begin before any can end (Giffler and Thompson 1960), or else one that cannot be wrong."""
    rows, safe, soonest, first_end = shop.rows[: shop.episode.rows], NONE, NEVER, NEVER
    for number in range(len(rows)):
        row = rows[number]
        if row.kind == HOLD or _delays_nobody(shop, work, row):  # to hold a job only puts a decision off
            safe = number
        if work.lines[row.job].token != NONE:
            soonest, first_end = min(soonest, _begin(shop, row)), min(first_end, row.end)
    for number in range(len(rows)):
        row = rows[number]
        if safe != NONE:
            out.shortlist[number] = number == safe
        elif row.kind in (MOVE, PROCESS):
            begin = _begin(shop, row)
            out.shortlist[number] = work.lines[row.job].token != NONE and (begin < first_end or begin == soonest)


@inline
def _delays_nobody(shop: State, work: Workspace, row: Record) -> bool:
    if row.kind != PROCESS or shop.cell.families:
        return False
    job = shop.jobs[row.job]
    first, end = open_options(shop, job, signed(job.step))
    return end == first + 1 and row.end <= rival_arrival(work.sites[shop.options[first].place], signed(row.job))
