"""Runs that each end in their own time, compiled: `Expedition` for a single walker.

A few runs advance in turn. A step is three passes over them, each of which starts loading what the
next one reads, so that on a large graph their cache misses overlap.
"""

import math
from typing import Any

from numba import uint64

from crawler.walking import rules
from simulator.kernel import moves
from simulator.kernel.compiled import Array, Record, compiled, inlined, prefetch
from simulator.kernel.lanes import next_stamp
from simulator.kernel.layout import METROPOLIS, NOWHERE, STACK, SURVEY


@compiled
def walk(
    plans: Array,
    homes: Array,
    components: Array,
    runs: Array,
    histograms: Array,
    indices: Array,
    degree_ranks: Array,
    nodes: Array,
    epoch: Array,
    walkers: Array,
    fetched: Array,
    scratch: Array,
    stop: Array,
    steps_done: Array,
) -> int:
    """Walk from each home and fill `runs`. Return how many are done: fewer if stopped or too deep.

    Each of `walkers` has a row of `fetched`, for its nodes in order, and a row of `scratch`, for
    its stack's ring or its frontier. The first `len(histograms)` runs count their degrees by rank.
    """
    plan = plans[0]
    for first in range(0, len(homes), len(walkers)):
        running = width = min(len(walkers), len(homes) - first)
        stamp = next_stamp(nodes, epoch, 0)
        for i in range(width):
            fetched[i, 0] = home = homes[first + i]
            _leave_home(walkers[i], i, plan, first + i, home, components[first + i], nodes, stamp)
        while running:
            for i in range(width):
                if walkers[i].running:
                    _draw(walkers[i], plan, fetched[i], scratch[i], indices, nodes, stamp)
            for i in range(width):
                if walkers[i].running:
                    _look_up(walkers[i], indices, nodes)
            for i in range(width):
                walker = walkers[i]
                if walker.running:
                    _step(walker, plan, fetched[i], scratch[i], indices, nodes, stamp)
                    running -= not walker.running
                    if walker.kept < 0:
                        return first
            if stop[0]:
                return first
        for i in range(width):
            run = runs[first + i]
            _report(walkers[i], plan, run)
            if first + i < len(histograms):
                # What was brought home is all that had been fetched by the last return.
                for position in range(run.visited + 1):
                    _, degree = moves.list_of(nodes[fetched[i, position]])
                    histograms[first + i, degree_ranks[degree]] += 1
        steps_done[0] += width * plan.cost
    return len(homes)


@inlined
def _leave_home(
    walker: Record,
    lane: int,
    plan: Record,
    run: int,
    home: int,
    component: int,
    nodes: Array,
    stamp: Any,
) -> None:
    walker.random = rules.stream(plan.seed, plan.first_run + uint64(run))
    walker.known_bit = uint64(1) << uint64(2 * lane)
    walker.listed_bit = uint64(2) << uint64(2 * lane)
    walker.running, walker.home, walker.component, walker.behind = True, home, component, NOWHERE
    walker.steps = walker.queries = walker.visited = walker.depth = walker.kept = 0
    walker.trips = walker.last_return = walker.trip_squares = 0
    walker.forward_run = walker.longest_forward = walker.backward_run = walker.longest_backward = 0
    walker.absorbed = walker.frontier_size = walker.trust = 0
    walker.q, walker.back_weight = plan.q, rules.back_weight(plan.q)
    walker.credit = rules.full_credit(plan.steps_per_query)
    moves.stand_on(walker, home, nodes)
    moves.mark(nodes[home], walker.known_bit, stamp)
    walker.squares = walker.degree * walker.degree
    _start_turn(walker, plan)


@inlined
def _start_turn(walker: Record, plan: Record) -> None:
    """Pay for a query."""
    walker.queries += 1
    walker.turn_start, walker.turn_end = walker.steps, plan.steps
    if plan.may_stall:
        patience = rules.patience(walker.steps, walker.queries, False)
        walker.turn_end = min(walker.steps + patience, plan.steps)


@inlined
def _draw(
    walker: Record,
    plan: Record,
    fetched: Array,
    scratch: Array,
    indices: Array,
    nodes: Array,
    stamp: Any,
) -> None:
    if plan.kind == STACK:
        moves.draw_stack(walker)
    elif rules.must_jump(walker.credit, walker.turn_start, walker.queries, plan.steps_per_query):
        moves.draw_jump(walker, fetched, scratch, indices, nodes, stamp)
    elif plan.kind == SURVEY:
        moves.draw_survey(walker)
    else:
        moves.draw_metropolis(walker)
    prefetch(indices, max(walker.place, 0))


@inlined
def _look_up(walker: Record, indices: Array, nodes: Array) -> None:
    if walker.place != NOWHERE:
        walker.target = indices[walker.place]
        if walker.target == walker.behind:
            walker.target = indices[walker.start + walker.degree - 1]
    prefetch(nodes, walker.target)


@inlined
def _step(
    walker: Record,
    plan: Record,
    fetched: Array,
    scratch: Array,
    indices: Array,
    nodes: Array,
    stamp: Any,
) -> None:
    if plan.kind == METROPOLIS and plan.free_degrees:
        moves.use_free_degree(walker, nodes, stamp)
    is_new = moves.mark(nodes[walker.target], walker.known_bit, stamp)
    if is_new:
        if walker.queries == plan.max_queries:
            walker.running = False
            return
        fetched[walker.queries] = walker.target
        _start_turn(walker, plan)
    walker.steps += 1
    winding_up = walker.queries == walker.component
    if plan.kind == STACK:
        moves.take_stack(walker, plan, is_new, nodes, scratch)
        # With nothing left to fetch, only a trip under way or a step budget is worth finishing.
        winding_up = winding_up and plan.may_stall and walker.depth == 0
    else:
        walker.credit = rules.credit_after(walker.credit, is_new, plan.steps_per_query)
        if plan.kind == SURVEY:
            moves.take_survey(walker, is_new, indices, nodes)
        else:
            moves.take_metropolis(walker, nodes)
    walker.running = walker.steps < walker.turn_end and not winding_up


@inlined
def _report(walker: Record, plan: Record, run: Record) -> None:
    run.steps = walker.steps
    run.queries = walker.queries
    run.visited = walker.visited if plan.kind == STACK else walker.queries - 1
    run.trips = walker.trips
    run.last_return = walker.last_return
    run.longest_forward = walker.longest_forward
    run.longest_backward = walker.longest_backward
    run.trip_squares = walker.trip_squares
    run.final_q = walker.q if plan.kind == STACK else math.nan
