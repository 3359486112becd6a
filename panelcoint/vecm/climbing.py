"""The highest of a likelihood's peaks, for a batch of problems with several starts.

The caller supplies a step that never lowers the likelihood. Everything else here looks
only at the likelihood and at differences of beta, so it does not depend on the scale or
the order of the variables.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, Mask

#: Minus twice the log-likelihood, beta, and anything else that a step carries along.
#: The first axis of each array runs over the climbs.
State = tuple[Floats, ...]
#: The next state, from the problem that each climb belongs to and its present state.
Step = Callable[[Ints, State], State]

# Every start takes a few steps. Only the highest few go on to their peaks.
TRIAL_STEPS = 20
FINALISTS = 3
# How many of the next vectors may take the place of the last relation in a start.
RIVALS = 2
# Climbs go in parts of this size, or of one for each problem if that is more. So more
# starts take more time, but hardly more memory.
PART_SIZE = 64


def turned(vectors: Floats, rank: int) -> list[Floats]:
    """Starts for beta: the first `rank` vectors, and copies with another last one.

    That one is turned towards each later vector, by 45, 90 and 135 degrees. Changing
    the sign of a vector gives the same spaces.
    """
    starts = [vectors[..., :rank]]
    later = range(rank, min(vectors.shape[-1], rank + RIVALS)) if rank else ()
    for rival, angle in product(later, np.radians([45, 90, 135])):
        own, other = vectors[..., [rank - 1]], vectors[..., [rival]]
        last = np.cos(angle) * own + np.sin(angle) * other
        starts.append(np.concatenate([vectors[..., : rank - 1], last], axis=-1))
    return starts


def highest_peak(
    step: Step, starts: list[State], max_steps: int, tolerance: float
) -> tuple[State, Mask]:
    """The best state for each problem, and whether its climb converged.

    Each start has one row for each problem. `tolerance` applies to the gain of a step.
    """
    n_problems = len(starts[0][0])
    problems = np.tile(np.arange(n_problems), len(starts))

    def climb_in_parts(state: State, n_steps: int) -> tuple[State, Mask]:
        size = max(n_problems, PART_SIZE)
        parts = np.split(np.arange(len(problems)), range(size, len(problems), size))
        ends = [
            climb(step, problems[part], _take(state, part), n_steps, tolerance)
            for part in parts
        ]
        states, converged = zip(*ends, strict=True)
        return _join(states), np.concatenate(converged)

    state = _join(starts)
    if len(starts) > FINALISTS:
        state, _ = climb_in_parts(state, min(TRIAL_STEPS, max_steps))
        kept = lowest(state[0], n_problems, FINALISTS)
        problems, state = problems[kept], _take(state, kept)
    state, converged = climb_in_parts(state, max_steps)
    best = lowest(state[0], n_problems, 1)
    return _take(state, best), converged[best]


def climb(
    step: Step, problems: Ints, start: State, max_steps: int, tolerance: float
) -> tuple[State, Mask]:
    """Repeat the step until it gains nothing.

    Plain steps crawl along a ridge. So each sets out from a little beyond the present
    beta, in the direction of the last move (Nesterov's momentum). A step that fails to
    gain loses that momentum, and a climb ends when a plain step fails too.
    """
    state = tuple(part.copy() for part in start)
    move = np.zeros_like(state[1])
    streak = np.zeros(len(problems))  # steps in a row that have gained
    active = np.arange(len(problems))
    for _ in range(max_steps):
        loss, beta, *rest = _take(state, active)
        momentum = streak[active] / (streak[active] + 3)
        ahead = beta + (momentum * move[active].T).T
        new = step(problems[active], (loss, ahead, *rest))
        gain, was_plain = loss - new[0], momentum == 0
        accepted = (gain > 0) | was_plain
        for whole, part in zip(state, new, strict=True):
            whole[active[accepted]] = part[accepted]
        move[active] = new[1] - beta
        streak[active] = np.where(gain > tolerance, streak[active] + 1, 0)
        active = active[(gain > tolerance) | ~was_plain]
        if not len(active):
            break
    return state, ~np.isin(np.arange(len(problems)), active)


def lowest(loss: Floats, n_problems: int, count: int) -> Ints:
    """The positions of each problem's `count` lowest losses; NaN comes last."""
    order = np.argsort(loss.reshape(-1, n_problems), axis=0, kind="stable")
    return (order[:count] * n_problems + np.arange(n_problems)).ravel()


def _join(states: Sequence[State]) -> State:
    return tuple(np.concatenate(same) for same in zip(*states, strict=True))


def _take(state: State, rows: Ints) -> State:
    return tuple(part[rows] for part in state)
