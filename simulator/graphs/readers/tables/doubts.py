"""Signs that two columns are not the ends of links. Each names the flag that settles it.

The first rows raise a doubt. Where a large or sorted file could raise it by chance, all of its
links must bear it out. None overrules `--columns`.
"""

import re

from crawler.errors import InputError
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import is_moment, is_number, is_whole_float, shown
from simulator.graphs.readers.tables import column_names as names
from simulator.graphs.readers.tables.ends import Ends, Pair, Top

_MANY_ROWS = 20
"""From here on, a pattern in a column is unlikely to be chance."""
_ALIKE = 0.2
"""Columns that share this much of their values seem to name the same things."""
_UNIX_TIME = re.compile(r"(?:[6-9]|1[0-9])[0-9]{8}(?:[0-9]{3})?")
_ARXIV = re.compile(r"\d\d[01]\d\.\d{4,5}")
# Beyond 2⁵³ floats skip whole numbers, and Excel shows six digits from 10¹¹ on.
_ROUNDED = re.compile(r"\d\.\d+[eE]\+(1[6-9]|2\d)|\d\.\d{1,5}E\+1[1-5]")


def check_top(name: str, ends: Ends) -> None:
    """Refuse a table whose first rows show that it is no list of links."""
    ids = (node for column in ends.columns for node in ends.top.values(column))
    if rounded := next(filter(_ROUNDED.fullmatch, ids), None):
        raise InputError(
            f"{name}: the id {rounded} was rounded as a number, so nodes may have merged. "
            "Export the table again, with its ids as text"
        )
    if ends.options.columns or ends.options.two_mode or names.named_ends(ends.top.header or []):
        return
    if _holds_flags(ends):
        raise InputError(
            f"{name}: the columns hold 0 and 1 rather than ids. For a matrix, keep one column of "
            "names at the left and give --format matrix; for an edge list, give --columns A,B"
        )
    if ends.is_named:
        return
    if _lists_nodes(ends):
        raise InputError(f"{name}: {_no_links(ends)}")
    if measure := next(filter(names.is_measure, ends.titles), None):
        raise InputError(
            f"{name}: the column {measure!r} is not named like one of ids, so the table may hold "
            "no links. If it does, name their two columns with --columns A,B"
        )


def check_whole(name: str, ends: Ends, links: Links) -> None:
    """With all rows read: keep two modes apart if asked, or refuse what is still in doubt."""
    if ends.options.two_mode:
        links.separate_modes(ends.titles)
    elif not ends.is_named and (
        cause := _merged_modes(ends, links) or (ends.is_guess and _other_columns(ends, links))
    ):
        raise InputError(f"{name}: {cause}")


def _lists_nodes(ends: Ends) -> bool:
    """Whether each row describes the node in its first column, as in `id,label`."""
    top, (one, other), titles = ends.top, ends.columns, ends.titles
    if not top.is_distinct(one):
        return False
    if top.header is None:
        return False
    if any(map(names.is_relation, titles)) or None not in map(names.kind_of, titles):
        return False
    is_apart = top.overlap(one, other) == 0
    if names.is_trait(titles[1]):
        return is_apart or top.is_whole(other)
    repeats = len(top.rows) >= max(_MANY_ROWS, 2 * len(set(top.values(other))))
    return names.is_key(titles[0]) and (is_apart or repeats)


def _holds_flags(ends: Ends) -> bool:
    """Whether it is like a matrix with a faulty cell, or with further columns of text."""
    top, (one, other) = ends.top, ends.columns
    are_flags = [
        4 * sum(cell in ("0", "1") for cell in top.values(column)) >= 3 * len(top.rows)
        for column in (other, other + 1)
    ]
    is_named = top.is_distinct(one) and not any(map(is_number, top.values(one)))
    is_binary = {*top.values(one), *top.values(other)} <= {"0", "1"}
    return len(top.rows) > 2 and (is_binary or is_named) and all(are_flags)


