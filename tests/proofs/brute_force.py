"""Optima by trying everything, in plain Python. It shares only the tolerance with the solvers."""

import heapq
from functools import cache
from itertools import combinations, permutations, product
from math import inf, ulp

from agvgym.core.data.tolerance import exceeds


def optimum(instance):
    """Infinite where nothing is feasible."""
    return {"cell": _shop, "fleet": _shop, "queue": _queue, "grid": _grid, "tandem": _tandem}[instance.problem](
        instance
    )


def _put(items, index, item):
    return (*items[:index], item, *items[index + 1 :])


def _shop(shop):
    """Every order of trips, operations and charges, each as early as it can be."""
    battery, fleet, travel = shop.battery, shop.fleet, cache(shop.travel_time)
    fees = [shop.price_of(vehicle) for vehicle in fleet]
    capacities = [battery and (vehicle.capacity or battery.capacity) for vehicle in fleet]
    routes = [[*job.operations, *([{shop.unload: None}] if shop.unload else [])] for job in shop.jobs]
    machines, best, seen, prices = shop.machines, inf, {}, shop.prices

    def visit(jobs, frees, vehicles, piles, paid):
        nonlocal best
        cost = (
            paid
            + prices.makespan * max(job[2] for job in jobs)
            + sum(fee * vehicle[4] for fee, vehicle in zip(fees, vehicles))
        )
        for (_, _, ready, _), job in zip(jobs, shop.jobs):
            late = 0 if job.due is None else max(ready - job.due, 0)
            cost += job.weight * (prices.tardiness * late + prices.flow_time * (ready - job.release))
        if cost >= best or seen.get(state := (jobs, frees, vehicles, piles), inf) <= paid:
            return
        seen[state] = paid
        if all(job[0] == len(route) for job, route in zip(jobs, routes)):
            best = cost
        for index, (step, here, ready, delivered) in enumerate(jobs):
            for place, time in routes[index][step].items() if step < len(routes[index]) else ():
                if time is None and place == here:
                    visit(_put(jobs, index, (step + 1, place, ready, False)), frees, vehicles, piles, paid)
                elif place == here or shop.travel is None:
                    (free, before), family = frees[machines.index(place)], shop.jobs[index].family_of(step)
                    setup = shop.setups.get(place, shop.setups.get("*", {})).get(before, {}).get(family, 0)
                    end, more = (
                        max(ready, free + setup) + time,
                        prices.setup * setup + prices.of_processing(place) * time,
                    )
                    done = _put(jobs, index, (step + 1, place, end, False))
                    visit(done, _put(frees, machines.index(place), (end, family)), vehicles, piles, paid + more)
                elif not delivered:
                    for number, (at, free, spent, _, _) in enumerate(vehicles):
                        model, capacity, mass, used = fleet[number], capacities[number], shop.jobs[index].mass, 0
                        empty, loaded = travel(at, here) / model.speed, travel(here, place) / model.speed
                        if model.max_mass is not None and exceeds(mass, model.max_mass, model.max_mass):
                            continue
                        end = max(free + empty, ready) + loaded + 2 * shop.handling
                        if battery:
                            used = battery.consumption * (empty + loaded) + battery.mass_consumption * mass * loaded
                            spent += used
                            needed = spent + battery.consumption * travel(place, battery.charger) / model.speed
                            if exceeds(needed, capacity - battery.reserve, capacity):
                                continue
                        carried = _put(jobs, index, (step, place, end, True))
                        more = prices.empty * empty + prices.loaded * loaded + prices.energy * used
                        visit(
                            carried, frees, _put(vehicles, number, (place, end, spent, True, True)), piles, paid + more
                        )
        for number, (at, free, spent, may_charge, works) in enumerate(vehicles if battery else ()):
            for level in battery.levels if may_charge else ():
                way, left = travel(at, battery.charger) / fleet[number].speed, (1 - level) * capacities[number]
                owed = spent + battery.consumption * way
                if exceeds(left, owed, capacities[number]):
                    continue
                time = max(owed - left, 0) / battery.charge_rate
                queues = bool(piles and time)
                end = max(free + way, piles[0] if queues else 0) + time
                charged = _put(vehicles, number, (battery.charger, end, min(left, owed), False, works))
                waiting = tuple(sorted((end, *piles[1:]))) if queues else piles
                more = prices.charge + (prices.empty + prices.energy * battery.consumption) * way
                visit(jobs, frees, charged, waiting, paid + more)

    starts = [shop.vehicle_start(vehicle) for vehicle in range(len(fleet))]
    unused_piles = (battery.piles or 0) - len(shop.pile_free) if battery else 0
    visit(
        tuple((0, shop.origin(index), job.release, False) for index, job in enumerate(shop.jobs)),
        tuple((shop.machine_free.get(machine, 0), shop.machine_family.get(machine)) for machine in machines),
        tuple(
            (at, free, battery and capacity - level, bool(shop.vehicle_states), False)
            for (at, level, free), capacity in zip(starts, capacities)
        ),
        tuple(sorted((*shop.pile_free, *[0] * unused_piles))),
        0,
    )
    return best


