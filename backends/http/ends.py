"""Where a list ends, by what its pages say together."""

from collections.abc import Sequence

from backends.http.messages import Reply
from backends.http.pages import Page
from backends.http.paging import longest_array
from backends.http.profile import Paging
from backends.http.signs import Sign, as_count, flag_in, total_in
from crawler.answer import NodeStatus

BARREN_PAGES = 50
"""Pages in a row without a new id, after which a list is cut off."""
BARREN_PAGES_AT_COUNT = 2
"""The same once the count is reached, after which the list is whole."""


def count_of(pages: Sequence[Page]) -> int | None:
    """The length that the source first gave for the list."""
    return next((page.count for page in pages if page.count is not None), None)


def distinct_in(pages: Sequence[Page]) -> int:
    """How many nodes the pages name."""
    return len({node for page in pages for node in page.ids})


def unnamed_count(reply: Reply, signs: list[Sign], pages: Sequence[Page]) -> int | None:
    """A total that no profile named. It is used only where it cannot be the page's own length."""
    *before, page = pages
    if before and set(page.ids) <= set(before[-1].ids):
        total = total_in(signs, page.rows)
        least = distinct_in(pages)
    elif not before and (page.next is not None or page.status == "cut_off"):
        total = total_in(signs, max(page.rows, longest_array(reply.data)))
        least = page.rows + 1
    else:
        return None
    count = total and as_count(total.value)
    return count if count and count >= least else None


def is_stuck(paging: Paging, repeated: Page, before: Sequence[Page]) -> bool:
    """The same ids again: by cursor that is a loop only if the cursor is the same too."""
    return (
        paging.numbered or repeated.next == before[-1].next or status_at_stop(before) == "complete"
    )


def reason_to_stop(pages: Sequence[Page]) -> NodeStatus | None:
    """The status of a list that offers another page which is not worth asking for."""
    *before, last = pages
    if any(last.next == old.next for old in before):
        return status_at_stop(pages)
    if before and set(last.ids) <= set(before[-1].ids):
        distinct, count = distinct_in(pages), count_of(pages)
        is_whole = count is not None and distinct >= count
        patience = BARREN_PAGES_AT_COUNT if is_whole else BARREN_PAGES
        if len(pages) >= patience and distinct_in(pages[:-patience]) == distinct:
            return "complete" if is_whole else "cut_off"
    return None


def status_at_stop(pages: Sequence[Page]) -> NodeStatus:
    """A list that stops early is whole only if it has reached the reported count."""
    return "complete" if distinct_in(pages) == count_of(pages) else "cut_off"


def is_at_count(signs: list[Sign], pages: Sequence[Page]) -> bool:
    """Whether the pages have exactly as many rows as the source counts."""
    count = count_of(pages)
    if count is None and (total := total_in(signs, pages[-1].rows)):
        count = as_count(total.value)
    return count == sum(page.rows for page in pages)


def has_room(paging: Paging, signs: list[Sign], pages: Sequence[Page]) -> bool:
    """Whether the last page would have held more, had there been any.

    What other lists have shown of the page size is not used, or costs would depend on timing.
    """
    first, last = pages[0], pages[-1]
    if flag := flag_in(signs):
        return not flag[1]
    if last is not first:
        return last.rows < first.rows
    # A round number of rows may be a silent cap on the size that was asked for.
    may_be_capped = not paging.size and first.rows >= 20 and first.rows % 5 == 0
    return first.rows < (first.size or 0) and not may_be_capped
