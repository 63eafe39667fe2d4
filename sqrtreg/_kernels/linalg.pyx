"""Dense linear algebra on Fortran-ordered matrices.

Everything goes through scipy's BLAS. numpy ships another, and the two thread pools slow each other
down when a loop alternates between them.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from scipy.linalg.cython_blas cimport daxpy, ddot, dgemv, dsyr, dsyrk, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

cdef enum:
    REFINEMENTS = 3


cdef void gemv(
    char transpose, double alpha, const double[::1, :] A, const double* x, double beta, double* y
) noexcept nogil:
    cdef int m = A.shape[0], n = A.shape[1], unit = 1
    if m and n:
        dgemv(&transpose, &m, &n, &alpha, <double*>&A[0, 0], &m, <double*>x, &unit, &beta, y, &unit)


cdef void syrk(
    char transpose, double alpha, const double[::1, :] A, double beta, double[::1, :] out
) noexcept nogil:
    cdef int size = out.shape[0], m = A.shape[0]
    cdef int inner = m if transpose == b"T" else A.shape[1]
    if size:
        dsyrk(b"L", &transpose, &size, &inner, &alpha, <double*>&A[0, 0], &m, &beta,
              &out[0, 0], &size)


cdef double inner_product(const double* x, const double* y, int n) noexcept nogil:
    cdef int unit = 1
    return ddot(&n, <double*>x, &unit, <double*>y, &unit)


cdef int factor(double[::1, :] G, double shift) except -1 nogil:
    """Overwrite the lower triangle with the Cholesky factor of G + shift I.

    The diagonal grows by the size of its rounding error, and by more if need be, so that a singular
    matrix can be factored. Callers correct for this by iterating.
    """
    cdef int size = G.shape[0], info = 0, i, j
    cdef double[::1] diagonal
    cdef double jitter = (4 + size ** 0.5) * DBL_EPSILON
    if size == 0:
        return 0
    with gil:
        diagonal = np.empty(size)
    # The upper triangle keeps a copy for another attempt.
    for j in range(size):
        diagonal[j] = G[j, j] + shift
        for i in range(j + 1, size):
            G[j, i] = G[i, j]
    while jitter < 1:
        for j in range(size):
            G[j, j] = diagonal[j] * (1 + jitter) if diagonal[j] > 0 else 1
        dpotrf(b"L", &size, &G[0, 0], &size, &info)
        if info == 0:
            return 0
        jitter *= 16
        for j in range(size):
            for i in range(j + 1, size):
                G[i, j] = G[j, i]
    with gil:
        raise FloatingPointError("A Gram matrix overflowed. Rescale the data.")


cdef void substitute(const double[::1, :] L, double* x) noexcept nogil:
    cdef int size = L.shape[0], unit = 1
    if size:
        dtrsv(b"L", b"N", b"N", &size, <double*>&L[0, 0], &size, x, &unit)
        dtrsv(b"L", b"T", b"N", &size, <double*>&L[0, 0], &size, x, &unit)


def dot(const double[::1] x, const double[::1] y):
    """Return x'y."""
    return inner_product(&x[0], &y[0], x.shape[0]) if x.shape[0] else 0.0


def matvec(const double[::1, :] A, const double[::1] x):
    """Return A x."""
    result = np.zeros(A.shape[0])
    cdef double[::1] out = result
    if x.shape[0]:
        with nogil:
            gemv(b"N", 1, A, &x[0], 0, &out[0])
    return result


def rmatvec(const double[::1, :] A, const double[::1] x):
    """Return A'x."""
    result = np.empty(A.shape[1])
    cdef double[::1] out = result
    if out.shape[0]:
        with nogil:
            gemv(b"T", 1, A, &x[0], 0, &out[0])
    return result


def add_gram(const double[::1, :] A, bint of_columns, double[::1, :] out):
    """Add A'A (`of_columns`) or AA' to the lower triangle of `out`."""
    with nogil:
        syrk(b"T" if of_columns else b"N", 1, A, 1, out)


def mirror(double[::1, :] matrix):
    """Copy the lower triangle of a square matrix to the upper one."""
    cdef Py_ssize_t size = matrix.shape[0], strip, i, j
    with nogil:
        # Strips of columns keep the strided writes in the cache.
        for strip in range((size + 15) // 16):
            for i in range(16 * strip, size):
                for j in range(16 * strip, min(i, 16 * strip + 16)):
                    matrix[j, i] = matrix[i, j]


def cholesky(double[::1, :] G):
    """Overwrite the lower triangle of a Gram matrix, singular or not, with its Cholesky factor."""
    cdef Py_ssize_t i, j
    with nogil:
        factor(G, 0)
        for j in range(G.shape[0]):
            for i in range(j):
                G[i, j] = 0


def solve_newton(
    const double[::1, :] A, double shift, const double[::1] spike, const double[::1] rhs
):
    """Solve (shift I + spike spike' + AA') x = rhs, factoring in A's smaller dimension."""
    cdef int m = A.shape[0], rank = A.shape[1], size = min(m, rank), unit = 1, i
    result = np.array(rhs)
    cdef double[::1] x = result, bent = np.array(spike), work = np.empty(rank + 1)
    cdef double[::1, :] G = np.empty((size, size), order="F")
    cdef double one = 1, weight
    with nogil:
        if m <= rank:
            syrk(b"N", 1, A, 0, G)
            dsyr(b"L", &m, &one, &bent[0], &unit, &G[0, 0], &m)
            factor(G, shift)
            substitute(G, &x[0])
        else:
            # Woodbury for AA', then Sherman-Morrison for the spike.
            syrk(b"T", 1, A, 0, G)
            factor(G, shift)
            remove_span(A, G, &x[0], &work[0])
            remove_span(A, G, &bent[0], &work[0])
            weight = -inner_product(&spike[0], &x[0], m)
            weight /= shift + max(inner_product(&spike[0], &bent[0], m), 0)
            daxpy(&m, &weight, &bent[0], &unit, &x[0], &unit)
            for i in range(m):
                x[i] /= shift
    return result


cdef void remove_span(
    const double[::1, :] A, const double[::1, :] L, double* x, double* work
) noexcept nogil:
    """Subtract A (LL')⁻¹ (A'x) from x."""
    gemv(b"T", 1, A, x, 0, work)
    substitute(L, work)
    gemv(b"N", -1, A, work, 1, x)


def least_squares(const double[::1, :] A, double[:, ::1] targets, double[:, ::1] slopes):
    """For each row b of `targets` and w of `slopes`, find c with A'(b - A c) = w.

    Return the c as rows, and overwrite each b with b - A c. Iterative refinement restores the
    digits that the normal equations lose.
    """
    cdef int rank = A.shape[1], row, _, j
    result = np.zeros((targets.shape[0], rank))
    cdef double[:, ::1] coef = result
    cdef double[::1, :] G = np.empty((rank, rank), order="F")
    cdef double[::1] step = np.empty(rank + 1)
    with nogil:
        syrk(b"T", 1, A, 0, G)
        factor(G, 0)
        for row in range(targets.shape[0]):
            for _ in range(REFINEMENTS):
                gemv(b"T", 1, A, &targets[row, 0], 0, &step[0])
                for j in range(rank):
                    step[j] -= slopes[row, j]
                substitute(G, &step[0])
                gemv(b"N", -1, A, &step[0], 1, &targets[row, 0])
                for j in range(rank):
                    coef[row, j] += step[j]
    return result
