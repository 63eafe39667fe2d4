"""The proxes of the logistic losses, by Newton's method from the side on which it is monotone."""

import numpy as np

from libc.math cimport exp, log

cdef enum:
    MAX_STEPS = 1000
# Convergence is quadratic, so after a step this short the error is rounding.
cdef double SHORT = 1e-8


cdef double lower_root(double target, double step) noexcept nogil:
    """Solve m + step·σ(m) = target, given that the root is not positive."""
    cdef double root = min(target, 0), share, move
    cdef int _
    for _ in range(MAX_STEPS):
        share = exp(root)
        share /= 1 + share
        move = (root + step * share - target) / (1 + step * share * (1 - share))
        root -= move
        if move < SHORT:
            break
    return root


def binary_prox(const double[::1] point, const double[::1] steps):
    """Return the minimizer of step·ln(1 + exp(m)) + (m - point)² / 2 for each entry."""
    result = np.empty(point.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(point.shape[0]):
            if 2 * point[i] <= steps[i]:
                out[i] = lower_root(point[i], steps[i])
            else:
                out[i] = -lower_root(steps[i] - point[i], steps[i])
    return result


cdef double log_root(double target, double root, double* mass) noexcept nogil:
    """Solve x + exp(x) = target from a `root` that is no smaller, and set `mass` to exp(x)."""
    cdef double move
    cdef int _
    root = min(root, target)
    for _ in range(MAX_STEPS):
        mass[0] = exp(root)
        move = (root + mass[0] - target) / (1 + mass[0])
        root -= move
        if move < SHORT:
            break
    mass[0] *= 1 - move
    return root


def multinomial_prox(const double[:, ::1] point, const double[::1] steps):
    """Return the minimizer of step·ln Σ exp(zₖ) + ‖z - point‖² / 2 for each column.

    With qₖ = step·softmax(z)ₖ, it has qₖ + ln qₖ = pointₖ - offset, for the offset at which the qₖ
    sum to the step. That sum is convex in the offset.
    """
    cdef Py_ssize_t classes = point.shape[0], i, k
    result = np.empty((classes, point.shape[1]))
    cdef double[:, ::1] out = result
    cdef double[::1] logs = np.empty(classes)
    cdef double offset, total, slope, mass = 0, move, ceiling
    cdef int _
    with nogil:
        for i in range(point.shape[1]):
            offset, ceiling, move = point[0, i], log(steps[i]), 1
            for k in range(classes):
                offset, logs[k] = max(offset, point[k, i]), ceiling
            offset -= steps[i] + ceiling
            for _ in range(MAX_STEPS):
                total, slope = -steps[i], 0
                for k in range(classes):
                    logs[k] = log_root(point[k, i] - offset, logs[k], &mass)
                    total += mass
                    slope += mass / (1 + mass)
                    out[k, i] = point[k, i] - mass
                if move < SHORT:
                    break
                move = total / slope
                offset += move
    return result
