"""Datestamps and lengths of time. A time is in whole seconds since 1970, UTC."""

import re
import time
from datetime import UTC, datetime

DAY = 86_400
_UNITS = {"d": DAY, "h": 3600, "m": 60, "s": 1}


def parse_time(text: str) -> int | None:
    """Of a day or a moment in ISO 8601, which is UTC unless it says otherwise."""
    try:
        moment = datetime.fromisoformat(text.strip())
        return max(int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()), 0)
    except (ValueError, OverflowError):
        return None


def datestamp(seconds: float, unit: int = 1) -> str:
    return time.strftime("%Y-%m-%d" if unit == DAY else "%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def parse_duration(given: object) -> float:
    text = str(given).strip().lower()
    if not re.fullmatch(r"(?:[0-9]{1,9}(?:\.[0-9]+)? ?[dhms] ?)+|[0-9]{1,9}(?:\.[0-9]+)?", text):
        raise ValueError(f"{given} is no length of time; write it as 30s, 10m, 2h or 1d")
    return sum(float(n) * _UNITS.get(unit, 1) for n, unit in re.findall(r"([0-9.]+) ?([dhms]?)", text))


def duration(seconds: float) -> str:
    unit, size = next(((unit, size) for unit, size in _UNITS.items() if seconds >= 2 * size), ("s", 1))
    return f"{seconds // size:.0f}{unit}"
