"""Penalties that weigh coefficients by rank, and the runs of equal values that they produce."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from sqrtreg._kernels.common cimport same_length

cdef enum:
    # Below this size the values fit in the cache, and NumPy's indirect quicksort is faster.
    MIN_RADIX_SIZE = 200000
    BITS = 11
    BUCKETS = 1 << BITS
    DIGITS = 6


cdef struct Entry:
    uint64_t key
    Py_ssize_t place


def argsort(const double[::1] values):
    """Return the positions that sort `values`. A radix sort keeps long vectors' reads in order."""
    cdef Py_ssize_t size = values.shape[0], i, digit, bucket, total
    if size < MIN_RADIX_SIZE:
        return np.asarray(values).argsort()
    result = np.empty(size, np.intp)
    cdef Py_ssize_t[::1] order = result
    cdef Py_ssize_t[:, ::1] cursors = np.zeros((DIGITS, BUCKETS), np.intp)
    cdef uint64_t[:, ::1] buffers = np.empty((2, 2 * size), np.uint64)
    cdef Entry* source = <Entry*>&buffers[0, 0]
    cdef Entry* target = <Entry*>&buffers[1, 0]
    cdef uint64_t key, sign = <uint64_t>1 << 63
    with nogil:
        for i in range(size):
            # These bits, as unsigned integers, are in the order of the floats.
            memcpy(&key, &values[i], sizeof(key))
            key = ~key if key & sign else key | sign
            source[i] = Entry(key, i)
            for digit in range(DIGITS):
                cursors[digit, (key >> digit * BITS) % BUCKETS] += 1
        for digit in range(DIGITS):
            total = 0
            for bucket in range(BUCKETS):
                cursors[digit, bucket], total = total, total + cursors[digit, bucket]
            for i in range(size):
                bucket = (source[i].key >> digit * BITS) % BUCKETS
                target[cursors[digit, bucket]] = source[i]
                cursors[digit, bucket] += 1
            source, target = target, source
        for i in range(size):
            order[i] = source[i].place
    return result


def sorted_prox(
    const double[::1] point, const Py_ssize_t[::1] order, const double[::1] weights, double step
):
    """Return the minimizer of step × Σ weightᵢ z₍ᵢ₎ + ‖z - point‖² / 2, for z₍₁₎ <= z₍₂₎ <= ...

    `order` sorts `point`, and the weights increase. The result is the isotonic regression of the
    sorted point less the weights, found by pooling adjacent violators in linear time.
    """
    cdef Py_ssize_t size = point.shape[0], top = -1, i, first, pool
    result = np.empty(size)
    cdef double[::1] out = result, sums = np.empty(size)
    cdef Py_ssize_t[::1] starts = np.empty(size + 1, np.intp)
    cdef double total
    with nogil:
        # A loop of its own lets the processor overlap the cache misses.
        for i in range(size):
            sums[i] = point[order[i]] - step * weights[i]
        for i in range(size):
            first, total = i, sums[i]
            while top >= 0 and sums[top] * (i + 1 - first) >= total * (first - starts[top]):
                first, total = starts[top], total + sums[top]
                top -= 1
            top += 1
            starts[top], sums[top] = first, total
        starts[top + 1] = size
        for pool in range(top + 1):
            total = sums[pool] / (starts[pool + 1] - starts[pool])
            for i in range(starts[pool], starts[pool + 1]):
                out[order[i]] = total
    return result


def runs(const double[::1] values, const Py_ssize_t[::1] places=None):
    """Split `values` into runs of equal entries, whose `places` must also be consecutive if given.

    Return where the runs start, and for each entry one over the square root of its run's length.
    """
    cdef Py_ssize_t size = values.shape[0], count = 0, i, j
    cdef bint placed = places is not None
    boundaries, result = np.zeros(size + 1, np.intp), np.empty(size)
    cdef Py_ssize_t[::1] starts = boundaries
    cdef double[::1] heights = result
    cdef double height
    with nogil:
        for i in range(1, size + 1):
            if (
                i == size
                or values[i] != values[i - 1]
                or (placed and places[i] != places[i - 1] + 1)
            ):
                height = 1 / sqrt(<double>(i - starts[count]))
                for j in range(starts[count], i):
                    heights[j] = height
                count += 1
                starts[count] = i
    return boundaries[: count + 1], result


def support_and_largest(const double[::1] coef, const double[::1] priorities, Py_ssize_t extra):
    """Return the positions of the nonzero `coef` and of the `extra` highest other `priorities`.

    They are increasing. If that would be every position, return None.
    """
    cdef Py_ssize_t size = coef.shape[0], count = extra, held = 0, j, place, child
    cdef double key
    same_length(priorities.shape[0], size)
    for j in range(size):
        count += coef[j] != 0
    if count >= size or count < 1:
        return None
    result = np.empty(count, np.intp)
    cdef Py_ssize_t[::1] chosen = result
    cdef double[::1] keys = np.empty(count)
    with nogil:
        # A heap with the lowest key on top, which most entries need only be compared with.
        for j in range(size):
            key = INFINITY if coef[j] != 0 else priorities[j]
            if held < count:
                place, held = held, held + 1
                while place and key < keys[(place - 1) // 2]:
                    child, place = place, (place - 1) // 2
                    keys[child], chosen[child] = keys[place], chosen[place]
            elif key > keys[0]:
                place = 0
                while 2 * place + 1 < count:
                    child = 2 * place + 1
                    child += child + 1 < count and keys[child + 1] < keys[child]
                    if not keys[child] < key:
                        break
                    keys[place], chosen[place], place = keys[child], chosen[child], child
            else:
                continue
            keys[place], chosen[place] = key, j
    result.sort()
    return result
