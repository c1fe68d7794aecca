"""Whether the quick rules can still complete a design within its limits."""

from agvgym.core.jit import inline, mirror, routine
from agvgym.tandem.lookahead.priorities import RULES, finish
from agvgym.tandem.simulation.decisions import act, go_on
from agvgym.tandem.simulation.kernel import State, clear, set_limits

MOST_FLEETS = 2000  # that are tried for one row


@inline
def restart(tandem: State) -> None:
    """Empty the loops, which keep their vehicles."""
    tandem.plant.equipped, tandem.episode.cost = tandem.plant.loops, 0.0
    set_limits(tandem)
    clear(tandem)
    go_on(tandem)


@inline
def next_fleet(tandem: State, fixed: int) -> bool:
    """Give the loops after the first `fixed` their next choice of vehicles. Returns whether there was one."""
    last = tandem.plant.loops - 1
    while last >= fixed and tandem.loops[last].type == tandem.plant.types - 1:
        last -= 1
    if last < fixed:
        return False
    kind = tandem.loops[last].type + 1
    for index in range(last, tandem.plant.loops):
        tandem.loops[index].type = kind
    return True


@routine
def can_complete(tandem: State, spare: State, action: int) -> bool:
    """After a row, by any rule and with any vehicles for the loops that have none."""
    equips = tandem.plant.equipped < tandem.plant.loops
    for rule in range(RULES):
        mirror(tandem, spare)
        act(spare, action)
        fixed = spare.plant.equipped
        for _ in range(MOST_FLEETS):
            if equips:
                restart(spare)
            finish(spare, rule)
            if spare.episode.feasible:
                return True
            if not next_fleet(spare, fixed):
                break
    return False
