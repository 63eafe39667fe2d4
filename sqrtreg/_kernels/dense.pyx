"""Sweeps over a dense matrix in the type and memory order that it came in.

One axis of X must have unit stride. The center is subtracted entry by entry, so that a column with
a huge mean loses no digits.
"""

import numpy as np

from sqrtreg._kernels.common cimport real

cdef extern from "pack.h" nogil:
    ctypedef double pack
    ctypedef void dispatched
    enum: PACK
    pack pack_zero()
    pack pack_load(const void* x)
    double pack_total(pack values)
    void pack_add_to(double* x, pack values)
    void pack_prefetch(const void* x)

cdef enum:
    # In row-major order: the rows that are read together, and the columns whose sums stay cached.
    BAND = 8
    TILE = 4096


cdef struct Sums:
    double* values
    double* squares
    double* products


cdef inline bint by_columns(const real[:, :] X) noexcept nogil:
    return X.strides[0] == sizeof(real)


cdef dispatched add_column(
    const real* x, Py_ssize_t n, double shift, const double* y, Sums out, Py_ssize_t j
) noexcept nogil:
    cdef pack value, values = pack_zero(), squares = pack_zero(), products = pack_zero()
    cdef double entry
    cdef Py_ssize_t i
    for i in range(n // PACK):
        pack_prefetch(x + i * PACK)
        value = pack_load(x + i * PACK) - shift
        values += value
        squares += value * value
        products += value * pack_load(y + i * PACK)
    out.values[j] = pack_total(values)
    out.squares[j] = pack_total(squares)
    out.products[j] = pack_total(products)
    for i in range(n - n % PACK, n):
        entry = x[i] - shift
        out.values[j] += entry
        out.squares[j] += entry * entry
        out.products[j] += entry * y[i]


cdef dispatched add_rows(
    const real* x, Py_ssize_t stride, Py_ssize_t n, const double* shift, const double* y,
    Sums out, Py_ssize_t first, Py_ssize_t last,
) noexcept nogil:
    cdef pack value, origin, values, squares, products
    cdef double entry
    cdef Py_ssize_t i, j = first
    while j + PACK <= last:
        origin = pack_load(shift + j)
        values = squares = products = pack_zero()
        for i in range(n):
            value = pack_load(x + i * stride + j) - origin
            values += value
            squares += value * value
            products += value * y[i]
        pack_add_to(out.values + j, values)
        pack_add_to(out.squares + j, squares)
        pack_add_to(out.products + j, products)
        j += PACK
    for j in range(j, last):
        for i in range(n):
            entry = x[i * stride + j] - shift[j]
            out.values[j] += entry
            out.squares[j] += entry * entry
            out.products[j] += entry * y[i]


def moments(const real[:, :] X, const double[::1] shift, const double[::1] y):
    """Return the column sums of Z, Z² and Z·y for Z = X - shift, from one sweep."""
    cdef Py_ssize_t n = X.shape[0], p = X.shape[1], i, j, tile, band
    cdef Py_ssize_t stride = X.strides[0] // <Py_ssize_t>sizeof(real)
    result = np.zeros(p), np.zeros(p), np.zeros(p)
    cdef double[::1] values = result[0], squares = result[1], products = result[2]
    cdef Sums out = Sums(&values[0], &squares[0], &products[0])
    with nogil:
        if by_columns(X):
            for j in range(p):
                add_column(&X[0, j], n, shift[j], &y[0], out, j)
        else:
            for tile in range((p + TILE - 1) // TILE):
                for band in range((n + BAND - 1) // BAND):
                    i = band * BAND
                    add_rows(&X[i, 0], stride, min(<Py_ssize_t>BAND, n - i), &shift[0], &y[i],
                             out, tile * TILE, min((tile + 1) * TILE, p))
    return result


def scores(
    const real[:, :] X, const double[::1] center, const double[::1] y,
    const Py_ssize_t[::1] columns,
):
    """Return (X - center)'y for some columns."""
    cdef Py_ssize_t n = X.shape[0], i, j, k
    cdef double total, square
    result = np.zeros(columns.shape[0])
    cdef double[::1] out = result
    with nogil:
        if by_columns(X):
            for k in range(out.shape[0]):
                j = columns[k]
                add_column(&X[0, j], n, center[j], &y[0], Sums(&total, &square, &out[k]), 0)
        else:
            for i in range(n):
                for k in range(out.shape[0]):
                    out[k] += (X[i, columns[k]] - center[columns[k]]) * y[i]
    return result


def assemble(
    const real[:, :] X,
    const double[::1] center,
    const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] columns,
    const double[::1] values,
):
    """Return (X - center) L in Fortran order, for L in compressed sparse column form."""
    cdef Py_ssize_t n = X.shape[0], rank = starts.shape[0] - 1, i, j, k, entry, band, first, last
    result = np.zeros((n, rank), order="F")
    cdef double[::1, :] out = result
    cdef const real* column
    cdef double* target
    cdef double weight, shift
    with nogil:
        if by_columns(X):
            for k in range(rank):
                target = &out[0, k]
                for entry in range(starts[k], starts[k + 1]):
                    j = columns[entry]
                    column, shift, weight = &X[0, j], center[j], values[entry]
                    for i in range(n):
                        target[i] += (column[i] - shift) * weight
        else:
            for band in range((n + BAND - 1) // BAND):
                first, last = band * BAND, min((band + 1) * BAND, n)
                for k in range(rank):
                    for entry in range(starts[k], starts[k + 1]):
                        j = columns[entry]
                        shift, weight = center[j], values[entry]
                        for i in range(first, last):
                            out[i, k] += (X[i, j] - shift) * weight
    return result
