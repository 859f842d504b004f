"""The spellings of a missing value."""

MISSING = (
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NaN",
    "nan",
    "NULL",
    "null",
    "None",
    "\\N",
    "?",
    "-",
)
"""What programs and people write for a missing value."""
