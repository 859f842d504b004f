"""The steps of the strategies that the budgeted kernel runs, on an undirected graph.

A `draw_…` picks a step: a `place` in the lists, or else its `target`. A `take_…` follows once the
step is paid for. Each draws its random numbers in the order of its Python walker.
"""

import math
from typing import Any

from numba import int64, uint64

from crawler.walking import rules
from simulator.kernel.compiled import Array, Record, inlined
from simulator.kernel.layout import NOWHERE


@inlined
def mark(node: Record, bit: Any, stamp: Any) -> bool:
    """Set a bit in a node's marks, and say whether it was not set yet."""
    marks = max(node.marks, stamp)
    node.marks = marks | bit
    return bool(marks & bit == 0)


@inlined
def has_mark(node: Record, bit: Any, stamp: Any) -> bool:
    """Whether a bit is set in a node's marks."""
    return bool(max(node.marks, stamp) & bit != 0)


@inlined
def list_of(node: Record) -> tuple[int, int]:
    """Where a node's list starts, and its length."""
    return int64(node.span & uint64(0xFFFF_FFFF)), int64(node.span >> uint64(32))


@inlined
def stand_on(walker: Record, node: int, nodes: Array) -> None:
    """Make a node the one that the next step starts from."""
    walker.node = node
    walker.start, walker.degree = list_of(nodes[node])


@inlined
def _random(walker: Record) -> float:
    walker.random = rules.advance(walker.random)
    return rules.uniform(walker.random)


@inlined
def draw_stack(walker: Record) -> None:
    """`StackWalker.walk`. The stack's top is `behind`, and the ring holds the rest."""
    away = walker.depth > 0
    forward = walker.degree - away
    choice = rules.choose(_random(walker), forward, walker.back_weight if away else 0.0)
    walker.place = NOWHERE if choice == forward else walker.start + choice
    walker.target = walker.behind


@inlined
def take_stack(walker: Record, plan: Record, is_new: bool, nodes: Array, ring: Array) -> None:
    """Push or pop, and end the trip at home. `kept` falls below zero if the ring is too small."""
    if walker.place == NOWHERE:
        walker.depth -= 1
        walker.kept -= 1
        walker.behind = ring[walker.depth & (len(ring) - 1)]
        walker.forward_run, walker.backward_run = 0, walker.backward_run + 1
        walker.longest_backward = max(walker.longest_backward, walker.backward_run)
    else:
        ring[walker.depth & (len(ring) - 1)] = walker.behind
        walker.depth += 1
        walker.kept = min(walker.kept + 1, len(ring))
        walker.behind = walker.node
        walker.forward_run, walker.backward_run = walker.forward_run + 1, 0
        walker.longest_forward = max(walker.longest_forward, walker.forward_run)
    stand_on(walker, walker.target, nodes)
    walker.squares += is_new * walker.degree * walker.degree
    if walker.node == walker.home:
        _end_trip(walker, plan.dq)


@inlined
def _end_trip(walker: Record, dq: float) -> None:
    visited, time = walker.queries - 1, walker.steps
    if dq > 0.0 and rules.efficiency_fell(visited, time, walker.visited, walker.last_return):
        walker.q = rules.adapt(walker.q, rules.q_upper_bound(walker.squares, walker.queries), dq)
        walker.back_weight = rules.back_weight(walker.q)
    walker.trips += 1
    walker.trip_squares += (time - walker.last_return) * (time - walker.last_return)
    walker.visited, walker.last_return = visited, time
    walker.depth, walker.behind = 0, NOWHERE


@inlined
def draw_survey(walker: Record) -> None:
    """`Survey.walk`."""
    ways = walker.degree - (walker.behind != NOWHERE)
    walker.place = walker.start + rules.choose(_random(walker), ways, 0.0) if ways else NOWHERE
    walker.target = walker.behind


@inlined
def take_survey(walker: Record, is_new: bool, indices: Array, nodes: Array) -> None:
    """Move on. Only a jump can land on a node that does not list the one before."""
    previous = walker.behind = walker.node
    stand_on(walker, walker.target, nodes)
    if is_new and walker.place == NOWHERE:
        walker.behind = NOWHERE
        for place in range(walker.start, walker.start + walker.degree):
            if indices[place] == previous:
                walker.behind = previous


@inlined
def draw_metropolis(walker: Record) -> None:
    """`Metropolis.walk`."""
    walker.place = walker.start + rules.choose(_random(walker), walker.degree, 0.0)
    walker.highest_accepted = rules.highest_accepted_degree(walker.degree, _random(walker))


@inlined
def use_free_degree(walker: Record, nodes: Array, stamp: Any) -> None:
    """Stay, rather than fetch a proposal that its given degree rules out."""
    proposal = nodes[walker.target]
    _, degree = list_of(proposal)
    refused = rules.refuses_unasked(walker.trust, degree, walker.highest_accepted)
    if refused and not has_mark(proposal, walker.known_bit, stamp):
        walker.target = walker.node
    elif walker.place != NOWHERE:
        walker.trust = rules.trust_after(walker.trust, degree, degree)


@inlined
def take_metropolis(walker: Record, nodes: Array) -> None:
    """Move if the proposal is accepted."""
    _, degree = list_of(nodes[walker.target])
    if degree <= walker.highest_accepted:
        stand_on(walker, walker.target, nodes)


@inlined
def draw_jump(
    walker: Record, fetched: Array, frontier: Array, indices: Array, nodes: Array, stamp: Any
) -> None:
    """`Frontier.draw`. A run ends with its component, so there always is an unfetched node."""
    for position in range(walker.absorbed, walker.queries):
        start, degree = list_of(nodes[fetched[position]])
        for link in range(start, start + degree):
            if mark(nodes[indices[link]], walker.listed_bit, stamp):
                frontier[walker.frontier_size] = indices[link]
                walker.frontier_size += 1
    walker.absorbed = walker.queries
    walker.place, walker.highest_accepted = NOWHERE, math.inf
    while True:
        drawn = rules.choose(_random(walker), walker.frontier_size, 0.0)
        walker.target = frontier[drawn]
        if not has_mark(nodes[walker.target], walker.known_bit, stamp):
            return
        walker.frontier_size -= 1
        frontier[drawn] = frontier[walker.frontier_size]
