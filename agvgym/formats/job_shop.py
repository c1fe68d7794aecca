"""A job in the OR-Library job shop format: pairs of machine (from 0) and time."""

from agvgym.formats.lines import Line


def read_job(line: Line, machines: int) -> list[dict[str, float]]:
    operations = []
    while line.left:
        machine = line.whole("a machine (counted from 0)", 0, machines - 1)
        operations.append({f"M{machine + 1}": line.amount("a processing time")})
    return operations
