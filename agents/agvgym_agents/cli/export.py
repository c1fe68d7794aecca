from pathlib import Path
from typing import Annotated

import typer


def export(
    policy: Annotated[str, typer.Argument(help="A folder that training wrote, or a bundled name.")],
    output: Annotated[Path, typer.Option(metavar="FILE.onnx")],
    architecture: Annotated[
        str | None, typer.Option(metavar="MODULE:CLASS", help="Your own network, which is imported only if named.")
    ] = None,
) -> None:
    """Write a policy as an ONNX model."""
    from agvgym_agents.learning.policy.export import export_policy

    export_policy(policy, output, architecture)
    print(f"Wrote {output}")
