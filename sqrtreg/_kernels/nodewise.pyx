"""The square-root lasso of one column on the others, from their Gram matrix G alone.

An active set method. With the support S and its signs s held, the minimum has a closed form:
β = fit - λ‖r‖·rate, where G_SS·fit = G_Sj and G_SS·rate = s. Each step moves there, or as far as
the signs allow, and the column with the largest score enters next.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport daxpy, dcopy, ddot, drot, drotg, dtrsv

# A column with less than this share of its squared length outside the support's span ends the walk.
cdef double DEPENDENT = 1e-10
# The relative error to allow in an entry of G.
cdef double ROUNDING = 16 * DBL_EPSILON


cdef class Neighbors:
    """Row j of G is ``rows[slots[j]]``. A column whose slot is negative cannot enter."""

    cdef const double[:, ::1] rows
    cdef const Py_ssize_t[::1] slots
    cdef double[::1, :] factor
    cdef double[::1] signs, coef, fit, rate, products
    cdef Py_ssize_t[::1] support
    cdef int width, size, capacity
    cdef Py_ssize_t node
    cdef double square
    cdef object support_array, coef_array
    cdef readonly object scores

    def __init__(self, const double[:, ::1] rows, const Py_ssize_t[::1] slots, int capacity):
        self.rows, self.slots, self.width, self.capacity = rows, slots, rows.shape[1], capacity
        self.factor = np.empty((capacity, capacity), order="F")
        self.signs, self.fit, self.rate = np.empty((3, capacity))
        self.support = self.support_array = np.empty(capacity, np.intp)
        self.coef = self.coef_array = np.empty(capacity)
        self.products = self.scores = np.empty(self.width)

    def solve(self, Py_ssize_t node, double lam, Py_ssize_t steps):
        """Return the support, its coefficients, ‖r‖ and the gap, and leave X′r in `scores`."""
        cdef Py_ssize_t column
        cdef double gap
        with nogil:
            self.node, self.size = node, 0
            self.score()
            while steps > 0 and self.square > 0 and self.size < self.capacity:
                column = self.most_violated(lam)
                if column < 0 or not self.border(column):
                    break
                self.support[self.size], self.coef[self.size] = column, 0
                self.signs[self.size] = copysign(1, self.products[column])
                self.size += 1
                if not self.descend(lam):
                    steps = 0
                self.score()
                steps -= 1
            gap = self.gap(lam)
        order = self.support_array[:self.size].argsort()
        return self.support_array[order], self.coef_array[order], sqrt(max(self.square, 0.0)), gap

    cdef inline double* row(self, Py_ssize_t column) noexcept nogil:
        return <double*>&self.rows[self.slots[column], 0]

    cdef double dot(self, double* x, double* y) noexcept nogil:
        cdef int unit = 1
        return ddot(&self.size, x, &unit, y, &unit)

    cdef void substitute(self, char transpose, double* x) noexcept nogil:
        cdef int unit = 1
        dtrsv(b"U", &transpose, b"N", &self.size, &self.factor[0, 0], &self.capacity, x, &unit)

    cdef void score(self) noexcept nogil:
        """Compute X′r and ‖r‖² afresh, so that errors do not build up."""
        cdef int unit = 1, i
        cdef double weight
        dcopy(&self.width, self.row(self.node), &unit, &self.products[0], &unit)
        for i in range(self.size):
            weight = -self.coef[i]
            daxpy(&self.width, &weight, self.row(self.support[i]), &unit, &self.products[0], &unit)
        self.square = self.products[self.node]
        self.products[self.node] = 0
        for i in range(self.size):
            self.square -= self.coef[i] * self.products[self.support[i]]

    cdef Py_ssize_t most_violated(self, double lam) noexcept nogil:
        cdef double largest = lam * sqrt(self.square) * (1 + 1e-11)
        cdef Py_ssize_t found = -1, i, j
        # The support's own scores sit at the level, and may pass it by rounding.
        for i in range(self.size):
            largest = max(largest, fabs(self.products[self.support[i]]))
        for j in range(self.width):
            if fabs(self.products[j]) > largest and self.slots[j] >= 0:
                largest, found = fabs(self.products[j]), j
        return found

    cdef bint border(self, Py_ssize_t column) noexcept nogil:
        """Extend the support's Cholesky factor by `column`, unless the support spans it."""
        cdef double* row = self.row(column)
        cdef double* edge = &self.factor[0, self.size]
        cdef double pivot = row[column]
        cdef int i
        for i in range(self.size):
            edge[i] = row[self.support[i]]
        self.substitute(b"T", edge)
        pivot -= self.dot(edge, edge)
        edge[self.size] = sqrt(max(pivot, 0.0))
        return pivot > DEPENDENT * row[column]

    cdef bint descend(self, double lam) noexcept nogil:
        """Reach the minimum for the signs, dropping each coefficient that meets zero on the way."""
        cdef double step
        cdef int i, blocked
        while True:
            step, blocked = self.aim(lam), -1
            for i in range(self.size):
                if self.signs[i] * self.fit[i] < 0 and -self.coef[i] / self.fit[i] <= step:
                    step, blocked = -self.coef[i] / self.fit[i], i
            if step == INFINITY:
                return False
            for i in range(self.size):
                self.coef[i] += step * self.fit[i]
            if blocked < 0:
                return True
            self.remove(blocked)

    cdef void remove(self, int place) noexcept nogil:
        cdef int i, width, stride = self.capacity
        cdef double cosine, sine, upper, lower
        self.size -= 1
        for i in range(place, self.size):
            self.support[i], self.signs[i] = self.support[i + 1], self.signs[i + 1]
            self.coef[i] = self.coef[i + 1]
            memcpy(&self.factor[0, i], &self.factor[0, i + 1], (i + 2) * sizeof(double))
        # The shift leaves one entry below each diagonal, which a rotation clears.
        for i in range(place, self.size):
            upper, lower, width = self.factor[i, i], self.factor[i + 1, i], self.size - i
            drotg(&upper, &lower, &cosine, &sine)
            drot(&width, &self.factor[i, i], &stride, &self.factor[i + 1, i], &stride,
                 &cosine, &sine)

    cdef double aim(self, double lam) noexcept nogil:
        """Put the direction of descent in `fit`, and return the step to the minimum."""
        cdef double* own = self.row(self.node)
        cdef double unexplained, room, level
        cdef int i
        for i in range(self.size):
            self.fit[i], self.rate[i] = own[self.support[i]], self.signs[i]
        self.substitute(b"T", &self.fit[0])
        self.substitute(b"T", &self.rate[0])
        unexplained = max(own[self.node] - self.dot(&self.fit[0], &self.fit[0]), 0.0)
        room = 1 - lam * lam * self.dot(&self.rate[0], &self.rate[0])
        level = lam * sqrt(unexplained / room) if room > 0 else 1
        # With no room, the penalty falls along -rate faster than the loss can ever rise.
        for i in range(self.size):
            self.fit[i] = (room > 0) * self.fit[i] - level * self.rate[i]
        self.substitute(b"N", &self.fit[0])
        if not room > 0:
            return INFINITY
        for i in range(self.size):
            self.fit[i] -= self.coef[i]
        return 1

    cdef double gap(self, double lam) noexcept nogil:
        """Return the relative duality gap at u = r/‖r‖, plus the error that G may put in it."""
        cdef double largest = 0, norm = 0, explained = 0, length, bound, doubt
        cdef Py_ssize_t i
        if not self.square > 0:
            return INFINITY
        for i in range(self.width):
            if fabs(self.products[i]) > largest:
                largest = fabs(self.products[i])
        for i in range(self.size):
            norm += fabs(self.coef[i])
            explained += self.coef[i] * self.products[self.support[i]]
        length = sqrt(self.square)
        bound = (self.square + explained) * lam / max(largest, lam * length)
        # ‖r‖² is a difference of terms this large, as the columns have one length.
        doubt = ROUNDING * (1 + norm) * (1 + norm) * self.row(self.node)[self.node] / self.square
        return max(1 - bound / (length + lam * norm), 0.0) + doubt
