"""The model's rules, written once.

The walkers call these functions and the simulator compiles them, so they use only arithmetic
that means the same in Python and in numba. A stored run resumes by replaying its seed: what
they return for given arguments is part of the database format.
"""

import math

MASK = 0xFFFF_FFFF_FFFF_FFFF
GOLDEN_GAMMA = 0x9E37_79B9_7F4A_7C15
MIX_1 = 0xBF58_476D_1CE4_E5B9
MIX_2 = 0x94D0_49BB_1331_11EB
HOME_SALT = 0xD1B5_4A32_D192_ED03


def scramble(state: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    state = ((state ^ (state >> 30)) * MIX_1) & MASK
    state = ((state ^ (state >> 27)) * MIX_2) & MASK
    return state ^ (state >> 31)


def advance(state: int) -> int:
    """The generator's next state."""
    return (state + GOLDEN_GAMMA) & MASK


def uniform(state: int) -> float:
    """The draw that a state stands for, strictly between 0 and 1."""
    return ((scramble(state) >> 12) + 0.5) * 2.0**-52


def stream(seed: int, walker: int) -> int:
    """The first state of one walker's own random stream."""
    return scramble((scramble(advance(seed)) + walker * GOLDEN_GAMMA) & MASK)


def draw_home(seed: int, run: int, candidates: int) -> int:
    """Which of the candidate homes a run starts from, apart from its walker's stream."""
    return int(uniform(stream(seed, run) ^ HOME_SALT) * candidates)


def back_weight(q: float) -> float:
    """The weight 1/q² of the step back, where each step forward has weight 1."""
    square = q * q
    return 1.0 / square if square > 0.0 else math.inf


def choose(draw: float, forward: int, back: float) -> int:
    """Pick one of `forward` ways on, or return `forward` itself for the step back.

    Back has probability back / (back + forward) = 1 / (1 + q²(k − 1)). Home has back = 0.
    The choice indexes the canonical list, in which the last neighbour stands in for the
    stack's top.
    """
    return int(min(draw * (forward + back), forward))


def q_from_branching(branching: float) -> float:
    """(x − 1)^−½, the form shared by q*, q*_e and q_UB; infinite where x ≤ 1."""
    return 1.0 / math.sqrt(branching - 1.0) if branching > 1.0 else math.inf


def q_upper_bound(sum_of_squares: float, nodes: int) -> float:
    """q_UB = (√⟨k²⟩ − 1)^−½ over the distinct nodes brought home, home included."""
    return q_from_branching(math.sqrt(sum_of_squares / nodes))


def efficiency_fell(visited: int, time: int, last_visited: int, last_time: int) -> bool:
    """Whether V/t is lower than at the return before. Never at the first (last_time = 0)."""
    return visited * last_time < last_visited * time


def adapt(q: float, q_ub: float, dq: float) -> float:
    """Move q towards q_UB by at most dq."""
    return min(max(q_ub, q - dq), q + dq)
