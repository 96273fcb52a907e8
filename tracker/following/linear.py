"""The small linear solver that the alignments share. Numba's own needs SciPy."""

import numpy as np

from tracker.jit import kernel


@kernel
def solve_small(system: np.ndarray) -> np.ndarray:
    """Solves a positive definite system, given with its right side as a last column. Overwrites it."""
    count = system.shape[0]
    for pivot in range(count):
        for row in range(count):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, count + 1):
                    system[row, column] -= factor * system[pivot, column]
    solution = np.empty(count)
    for row in range(count):
        solution[row] = system[row, count] / system[row, row]
    return solution
