"""The weighted l1 norm. `weights=None` stands for unit weights."""

import numpy as np

from libc.math cimport fabs

from sqrtreg._kernels.common cimport same_length


cdef int has_weights(const double[::1] values, const double[::1] weights) except -1:
    if weights is None:
        return False
    same_length(values.shape[0], weights.shape[0])
    return True


def soft_threshold(const double[::1] point, double step, const double[::1] weights=None):
    """Move each entry toward zero by step × weight, stopping there."""
    result = np.empty(point.shape[0])
    cdef double[::1] out = result
    cdef bint weighted = has_weights(point, weights)
    cdef double limit = step
    cdef Py_ssize_t j
    with nogil:
        for j in range(point.shape[0]):
            if weighted:
                limit = step * weights[j]
            out[j] = point[j] - max(min(point[j], limit), -limit)
    return result


def norm(const double[::1] coef, const double[::1] weights=None):
    """Return the sum of weight × |coef|."""
    cdef bint weighted = has_weights(coef, weights)
    cdef double total = 0
    cdef Py_ssize_t j
    with nogil:
        for j in range(coef.shape[0]):
            if coef[j] != 0:
                total += fabs(coef[j]) * weights[j] if weighted else fabs(coef[j])
    return total


def dual_norm(const double[::1] scores, const double[::1] weights=None):
    """Return the largest |score| / weight among the positive weights."""
    cdef bint weighted = has_weights(scores, weights)
    cdef double largest = 0, weight = 1
    cdef Py_ssize_t j
    with nogil:
        for j in range(scores.shape[0]):
            if weighted:
                weight = weights[j]
            if fabs(scores[j]) > largest * weight and weight > 0:
                largest = fabs(scores[j]) / weight
    return largest


def violations(
    const double[::1] scores, double lam, const double[:] norms, const double[::1] weights=None
):
    """Return how far each |score| is above lam × weight, as a multiple of its column's length."""
    result = np.empty(scores.shape[0])
    cdef double[::1] out = result
    cdef bint weighted = has_weights(scores, weights)
    cdef Py_ssize_t j
    same_length(scores.shape[0], norms.shape[0])
    with nogil:
        for j in range(scores.shape[0]):
            out[j] = (fabs(scores[j]) - (lam * weights[j] if weighted else lam)) / norms[j]
    return result
