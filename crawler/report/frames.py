"""Tables as pandas DataFrames. pandas is optional."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from crawler.errors import missing_extra

if TYPE_CHECKING:
    import pandas

_TEXT_COLUMNS = ("label", "home", "direction", "attribute", "category", "reason")


def data_frame(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> "pandas.DataFrame":
    """Ids stay text, and a gap in a column of whole numbers does not turn them into floats."""
    try:
        import pandas
    except ImportError:
        raise missing_extra("pandas", "to_pandas") from None

    rows = list(rows)
    series = {}
    for name in columns:
        values = [row[name] for row in rows]
        kinds = {type(value) for value in values}
        dtype = None
        if kinds == {int, type(None)}:
            dtype = "Int64"
        elif kinds == {bool, type(None)}:
            dtype = "boolean"
        elif kinds == {type(None)}:
            dtype = "object" if name in _TEXT_COLUMNS else "float64"
        series[name] = pandas.Series(values, dtype=dtype)
    return pandas.DataFrame(series)
