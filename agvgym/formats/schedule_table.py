"""Tables for a spreadsheet to open."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from agvgym.core.instance import tidy


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def format_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """With a byte-order mark, without which Excel garbles names in other scripts."""
    records, buffer = list(rows), io.StringIO()
    writer = csv.DictWriter(buffer, list(dict.fromkeys(key for record in records for key in record)))
    writer.writeheader()
    writer.writerows({key: as_text(tidy(value)) for key, value in record.items()} for record in records)
    return "\ufeff" + buffer.getvalue()
