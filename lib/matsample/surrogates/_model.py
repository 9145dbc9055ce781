"""Fitted forms as a function of the inputs, in the user's units."""

from dataclasses import dataclass

import numpy as np

from .._lib.checks import Array, Indices
from .._lib.threads import spans
from ._forms.runs import Form, coordinates

_BLOCK = 512


def mean_and_spread(values: Array) -> tuple[Array, Array]:
    """Along the first axis, at any scale. A constant has spread one."""
    peak = np.abs(values).max(axis=0)
    peak = np.where(peak > 0, peak, 1)
    spread = (values / peak).std(axis=0) * peak
    return (values / peak).mean(axis=0) * peak, np.where(spread > 0, spread, 1)


@dataclass(frozen=True, eq=False)
class InputScale:
    """Standardises the inputs, after taking the logarithm of those with a positive `knee`.

    Below its knee, a logarithm goes on as a straight line, so every input has an image.
    """

    knee: Array
    centre: Array
    spread: Array

    @classmethod
    def of(cls, X: Array, logarithmic: bool) -> "InputScale":
        knee = X.min(axis=0).clip(0) / 2 * logarithmic
        return cls(knee, *mean_and_spread(cls(knee, np.zeros(1), np.ones(1))(X)))

    def __call__(self, X: Array) -> Array:
        if (logged := self.knee > 0).any():
            X, ratio = X.copy(), X[:, logged] / self.knee[logged]
            X[:, logged] = np.log(np.maximum(ratio, 1)) + np.minimum(ratio - 1, 0)
        Z = X - self.centre
        Z /= self.spread
        return Z

    def slope(self, X: Array) -> Array:
        if not self.knee.any():
            return 1 / self.spread
        return 1 / np.where(self.knee > 0, np.maximum(X, self.knee), 1) / self.spread


@dataclass(frozen=True, eq=False)
class OutputScale:
    """Turns a standardised value back. With a `knee`, it was the logarithm of the ratio to that.

    The knee lies beyond the data, and from there the exponential goes on as a straight line.
    """

    knee: float
    centre: float
    spread: float

    def __call__(self, t: Array) -> Array:
        t = self.centre + self.spread * t
        return self.knee * (np.exp(np.minimum(t, 0)) + np.maximum(t, 0)) if self.knee else t

    def slope(self, t: Array) -> Array:
        if not self.knee:
            return np.full(len(t), self.spread)
        return self.spread * self.knee * np.exp(np.minimum(self.centre + self.spread * t, 0))


def _values(form: Form, Y: Array) -> Array:
    return np.concatenate([form.value(Y[rows]) for rows in spans(len(Y), _BLOCK)])


@dataclass(frozen=True, eq=False)
class Member:
    """A sum of forms, between the scales of the inputs and of the output."""

    inputs: InputScale
    forms: tuple[Form, ...]
    output: OutputScale

    def _sum(self, Z: Array) -> Array:
        values = (_values(form, coordinates(Z, form.axes)) for form in self.forms)
        return sum(values, np.zeros(len(Z)))

    def value(self, X: Array) -> Array:
        return self.output(self._sum(self.inputs(X)))

    def gradient(self, X: Array) -> Array:
        Z, total, values = self.inputs(X), np.zeros(X.shape), np.zeros(len(X))
        for form in self.forms:
            Y = coordinates(Z, form.axes)
            total += form.slope(Y) @ form.axes.T
            values += form.value(Y)
        total *= self.inputs.slope(X)
        total *= self.output.slope(values)[:, None]
        return total

    def exchanged(self, A: Array, B: Array, columns: Indices) -> Array:
        """Values at A, at B, and at A with each of these columns from B; one set a row.

        An exchange moves a form's coordinates along one row of its axes, whatever the number of
        inputs.
        """
        A, B, total = self.inputs(A), self.inputs(B), np.zeros((2 + len(columns), len(A)))
        steps = (B[:, columns] - A[:, columns]).T
        for form in self.forms:
            Y = coordinates(A, form.axes)
            total[0] += (same := _values(form, Y))
            total[1] += _values(form, coordinates(B, form.axes))
            if len(columns) and hasattr(form, "moved"):  # a quicker way, for many coordinates
                for rows in spans(len(Y), _BLOCK):
                    total[2:, rows] += form.moved(Y[rows], form.axes[columns], steps[:, rows])
                continue
            for row, axis, step in zip(total[2:], form.axes[columns], steps, strict=True):
                row += _values(form, Y + np.outer(step, axis)) if axis.any() else same
        return self.output(total)


@dataclass(frozen=True, eq=False)
class Model:
    """A weighted mean of members."""

    members: tuple[Member, ...]
    weights: Array

    @classmethod
    def of(cls, form: Form) -> "Model":
        """One form, in its own units."""
        zeros = np.zeros(len(form.axes))
        unchanged = InputScale(zeros, zeros, zeros + 1)
        return cls((Member(unchanged, (form,), OutputScale(0, 0, 1)),), np.ones(1))

    def value(self, X: Array) -> Array:
        return self.weights @ np.array([member.value(X) for member in self.members])

    def gradient(self, X: Array) -> Array:
        result = np.zeros(X.shape)
        for weight, member in zip(self.weights, self.members, strict=True):
            for rows in spans(len(X), _BLOCK):
                result[rows] += weight * member.gradient(X[rows])
        return result

    def exchanged(self, A: Array, B: Array, columns: Indices) -> Array:
        """Summed without BLAS, whose round-off in one row would depend on the number of rows."""
        values = (member.exchanged(A, B, columns) for member in self.members)
        return sum(map(np.multiply, self.weights, values), np.zeros(1))
