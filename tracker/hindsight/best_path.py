"""The best path through the candidates of all passes in a stretch, by the Viterbi algorithm.

In each frame the path is on one candidate, or lost. It earns the overlap that the candidate can be expected
to have with the truth, less the least that is worth reporting, and it pays for jumps.
"""

from collections.abc import Iterator

import numpy as np

from tracker.hindsight.evidence import Evidence, Stretch, gather
from tracker.hindsight.recording import SLOTS, clipped
from tracker.hindsight.rows import ANGLE, CHANCE, FOUND, SCORE, WIDTH, Storage, Table, chunks, overlap

WORTH_REPORTING = 0.25
JUMP_COST = 2.0
"""For a step to a box that does not touch the last, and for losing the target and finding it again."""
INCUMBENCY = 0.27
"""Earned, times its score, by the track that is being corrected. To spoil a frame that the user has seen and
left alone is worse than not to mend one."""
_SAME_PLACE = 0.4  # overlap
_SAME_ANGLE = 30.0  # degrees
_HANDED_OVER = 0.05
"""The weight that is left to a pass once it has arrived at a box, from which another carries on."""
_FADING_FRAMES = 20
_FAVOUR = 3
"""In a blend, a box counts by this power of its expected overlap."""
_MOST_PASSES = 12
_NEVER = -1e6


def best_path(stretch: Stretch, storage: Storage) -> Iterator[tuple[int, np.ndarray]]:
    """The stretch's rows, as pairs of a first frame and an array. Only the path's pointers are kept whole."""
    spans = list(chunks(stretch.first, stretch.last))
    if len(stretch.passes) < (1 if stretch.thorough else 2):
        yield from ((first, _as_recorded(stretch, first, last)) for first, last in spans)
        return
    stretch.passes = sorted(stretch.passes, key=lambda each: abs(each.start - stretch.first))[:_MOST_PASSES]
    states = len(stretch.passes) * SLOTS + 1
    pointers = Table(storage, (states,), np.uint8)
    # Worked from the last frame back, so that the pointers lead forwards.
    following, value = _only(stretch.ends.get(stretch.last + 1), states)
    for first, last in reversed(spans):
        evidence = gather(stretch, first, last)
        rows = _with_lost(evidence.rows)
        costs = _step_costs(rows, np.concatenate([rows[1:], following[None]]))
        rewards, best = _rewards(stretch, evidence, first), np.empty((len(rows), states), np.uint8)
        for index in reversed(range(len(rows))):
            ways = value - costs[index]
            best[index], value = ways.argmax(axis=1), ways.max(axis=1) + rewards[index]
        pointers.write(first, best)
        following = rows[0]
    before, allowed = _only(stretch.ends.get(stretch.first - 1), states)
    state = int(
        (allowed[:, None] + value - _step_costs(before[None], following[None])[0]).max(axis=0).argmax()
    )
    for first, last in spans:
        path = []
        for best in pointers.read(first, last):
            path.append(state)
            state = int(best[state])
        evidence = evidence if first == stretch.first else gather(stretch, first, last)
        yield first, _blended(stretch, evidence, np.array(path), first)
    pointers.clear()


def _as_recorded(stretch: Stretch, first: int, last: int) -> np.ndarray:
    rows = np.zeros((last - first + 1, WIDTH))
    for only in stretch.passes:
        rows = only.offset.apply_to_rows(only.read(first, last)[:, 0])
    rows[(rows[:, FOUND] == 0) | _is_absent(stretch, first, len(rows))] = 0
    return rows


def _is_absent(stretch: Stretch, first: int, count: int) -> np.ndarray:
    absent = np.zeros(count, bool)
    for low, high in clipped(stretch.absent, first, first + count - 1):
        absent[low - first : high - first + 1] = True
    return absent


