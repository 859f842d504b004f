"""Tables of degrees with their counts or probabilities."""

import math
import re

from simulator.graphs.readers.layout import is_whole_float, named_ends, pick, plain_name, shown
from simulator.graphs.readers.rows import Row, Sample, Splitter, is_number, is_whole
from simulator.graphs.readers.text_file import TextFile

_DEGREE = ("degree", "degrees", "k", "deg", "degreek")
_WEIGHT = (
    "estimate", "count", "counts", "nodes", "n", "nk", "frequency", "freq", "number",
    "numberofnodes", "probability", "prob", "p", "pk", "fraction", "share", "proportion", "percent",
)  # fmt: skip
"""In order of preference: an exported P(k) has both `estimate` and `count`."""


def has_degree_header(file: TextFile) -> bool:
    """Whether a file's header names degrees and their weights, such as `degree,count`."""
    sample = Sample(file.head)
    return _header(sample.rows(sample.separator())) is not None


def read_degree_table(file: TextFile) -> dict[int, float]:
    """The weight of each degree. Without a known header, the first two columns are taken."""
    sample = Sample(file.head)
    splitter = Splitter(sample.separator())
    top = sample.rows(splitter.separator)
    first_numbers = next((line for line, fields in top if is_number(fields[0])), 1)
    start, columns, run = _header(top) or (first_numbers, (0, 1), None)
    weights: dict[int, float] = {}
    runs = set()
    for first, block in file.blocks():
        for line, fields in splitter.rows(first, block):
            degree, weight = pick(fields, columns)
            if line < start or degree.lower() == "total" or not (degree or is_number(weight)):
                continue
            runs.add(None if run is None else pick(fields, (run, run))[0])
            if len(runs) > 1:
                raise file.error(line, "a second run starts here. Keep the rows of one run")
            if not is_whole(degree) and not is_whole_float(degree):
                raise file.error(line, f"a degree is a whole number ≥ 0, not {shown([degree])!r}")
            if (k := int(float(degree))) in weights:
                raise file.error(line, f"the degree {k} is listed twice")
            weights[k] = _weight(file, line, weight, splitter.separator)
    if not any(weights.values()):
        raise file.error(None, "no degree in it has a count or probability above 0")
    return {k: weight for k, weight in sorted(weights.items()) if weight}


def _header(rows: list[Row]) -> tuple[int, tuple[int, int], int | None] | None:
    """The line below the header, the columns of degrees and weights, and the column of runs."""
    for index, (line, fields) in enumerate(rows[:30]):
        if named_ends(fields):
            break
        names = [plain_name(field) for field in fields]
        degree, weight = (
            [names.index(n) for n in known if n in names] for known in (_DEGREE, _WEIGHT)
        )
        if not degree or not weight:
            continue
        # In an edge list of letters, `k p` is an edge.
        below = [pick(row, (degree[0], weight[0]))[0] for _, row in rows[index + 1 :]]
        if names[degree[0]] != "k" or 2 * sum(map(is_number, below)) >= len(below):
            return line + 1, (degree[0], weight[0]), names.index("run") if "run" in names else None
    return None


def _weight(file: TextFile, line: int, text: str, separator: str) -> float:
    # Semicolons go with the locales that write 1.234 for 1234.
    marks = ",." if separator == ";" else ","
    if re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", text):
        raise file.error(line, f"the mark in {text!r} may be for thousands or decimals. Remove it")
    number = text.removesuffix("%").strip()
    weight = float(number.replace(",", ".")) if is_number(number) and len(text) < 100 else -1
    if not 0 <= weight < math.inf:
        raise file.error(line, f"a count or probability is a number ≥ 0, not {shown([text])!r}")
    return weight