def _no_links(ends: Ends) -> str:
    return (
        f"this looks like a table of nodes ({shown(ends.top.header or ends.top.rows[0])}), "
        f"so it holds no links. If its rows are links, give {_flag(ends.top, ends.columns)}"
    )


def _merged_modes(ends: Ends, links: Links) -> str | None:
    """Users and films that are both numbered from 1 would merge."""
    top, titles = ends.top, ends.titles
    kinds = {names.kind_of(title) for title in titles}
    one, other = (names.plain_name(title) for title in titles)
    are_keys = one.endswith("id") and other.endswith("id")
    one, other = one.removesuffix("id"), other.removesuffix("id")
    is_one_kind = one in other or other in one or any(map(names.is_relation, titles))
    are_two_kinds = len(kinds) == 2 or (kinds == {None} and are_keys)
    if is_one_kind or not are_two_kinds or links.overlap() == 0:
        return None
    cause = f"{titles[0]!r} and {titles[1]!r} may be two kinds of node, and some ids are in both"
    is_likely = None not in kinds or (are_keys and top.loops(ends.columns) > 0)
    if is_likely and ends.is_guess and all(map(top.is_whole, ends.columns)):
        return (
            f"{cause}. Give --two-mode to keep them apart, "
            f"or {_flag(top, ends.columns)} if equal ids are one node"
        )
    links.notes.append(f"{cause}: equal ids are one node, unless you give --two-mode")
    return None


def _other_columns(ends: Ends, links: Links) -> str | None:
    """The ends of links share ids. Where these do not, is there a better reading?"""
    top, (one, other) = ends.top, ends.columns
    if len(top.rows) < 2:
        return None
    is_apart = top.overlap(one, other) == 0
    odd = [column for column in top.filled if _holds_quantities(top, column)]
    if is_apart and (one in odd or other in odd) and links.overlap() == 0:
        column, rest = one if one in odd else other, [c for c in top.filled if c not in odd]
        flag = _flag(top, (rest[0], rest[1])) if len(rest) > 1 else "--columns A,B"
        return (
            f"column {column + 1} holds values such as {top.values(column)[0][:40]!r}, which are "
            f"not like ids. If the rows are links, name their two columns, as in {flag}"
        )
    are_nouns = all(names.is_relation(t) or names.kind_of(t) is not None for t in ends.titles)
    is_keyed = one > 0 and names.is_key(top.title(0)) and not are_nouns
    if is_keyed and (ends.titles == ["x", "y"] or links.overlap() < _ALIKE):
        return _no_links(ends)
    third = next((column for column in top.filled if column > other), None)
    may_be_end = third is not None and third not in odd and not names.is_measure(top.title(third))
    if third is not None and may_be_end and not are_nouns:
        rival, likeness = _rival(top, one, other, third)
        if likeness >= _ALIKE and links.overlap() < likeness / 3:
            return (
                f"columns {rival[0] + 1} and {rival[1] + 1} look more like the ends of links than "
                f"columns {one + 1} and {other + 1}. Give {_flag(top, rival)}, or else "
                f"{_flag(top, ends.columns)}"
            )
    if not are_nouns and _describes_nodes(ends) and links.has_one_arc_a_source():
        return _no_links(ends)
    if may_be_end and is_apart and links.seem_apart():
        links.notes.append(
            f"columns {one + 1} and {other + 1} seem to share no id. "
            "If the ends are in other columns, give --columns A,B"
        )
    return None


def _describes_nodes(ends: Ends) -> bool:
    """Whether each id has one row, with a value that is no id, or that is one of a few classes."""
    top, (one, other) = ends.top, ends.columns
    sources, values = set(top.values(one)), top.values(other)
    if len(top.rows) < 3 or not top.is_distinct(one) or len(set(values[1:])) < 2:
        return False
    if any(map(names.is_relation, ends.titles)):
        return False
    if sources.isdisjoint(values):
        worded = [not any(map(is_number, top.values(column))) for column in ends.columns]
        are_unlike = (top.is_whole(one) and worded[1]) or (worded[0] and top.is_whole(other))
        is_wide = len(top.filled) > 2 and all(worded) and len(top.rows) >= _MANY_ROWS
        are_alike = all(worded) or top.range_overlap(one, other) > 0.5
        is_matching = top.is_distinct(other) and are_alike
        return are_unlike or (not is_matching and (is_wide or top.header is not None))
    # In a tree the root has no row, while classes numbered from 0 all have one.
    return sources >= set(values) and len(top.rows) >= max(_MANY_ROWS, 5 * len(set(values)))


