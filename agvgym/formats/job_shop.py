"""A job in the OR-Library job shop format: pairs of machine and time."""

from agvgym.formats.lines import Line


def read_job(line: Line, machines: int, first: int) -> list[dict[str, float]]:
    operations = []
    while line.left and line.words[line.position :] != ["-1", "-1"]:  # Da Col and Teppan end a job so
        operations.append({line.machine(machines, first): line.amount("a processing time")})
    return operations
