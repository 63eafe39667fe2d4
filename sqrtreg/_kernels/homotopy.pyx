"""The exact path of ‖y - Aβ‖₂ + λ‖β‖₁, followed from one change of the support to the next.

It is the lasso path (Osborne, Presnell and Turlach 2000) at the level μ = λ‖r‖; the other radial
losses stop elsewhere on it. Between changes, β = fit - μ·rate and r = unexplained + μ·drift. These
are computed afresh after each change, so errors do not build up.
"""

import numpy as np

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport copysign, fabs, hypot, sqrt
from libc.string cimport memcpy, memmove
from scipy.linalg.cython_blas cimport ddot, dgemv, drot, dtrsv

# A column with less than this share of its squared length outside the support's span must wait.
cdef double DEPENDENT = 1e-13
cdef enum:
    OUTSIDE = 0
    INSIDE = 1
    BARRED = 2


cdef class Path:
    """A support, with the Cholesky factor of its Gram matrix and the line that it spans."""

    cdef const double[::1, :] A
    cdef const double[::1] y
    cdef double[::1, :] chosen, factor
    cdef double[::1] signs, fit, rate, unexplained, drift, base, slope, work
    cdef Py_ssize_t[::1] support
    cdef char[::1] state
    cdef int rows, size, capacity
    cdef double floor, radius
    cdef bint is_squared

    def __init__(
        self, const double[::1, :] A, const double[::1] y, const double[::1] coef,
        bint is_squared=False, double radius=0,
    ):
        """Start from the support and the signs of `coef`, which must be on the path."""
        cdef Py_ssize_t j
        self.A, self.y, self.rows, self.size = A, y, A.shape[0], 0
        self.is_squared, self.radius = is_squared, radius
        self.capacity = min(A.shape[0], A.shape[1])
        self.chosen = np.empty((self.rows, self.capacity), order="F")
        self.factor = np.empty((self.capacity, self.capacity), order="F")
        self.signs, self.fit, self.rate, self.work = np.empty((4, self.capacity))
        self.unexplained, self.drift = np.empty((2, self.rows))
        self.base, self.slope = np.empty((2, A.shape[1]))
        self.support, self.state = np.empty(self.capacity, np.intp), np.zeros(A.shape[1], np.byte)
        with nogil:
            self.floor = 64 * DBL_EPSILON * sqrt(self.dot(&y[0], &y[0]))
            for j in range(A.shape[1]):
                if coef[j] != 0:
                    self.add(j, coef[j])

    def follow(
        self, const double[::1] levels, double[:, ::1] coefs, double[:, ::1] duals, int changes
    ):
        """Fill a zeroed row for each decreasing level that `changes` reach, and count them."""
        cdef Py_ssize_t done = 0, column, i
        cdef double until, length, tilt, lam, level
        with nogil:
            while done < levels.shape[0] and changes > 0:
                self.solve_line()
                length = sqrt(self.dot(&self.unexplained[0], &self.unexplained[0]))
                length = length if length > self.floor else 0
                tilt = sqrt(self.dot(&self.drift[0], &self.drift[0]))
                until = self.next_change(length > 0, &column)
                while done < levels.shape[0]:
                    lam = levels[done]
                    level = self.lasso_level(lam, length, tilt)
                    if level < until:
                        break
                    for i in range(self.size):
                        coefs[done, self.support[i]] = self.fit[i] - level * self.rate[i]
                    for i in range(self.rows):
                        duals[done, i] = lam * self.drift[i]
                        if length > 0:
                            duals[done, i] += lam / level * self.unexplained[i]
                    done += 1
                if done < levels.shape[0]:
                    if self.state[column] == INSIDE:
                        self.remove(column)
                    else:
                        self.add(column, self.base[column])
                    changes -= 1
        return done

    cdef double lasso_level(self, double lam, double length, double tilt) noexcept nogil:
        """Return μ on the current line, along which ‖r‖² = length² + μ²·tilt²."""
        cdef double level = lam * length / sqrt(max(1 - lam * lam * tilt * tilt, DBL_EPSILON))
        if self.is_squared:
            return lam
        if length >= self.radius:
            return level
        return max(level, sqrt(self.radius ** 2 - length ** 2) / max(tilt, DBL_MIN))

    cdef double dot(self, const double* x, const double* y) noexcept nogil:
        cdef int unit = 1
        return ddot(&self.rows, <double*>x, &unit, <double*>y, &unit)

    cdef void product(
        self, char transpose, const double* matrix, int columns, double alpha, const double* x,
        double beta, double* out,
    ) noexcept nogil:
        cdef int unit = 1
        if columns:
            dgemv(&transpose, &self.rows, &columns, &alpha, <double*>matrix, &self.rows,
                  <double*>x, &unit, &beta, out, &unit)

    cdef void substitute(self, char transpose, double* x) noexcept nogil:
        cdef int unit = 1
        dtrsv(b"U", &transpose, b"N", &self.size, &self.factor[0, 0], &self.capacity, x, &unit)

    cdef void correct(self, double* remainder, double target, double* coef) noexcept nogil:
        """Move `remainder` within the span until its scores are `target` times the signs."""
        cdef Py_ssize_t i
        self.product(b"T", &self.chosen[0, 0], self.size, 1, remainder, 0, &self.work[0])
        for i in range(self.size):
            self.work[i] -= target * self.signs[i]
        self.substitute(b"T", &self.work[0])
        self.substitute(b"N", &self.work[0])
        self.product(b"N", &self.chosen[0, 0], self.size, -1, &self.work[0], 1, remainder)
        for i in range(self.size):
            coef[i] += self.work[i] if target == 0 else -self.work[i]

    cdef void solve_line(self) noexcept nogil:
        cdef int _
        self.unexplained[:] = self.y
        self.drift[:] = 0
        self.fit[:] = 0
        self.rate[:] = 0
        # The second round restores the digits that the normal equations lose.
        for _ in range(2):
            self.correct(&self.unexplained[0], 0, &self.fit[0])
            self.correct(&self.drift[0], 1, &self.rate[0])

    cdef double next_change(self, bint can_enter, Py_ssize_t* column) noexcept nogil:
        """Return the largest μ at which a column enters or leaves, or zero if none does."""
        cdef int columns = self.A.shape[1]
        cdef double until = 0, closing
        cdef Py_ssize_t i, j
        for i in range(self.size):
            closing = -self.signs[i] * self.rate[i]
            if closing > 0 and -self.signs[i] * self.fit[i] > until * closing:
                until, column[0] = self.fit[i] / self.rate[i], self.support[i]
        if can_enter:
            self.product(b"T", &self.A[0, 0], columns, 1, &self.unexplained[0], 0, &self.base[0])
            self.product(b"T", &self.A[0, 0], columns, 1, &self.drift[0], 0, &self.slope[0])
            for j in range(columns):
                # A twin of a chosen column keeps pace with it, and never needs to enter.
                closing = 1 - copysign(1, self.base[j]) * self.slope[j]
                if fabs(self.base[j]) > until * closing and closing > 1e-10:
                    if self.state[j] == OUTSIDE:
                        until, column[0] = fabs(self.base[j]) / closing, j
        return until

    cdef void add(self, Py_ssize_t column, double sign) noexcept nogil:
        cdef const double* x = &self.A[0, column]
        cdef double square = self.dot(x, x), pivot = square
        cdef double* border
        cdef Py_ssize_t i
        self.state[column] = BARRED
        if self.size == self.capacity:
            return
        border = &self.factor[0, self.size]
        self.product(b"T", &self.chosen[0, 0], self.size, 1, x, 0, border)
        self.substitute(b"T", border)
        for i in range(self.size):
            pivot -= border[i] * border[i]
        if pivot > DEPENDENT * square:
            border[self.size] = sqrt(pivot)
            memcpy(&self.chosen[0, self.size], x, self.rows * sizeof(double))
            self.support[self.size], self.signs[self.size] = column, copysign(1, sign)
            self.state[column] = INSIDE
            self.size += 1

    cdef void remove(self, Py_ssize_t column) noexcept nogil:
        cdef int place = 0, i, width
        cdef double length, cosine, sine
        while self.support[place] != column:
            place += 1
        self.size -= 1
        for i in range(place, self.size):
            self.support[i], self.signs[i] = self.support[i + 1], self.signs[i + 1]
            memmove(&self.chosen[0, i], &self.chosen[0, i + 1], self.rows * sizeof(double))
            memmove(&self.factor[0, i], &self.factor[0, i + 1], (i + 2) * sizeof(double))
        # Rotations clear the entries that the shift has left below the diagonal.
        for i in range(place, self.size):
            length, width = hypot(self.factor[i, i], self.factor[i + 1, i]), self.size - i
            cosine, sine = self.factor[i, i] / length, self.factor[i + 1, i] / length
            drot(&width, &self.factor[i, i], &self.capacity, &self.factor[i + 1, i], &self.capacity,
                 &cosine, &sine)
        self.state[column] = OUTSIDE
        for i in range(self.state.shape[0]):
            if self.state[i] == BARRED:
                self.state[i] = OUTSIDE