def _only(annotated: np.ndarray | None, states: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and values of the frame beside a stretch, in which the path must be on the annotation."""
    rows, value = np.zeros((states, WIDTH)), np.full(states, _NEVER)
    rows[1], value[1] = 0 if annotated is None else annotated, 0
    rows[1, FOUND] = 0
    return rows, value


def _with_lost(rows: np.ndarray) -> np.ndarray:
    """Frames x states x WIDTH. State 0, with an empty row, is `lost`."""
    return np.pad(rows.reshape(len(rows), -1, WIDTH), ((0, 0), (1, 0), (0, 0)))


def _step_costs(rows: np.ndarray, following: np.ndarray) -> np.ndarray:
    """Frames x states x states."""
    costs = JUMP_COST * (1 - overlap(rows[:, :, None], following[:, None])) ** 2
    is_lost, will_be_lost = rows[:, :, None, 2] == 0, following[:, None, :, 2] == 0
    costs = np.where(is_lost | will_be_lost, JUMP_COST / 2 * (is_lost ^ will_be_lost), costs)
    # A tracker knew how the camera moved, so its own step costs only what it exceeds the shortest by.
    states, steps = np.arange(rows.shape[1]), np.where(is_lost | will_be_lost, JUMP_COST, costs)
    shortest = np.minimum(steps.min(axis=1), steps.min(axis=2))
    costs[:, states, states] -= shortest * rows[..., FOUND] * following[..., FOUND]
    return costs


def _rewards(stretch: Stretch, evidence: Evidence, first: int) -> np.ndarray:
    rows = evidence.rows
    rewards = np.where(rows[..., 2] > 0, evidence.expected_overlap() - WORTH_REPORTING, _NEVER)
    is_incumbent = np.array([each.is_incumbent for each in stretch.passes])[:, None]
    rewards += INCUMBENCY * is_incumbent * rows[..., FOUND] * rows[..., SCORE]
    if not stretch.thorough:  # where one pass is alone, nothing has been added to what it said
        alone = stretch.covers(first + np.arange(len(rows))).sum(axis=1) < 2
        rewards[alone] = np.where(rows[alone][..., FOUND] > 0, 2 * JUMP_COST, _NEVER)
    rewards[_is_absent(stretch, first, len(rows))] = _NEVER
    return np.pad(rewards.reshape(len(rows), -1), ((0, 0), (1, 0)))


def _blended(stretch: Stretch, evidence: Evidence, path: np.ndarray, first: int) -> np.ndarray:
    """The path's candidates, each averaged with the results of the passes that agree with it."""
    frames, rows = np.arange(len(path)), _with_lost(evidence.rows)
    chosen = rows[frames, path]
    turn = (rows[..., ANGLE] - chosen[:, None, ANGLE] + 180) % 360 - 180
    agrees = (
        (overlap(rows, chosen[:, None]) > _SAME_PLACE) & (np.abs(turn) < _SAME_ANGLE) & (rows[..., FOUND] > 0)
    )
    agrees[frames, path] = True
    rows[..., ANGLE] = chosen[:, None, ANGLE] + turn
    weights = (
        evidence.expected_overlap() ** _FAVOUR * _nearness(stretch, first + frames)[..., None]
    ).reshape(len(path), -1)
    weights = agrees * np.pad(weights, ((0, 0), (1, 0)), constant_values=1)
    blend = np.einsum("fs,fsw->fw", weights / weights.sum(axis=1, keepdims=True), rows)
    blend[:, FOUND] = 1
    blend[:, [SCORE, CHANCE]] = blend[:, [SCORE, CHANCE]].clip(0, 1)
    blend[path == 0] = 0
    return blend


def _nearness(stretch: Stretch, frames: np.ndarray) -> np.ndarray:
    """Frames x passes. With one over the distance from its box, the track meets each box without a jump."""
    weights = []
    for each, age in zip(stretch.passes, stretch.ages(frames).T, strict=True):
        # A way back counts as much as its way out, with which it shares the box.
        weight = 1 / np.maximum(np.abs(each.limit - frames) if each.age else age, 1)
        for frame, annotated in stretch.ends.items():
            is_behind = (frame - each.start) * each.step > 0 and (stretch.first - frame) * each.step > 0
            if is_behind and overlap(each.read(frame, frame)[0, 0], annotated) > 0.7:
                weight *= _HANDED_OVER
        if each.rejoined is not None:
            weight *= np.clip((np.abs(each.rejoined - frames) + 1) / _FADING_FRAMES, 0, 1) ** 2
        weights.append(weight)
    return np.stack(weights, axis=1)