def _queue(queue):
    durations, energies, capacity = queue.table("duration"), queue.table("energy"), queue.battery_capacity

    def recharges(needs):
        count = spent = 0
        for need in needs:
            count, spent = (count + 1, need) if exceeds(spent + need, capacity, capacity) else (count, spent + need)
        return count

    @cache
    def end(vehicle, jobs):
        work, needs = sum(durations[job, vehicle] for job in jobs), [energies[job, vehicle] for job in jobs]
        if any(exceeds(need, capacity, capacity) for need in needs):
            return inf
        if queue.charge_rate:
            lacking = sum(needs) - capacity
            return work + (lacking / queue.charge_rate if lacking > len(jobs) * ulp(capacity) else 0)
        return work + queue.charge_time * min(map(recharges, permutations(needs)))

    vehicles = range(queue.vehicles)
    return min(
        max(end(vehicle, tuple(job for job, owner in enumerate(owners) if owner == vehicle)) for vehicle in vehicles)
        for owners in product(vehicles, repeat=len(queue.jobs))
    )


def _tandem(tandem):
    flow, loops, best = tandem.flow_matrix().tolist(), range(tandem.loops), inf
    total, stations = sum(map(sum, flow)), range(len(flow))
    burdens = [sum(row[k] for row in flow) * tandem.handling_times[k] for k in stations]
    for rest in product(loops, repeat=len(flow) - 1):
        homes = (0, *rest)
        members = [[k for k in stations if homes[k] == loop] for loop in loops]
        if min(map(len, members)) < 2:
            continue
        between = sum(flow[i][k] for i in stations for k in stations if homes[i] != homes[k])
        for fleet in product(tandem.vehicle_types, repeat=tandem.loops):
            cost, strength = between, sum(kind.performance for kind in fleet)
            for own, kind in zip(members, fleet):
                within, share = sum(flow[i][k] for i in own for k in own), total * kind.performance / strength
                time, most_time = len(own) * max(burdens[k] for k in own), tandem.available_time * kind.performance
                low, high = (limit * share for limit in tandem.balance)
                broken = (
                    exceeds(low, within, total) or exceeds(within, high, total) or exceeds(time, most_time, most_time)
                )
                cost += inf if broken else within / kind.performance + kind.performance * kind.penalty
            best = min(best, cost)
    return best


def _grid(grid):
    taken = {grid.start, grid.end, *grid.machines.values()}
    return min(_routing(grid, site) for site in grid.floor if site not in taken)


def _routing(grid, site):
    """Dijkstra's search over all vehicles at once. One is (part, operations begun, ticks of work left, point)."""

    def arrive(part, begun, left, point):
        """It may begin its next operation now, and after one of no length the next."""
        yield part, begun, left, point
        if not left and begun < len(grid.parts[part]) and grid.machines[grid.parts[part][begun][0]] == point:
            yield from arrive(part, begun + 1, grid.parts[part][begun][1], point)

    def delivers(vehicle):
        return vehicle[1:] == (len(grid.parts[vehicle[0]]), 0, grid.end)

    def moves(vehicle, waiting):
        part, begun, left, point = vehicle
        if delivers(vehicle):
            return [None, *(state for other in waiting for state in arrive(other, 0, 0, grid.start))]
        points = [point] if left else [point, *(there for there in grid.floor[point] if there != site)]
        return [state for there in points for state in arrive(part, begun, max(left - 1, 0), there)]

    def collide(first, second):
        (a0, a1), (b0, b1) = first, second
        swap = (a0[3], a1[3]) == (b1[3], b0[3]) and a0[3] != a1[3] and not delivers(a0) and not delivers(b0)
        return a1[0] == b1[0] or a1[3] == b1[3] != grid.start or swap

    parts, seen = range(len(grid.parts)), set()
    frontier = [
        (0.0, 0, vehicles, tuple(part for part in parts if part not in firsts))
        for firsts in combinations(parts, min(grid.vehicles, len(parts)))
        for vehicles in product(*(arrive(part, 0, 0, grid.start) for part in firsts))
    ]
    heapq.heapify(frontier)
    while frontier:
        cost, *state = heapq.heappop(frontier)
        phase, vehicles, waiting = state
        if not waiting and all(map(delivers, vehicles)):
            return cost
        if tuple(state) in seen:
            continue
        seen.add(tuple(state))
        phase = (phase + 1) % grid.battery_period
        for after in product(*(moves(vehicle, waiting) for vehicle in vehicles)):
            pairs = [(before, now) for before, now in zip(vehicles, after) if now]
            if pairs and not any(collide(*two) for two in combinations(pairs, 2)):
                present = tuple(sorted(now for _, now in pairs))
                distance = sum(abs(x - site[0]) + abs(y - site[1]) for *_, (x, y) in present) if phase == 0 else 0
                left = tuple(part for part in waiting if all(part != now[0] for now in present))
                heapq.heappush(frontier, (cost + grid.makespan_cost + grid.swap_cost * distance, phase, present, left))
    return inf
