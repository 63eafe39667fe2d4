"""Sums over groups of rows: fixed effects, and the variances of scores.

A factor's dummies are held as one level and one entry per row, and have unit length.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

from sqrtreg._kernels.common cimport real

cdef enum:
    # The columns that are read together, in row-major and in column-major order.
    WIDE = 1024
    NARROW = 8
    # The rows that are passed over between looks for Ctrl-C: about a tenth of a second.
    BETWEEN_SIGNALS = 10_000_000


cdef struct Dummies:
    const Py_ssize_t* levels
    const double* entries
    Py_ssize_t n


cdef struct Mixing:
    const double* data
    const Py_ssize_t* indices
    const Py_ssize_t* indptr
    Py_ssize_t rows


cdef inline void collect(Dummies D, const double* x, double* sums) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(D.n):
        sums[D.levels[i]] += D.entries[i] * x[i]


cdef inline void spread(Dummies D, double scale, const double* coef, double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(D.n):
        x[i] += scale * D.entries[i] * coef[D.levels[i]]


cdef inline void demean(Dummies D, double* x, double[::1] sums) noexcept nogil:
    sums[:] = 0
    collect(D, x, &sums[0])
    spread(D, -1, &sums[0], x)


cdef inline double square(const double* x, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += x[i] * x[i]
    return total


cdef inline int heed_signals(Py_ssize_t* passed, Py_ssize_t rows) except -1 nogil:
    passed[0] += rows
    if passed[0] >= BETWEEN_SIGNALS:
        passed[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


def absorb(
    double[:, ::1] vectors,
    const Py_ssize_t[:, ::1] levels,
    const double[:, ::1] entries,
    Py_ssize_t n_levels,
    double tol,
    Py_ssize_t maxiter,
):
    """Remove the factors, whose levels are numbered as one run, from each row of `vectors`.

    The first is removed exactly, and the others by conjugate gradients on what it leaves of them.
    Return the largest relative gradient, and the others' coefficients for the last vector.
    """
    cdef Py_ssize_t n = vectors.shape[1], factors = levels.shape[0], row, f, i, step, passed = 0
    cdef Dummies first = Dummies(&levels[0, 0], &entries[0, 0], n)
    result = np.zeros(n_levels)
    cdef double[::1] coef = result, gradient = np.empty(n_levels), direction = np.zeros(n_levels)
    cdef double[::1] sums = np.empty(n_levels), change = np.empty(n)
    cdef double size, slope = 0, previous, length, worst = 0
    cdef double* x
    with nogil:
        for row in range(vectors.shape[0]):
            heed_signals(&passed, n)
            x = &vectors[row, 0]
            # If the first factor leaves only rounding error, that is no yardstick for the gradient.
            size = 1e-12 * square(x, n)
            # The second pass removes the rounding error of the first, which large effects magnify.
            demean(first, x, sums)
            demean(first, x, sums)
            size += square(x, n)
            if factors == 1 or size == 0:
                continue
            coef[:] = 0
            for step in range(maxiter + 1):
                heed_signals(&passed, n)
                gradient[:] = 0
                for f in range(1, factors):
                    collect(Dummies(&levels[f, 0], &entries[f, 0], n), x, &gradient[0])
                previous, slope = slope, square(&gradient[0], n_levels)
                if slope <= tol * tol * size or step == maxiter:
                    break
                length = slope / previous if step else 0
                for i in range(n_levels):
                    direction[i] = gradient[i] + length * direction[i]
                change[:] = 0
                for f in range(1, factors):
                    spread(Dummies(&levels[f, 0], &entries[f, 0], n), 1, &direction[0], &change[0])
                demean(first, &change[0], sums)
                length = slope / square(&change[0], n)
                for i in range(n):
                    x[i] -= length * change[i]
                for i in range(n_levels):
                    coef[i] += length * direction[i]
            if not sqrt(slope / size) <= worst:
                worst = sqrt(slope / size)
    return worst, result


cdef inline void add_squares(
    const real* x, Py_ssize_t row_step, Py_ssize_t step, Py_ssize_t width, const double* center,
    Mixing A, double* squares,
) noexcept nogil:
    cdef double sums[WIDE]
    cdef const real* row
    cdef double weight, entry
    cdef Py_ssize_t i, j, k
    for i in range(A.rows):
        if A.indptr[i + 1] - A.indptr[i] == 1:
            row, weight = x + A.indices[A.indptr[i]] * row_step, A.data[A.indptr[i]]
            for j in range(width):
                entry = weight * (row[j * step] - center[j])
                squares[j] += entry * entry
            continue
        for j in range(width):
            sums[j] = 0
        for k in range(A.indptr[i], A.indptr[i + 1]):
            row, weight = x + A.indices[k] * row_step, A.data[k]
            for j in range(width):
                sums[j] += weight * (row[j * step] - center[j])
        for j in range(width):
            squares[j] += sums[j] * sums[j]


def mixed_squares(
    const real[:, :] X,
    const double[::1] center,
    const double[::1] data,
    const Py_ssize_t[::1] indices,
    const Py_ssize_t[::1] indptr,
):
    """Return the squared length of each column of A (X - center), for A in CSR form."""
    cdef Py_ssize_t p = X.shape[1], j = 0, size = sizeof(real)
    cdef Py_ssize_t row_step = X.strides[0] // size, step = X.strides[1] // size
    cdef Py_ssize_t width = WIDE if step == 1 else NARROW
    cdef Mixing A = Mixing(&data[0], &indices[0], &indptr[0], indptr.shape[0] - 1)
    result = np.zeros(p)
    cdef double[::1] squares = result
    with nogil:
        while j < p:
            width = min(width, p - j)
            # A literal step lets the compiler use vector instructions.
            if step == 1:
                add_squares(&X[0, j], row_step, 1, width, &center[j], A, &squares[j])
            else:
                add_squares(&X[0, j], row_step, step, width, &center[j], A, &squares[j])
            j += width
    return result
