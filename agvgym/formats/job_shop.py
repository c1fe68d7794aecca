"""A job in the OR-Library job shop format: pairs of machine and time."""

from agvgym.formats.lines import Line


def read_job(line: Line, machines: int, first: int) -> list[dict[str, float]]:
    operations = []
    while line.left:
        operations.append({line.machine(machines, first): line.amount("a processing time")})
    return operations
