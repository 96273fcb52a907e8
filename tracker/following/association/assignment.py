"""The best pairing of rows with columns. SciPy has this, but is too heavy a dependency for it."""

import numpy as np

from tracker.jit import kernel


def assign(gains: np.ndarray) -> tuple[np.ndarray, float]:
    """Each row's column, or -1 to leave it unpaired, so that the gains add up to the most; and that sum."""
    rows, columns = gains.shape
    costs, chosen = np.zeros((rows, columns + rows)), np.empty(rows, np.int64)
    np.negative(gains, out=costs[:, :columns])
    return chosen, -_shortest_paths(costs, chosen)


@kernel
def _shortest_paths(costs: np.ndarray, chosen: np.ndarray) -> float:
    """The Hungarian method: each row in turn joins along the cheapest augmenting path."""
    rows, columns = costs.shape
    row_price, price, distance = np.empty(rows), np.empty(columns), np.empty(columns)
    owner, via, is_done = (
        np.empty(columns, np.int64),
        np.empty(columns, np.int64),
        np.empty(columns, np.int64),
    )
    for column in range(columns):
        owner[column], price[column] = -1, 0
    for start in range(rows):
        for column in range(columns):
            distance[column], is_done[column] = np.inf, 0
        row, reached, nearest, row_price[start] = start, 0.0, 0, 0
        while row >= 0:
            least = np.inf
            for column in range(columns):
                if not is_done[column]:
                    through = reached + costs[row, column] - row_price[row] - price[column]
                    if through < distance[column]:
                        distance[column], via[column] = through, row
                    if distance[column] < least:
                        least, nearest = distance[column], column
            row, reached, is_done[nearest] = owner[nearest], least, 1
        row_price[start] += reached
        for column in range(columns):
            if is_done[column] and column != nearest:
                row_price[owner[column]] += reached - distance[column]
                price[column] -= reached - distance[column]
        while row != start:
            row = via[nearest]
            owner[nearest] = row
            chosen[row], nearest = nearest, chosen[row]
    total = 0.0
    for row in range(rows):
        total += costs[row, chosen[row]]
        if costs[row, chosen[row]] >= 0:
            chosen[row] = -1
    return total
