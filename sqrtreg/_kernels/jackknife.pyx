"""Residuals of least squares fits that leave out one cluster at a time."""

import numpy as np

from scipy.linalg.cython_blas cimport dgemv

# A column that only one cluster has makes that cluster's system singular. This small ridge picks
# the shortest solution, as a pseudoinverse would.
cdef double RIDGE = 1e-11
cdef double TOLERANCE = 1e-12
# Below this many entries, a call of BLAS costs more than its arithmetic.
cdef Py_ssize_t MIN_BLAS_ENTRIES = 200


cdef struct Block:
    double* entries
    int rows
    int width


cdef inline double inner(const double* x, const double* y, int n) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef void complement(Block Q, double* x, double* shares, double* out) noexcept nogil:
    """Set `out` to (I - QQ')x plus the ridge, for Q in Fortran order."""
    cdef int i, j, step = 1
    cdef double one = 1, zero = 0, minus = -1, share
    cdef double* column
    for i in range(Q.rows):
        out[i] = (1 + RIDGE) * x[i]
    if <Py_ssize_t>Q.rows * Q.width >= MIN_BLAS_ENTRIES:
        dgemv("T", &Q.rows, &Q.width, &one, Q.entries, &Q.rows, x, &step, &zero, shares, &step)
        dgemv("N", &Q.rows, &Q.width, &minus, Q.entries, &Q.rows, shares, &step, &one, out, &step)
        return
    for j in range(Q.width):
        column = Q.entries + j * Q.rows
        share = inner(column, x, Q.rows)
        for i in range(Q.rows):
            out[i] -= share * column[i]


cdef void solve(Block Q, double* left, double* x, double* work) noexcept nogil:
    """Solve (I - QQ')x = `left` by conjugate gradients, which take few steps at low leverage."""
    cdef int n = Q.rows, i, _
    cdef double* direction = work
    cdef double* image = work + n
    cdef double size = inner(left, left, n), previous, curvature, length
    cdef double enough = TOLERANCE * TOLERANCE * size
    for i in range(n):
        x[i], direction[i] = 0, left[i]
    # In exact arithmetic, one step more than the rank of Q would do.
    for _ in range(10 + 5 * min(n, Q.width)):
        if size <= enough:
            break
        complement(Q, direction, work + 2 * n, image)
        curvature = inner(direction, image, n)
        if curvature <= 0:
            break
        length, previous = size / curvature, size
        for i in range(n):
            x[i] += length * direction[i]
            left[i] -= length * image[i]
        size = inner(left, left, n)
        for i in range(n):
            direction[i] = left[i] + size / previous * direction[i]


def leave_out(
    const double[:, :] basis,
    const double[:, :] more,
    const double[:, ::1] residuals,
    const Py_ssize_t[::1] members,
    const Py_ssize_t[::1] starts,
):
    """Multiply each cluster's part of each row of `residuals` by the inverse of I - QQ'.

    Q holds the cluster's rows of `basis` and, beside them, of `more`, which spares joining the two.
    The rows of cluster g are members[starts[g]:starts[g + 1]].
    """
    cdef Py_ssize_t largest = np.diff(starts).max(), first = basis.shape[1], g, i, j
    cdef Py_ssize_t width = first + more.shape[1]
    cdef double[::1] block = np.empty(largest * width + 1), work = np.empty(2 * largest + width + 1)
    cdef double[::1] left = np.empty(largest), x = np.empty(largest)
    result = np.empty_like(residuals)
    cdef double[:, ::1] out = result
    cdef const Py_ssize_t* rows
    cdef Block Q = Block(&block[0], 0, <int>width)
    with nogil:
        for g in range(starts.shape[0] - 1):
            rows, Q.rows = &members[starts[g]], <int>(starts[g + 1] - starts[g])
            for j in range(width):
                for i in range(Q.rows):
                    block[j * Q.rows + i] = (
                        basis[rows[i], j] if j < first else more[rows[i], j - first]
                    )
            for j in range(residuals.shape[0]):
                for i in range(Q.rows):
                    left[i] = residuals[j, rows[i]]
                solve(Q, &left[0], &x[0], &work[0])
                for i in range(Q.rows):
                    out[j, rows[i]] = x[i]
    return result
