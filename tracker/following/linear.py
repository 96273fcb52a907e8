"""Small pieces of linear algebra that the alignments share. Numba's own need SciPy."""

import numpy as np

from tracker.jit import kernel


def change_prior(deviations: tuple[float, ...], shows_turn: bool) -> np.ndarray:
    """The precision of a step in x, y, size, aspect and angle. An angle that cannot be seen is held."""
    return np.array([*deviations[:4], deviations[4] if shows_turn else 1e-6]) ** -2


def vertex(before: float, at: float, after: float) -> float:
    """Where a parabola through three values one step apart has its top, in steps from the middle one."""
    bend = before - 2 * at + after
    return min(max(0.5 * (before - after) / bend, -1.0), 1.0) if bend < 0 else 0.0


def normal_equations(
    slopes: np.ndarray, weights: np.ndarray, errors: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """Of a weighted least-squares step, as `solve_small` takes them.

    `slopes` has a float32 row for each unknown, which may be longer than `errors`. `prior` is a diagonal.
    """
    system = np.empty((len(prior), len(prior) + 1))
    _sum_products(slopes, weights, errors, prior, system)
    return system


@kernel
def _sum_products(
    slopes: np.ndarray, weights: np.ndarray, errors: np.ndarray, prior: np.ndarray, system: np.ndarray
) -> None:
    count = len(prior)
    for a in range(count):
        for b in range(a, count + 1):
            one, other, product = slopes[a], slopes[b] if b < count else errors, np.float32(0)
            for i in range(errors.size):
                product += weights[i] * one[i] * other[i]
            system[a, b] = product
            if b < count:
                system[b, a] = product
        system[a, a] += prior[a]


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


@kernel
def moments(a: np.ndarray, b: np.ndarray) -> tuple[float, float, float, float, float]:
    """The means of two vectors, their variances, and their covariance."""
    sum_a, sum_b, sum_aa, sum_bb, sum_ab = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(a.size):
        x, y = np.float64(a[i]), np.float64(b[i])
        sum_a, sum_b = sum_a + x, sum_b + y
        sum_aa, sum_bb, sum_ab = sum_aa + x * x, sum_bb + y * y, sum_ab + x * y
    mean_a, mean_b = sum_a / a.size, sum_b / a.size
    spread_a, spread_b = max(sum_aa / a.size - mean_a**2, 0.0), max(sum_bb / a.size - mean_b**2, 0.0)
    return mean_a, mean_b, spread_a, spread_b, sum_ab / a.size - mean_a * mean_b


@kernel
def products(rows: np.ndarray, count: int, vector: np.ndarray) -> np.ndarray:
    """The first `count` rows times a vector. BLAS would start threads for this."""
    out = np.empty(count)
    for row in range(count):
        total = np.float32(0)
        for i in range(vector.size):
            total += rows[row, i] * vector[i]
        out[row] = total
    return out