def _holds_quantities(top: Top, column: int) -> bool:
    """Whether a column holds dates, times or fractions."""
    values = [text.lstrip("+-") for text in top.values(column)]
    if all(map(is_number, values)):
        ids = (t.isdecimal() or is_whole_float(t) or bool(_ARXIV.fullmatch(t)) for t in values)
        return 2 * sum(ids) < len(values)
    return all(map(is_moment, values))


def _rival(top: Top, first: int, second: int, third: int) -> tuple[Pair, float]:
    """The ends if rows were `time a b` or `a verb b`, and how alike they are, from 0 to 1."""
    if {"e"} <= set(top.values(first)) <= set("cenptv") and top.is_whole(second):
        return (second, third), 1  # DIMACS and its kin start an edge's row with e.
    sizes = [len(set(top.values(column))) for column in (first, second, third)]
    is_verb = sizes[1] < min(sizes[0], sizes[2]) and not top.is_whole(second)
    rival = (first if is_verb else second, third)
    is_long = len(top.rows) >= _MANY_ROWS
    if any(map(is_number, top.values(third))):
        # In a short table, small numbers are weights as likely as ids.
        is_small = top.is_whole(third) and max(map(int, top.values(third))) <= 10
        if not top.is_whole(third) or (is_small and not is_long):
            return rival, 0
    # A weight equals its row's id as often as chance has it. The other end seldom does.
    if top.loops(rival) > len(top.rows) / 50 or sizes[0] == 1:
        return rival, 0
    likeness = top.overlap(*rival)
    if is_verb and is_long and 4 * sizes[1] < min(sizes[0], sizes[2]):
        are_names = not any(map(is_number, top.values(first) + top.values(third)))
        likeness = max(likeness, top.range_overlap(*rival), _ALIKE * are_names)
    elif not is_verb and top.is_whole(first) and 4 * sizes[2] > sizes[1]:
        likeness = _likeness_after_time(top, first, rival)
    return rival, likeness


def _likeness_after_time(top: Top, first: int, rival: Pair) -> float:
    """Ends in a large network share few ids in its first rows, but are of one form and range."""
    likeness, times = top.overlap(*rival), list(map(int, top.values(first)))
    timed = [all(map(_UNIX_TIME.fullmatch, top.values(column))) for column in (first, *rival)]
    are_whole = {top.is_whole(column) for column in rival}
    is_varied = 2 * len(set(times)) > min(len(times), _MANY_ROWS)
    if timed == [True, False, False] and len(are_whole) == 1 and is_varied:
        return max(likeness, _ALIKE)
    if len(set(times)) < 3 or times != sorted(times):
        return likeness if top.range_overlap(first, rival[0]) < 0.5 else 0
    if are_whole == {True}:
        ids = [int(node) for column in rival for node in top.values(column)]
        is_band = 2 * max(ids) < 3 * min(ids) and top.range_overlap(first, rival[0]) == 0
        spread = top.range_overlap(*rival) / 4 if len(times) >= _MANY_ROWS else 0
        return max(likeness, spread, _ALIKE * (is_band and len(set(top.values(rival[1]))) > 1))
    return likeness


def _flag(top: Top, columns: Pair) -> str:
    titles = [top.title(column) for column in columns]
    if all(re.fullmatch(r"\w{1,30}", title) for title in titles) and titles[0] != titles[1]:
        return "--columns {},{}".format(*titles)
    return "--columns {},{}".format(*(column + 1 for column in columns))
