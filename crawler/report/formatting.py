"""Numbers and intervals as text."""

import math

from crawler.estimates.findings import Interval


def with_interval(interval: Interval, style: str, unit: str = "") -> str:
    """An estimate and its 95% interval in words. An exact value stands alone."""
    value, low, high = (format(number, style) for number in interval)
    if interval.low == interval.high:
        return value + unit
    if not math.isinf(interval.high):
        return f"{value}{unit} (95% interval: {low} to {high})"
    if interval.low < interval.value < math.inf:
        return f"{value}{unit} (95% interval: at least {low})"
    return f"at least {low}{unit}"


def share(value: float) -> str:
    """A percentage that rounds neither to 0% nor to 100%, unless it is that."""
    if 0 < value < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < value < 1 else f"{value:.1%}"


def elapsed(seconds: float) -> str:
    """A time, in the one or two units that suit it."""
    if seconds < 59.95:
        return f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s"
    if (whole := round(seconds)) < 3600:
        return f"{whole // 60} min {whole % 60} s"
    return "{:,} h {} min".format(*divmod(round(seconds / 60), 60))


def cost_cells(requests: int | None, seconds: float | None) -> list[str]:
    """Requests and seconds for a table. A run stored by an earlier release has neither."""
    return [
        "-" if requests is None else f"{requests:,}",
        "-" if seconds is None else format(seconds, ",.1f" if seconds < 100 else ",.0f"),
    ]
