"""Linear expressions over whole arrays of variables.

The model is sparse along every dimension, so each term of a constraint is "these variables, summed
into those rows".
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import sparray

from entrepot_solver.network.arrays import Floats, Ints, take
from entrepot_solver.network.limits import Entries

Sense = Literal["<=", "=", ">="]


@dataclass(frozen=True)
class Terms:
    """A flat array of coefficient × variable. The column −1 stands for zero."""

    columns: Ints
    coeffs: Floats

    @staticmethod
    def zeros(size: int) -> "Terms":
        return Terms(np.full(size, -1), np.zeros(size))

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, index: Ints) -> "Terms":
        """The terms at some positions, and zero where the position is −1."""
        return Terms(take(self.columns, index.ravel(), -1), take(self.coeffs, index.ravel()))

    def __mul__(self, factor: ArrayLike) -> "Terms":
        return Terms(self.columns, self.coeffs * np.ravel(factor))

    def otherwise(self, other: "Terms") -> "Terms":
        """These terms, and those of `other` where these are zero."""
        has = self.columns >= 0
        return Terms(
            np.where(has, self.columns, other.columns), np.where(has, self.coeffs, other.coeffs)
        )

    def value(self, solution: Floats) -> Floats:
        """Evaluate the terms on the values of all variables."""
        return self.coeffs * take(solution, self.columns)


@dataclass(frozen=True, eq=False)
class Expression:
    """For each row, a sum of terms and a constant. A row whose constant is NaN is left out."""

    dims: tuple[str, ...]
    parts: list[Entries]
    constant: Floats

    def __add__(self, other: "Expression") -> "Expression":
        return Expression(self.dims, self.parts + other.parts, self.constant + other.constant)

    def __sub__(self, other: "Expression") -> "Expression":
        negated = [part._replace(value=-part.value) for part in other.parts]
        return self + Expression(self.dims, negated, -other.constant)

    def __le__(self, other: "Expression | float") -> "Comparison":
        return self._compare("<=", other)

    def __ge__(self, other: "Expression | float") -> "Comparison":
        return self._compare(">=", other)

    def __eq__(self, other: "Expression | float") -> "Comparison":  # type: ignore[override]
        return self._compare("=", other)

    def _compare(self, sense: Sense, other: "Expression | float") -> "Comparison":
        if isinstance(other, Expression):
            return (self - other)._compare(sense, 0.0)
        return Comparison(self.dims, Entries.join(self.parts), sense, other - self.constant)


@dataclass(frozen=True)
class Comparison:
    """For each row: its entries, compared with a number."""

    dims: tuple[str, ...]
    entries: Entries
    sense: Sense
    rhs: Floats


@dataclass(frozen=True)
class Rows:
    """The rows of one family of constraints, over named dimensions."""

    dims: tuple[str, ...]
    size: int

    def sum(self, terms: Terms, by: Ints) -> Expression:
        """Add each term to the row that `by` gives it, flattened; to none for −1."""
        row = np.where(terms.columns >= 0, by.ravel(), -1)
        entries = Entries.of(row, terms.coeffs, terms.columns)
        return Expression(self.dims, [entries], np.zeros(self.size))

    def one(self, terms: Terms) -> Expression:
        """One term to a row."""
        return self.sum(terms, np.arange(self.size))

    def product(self, matrix: sparray, terms: Terms) -> Expression:
        """A sparse matrix, by row and term, times the terms."""
        entries = matrix.tocoo()
        return self.sum(terms[entries.col] * entries.data, entries.row.astype(np.int64))

    def constant(self, values: ArrayLike, where: ArrayLike = True) -> Expression:
        """A right-hand side. Rows where it is infinite, or `where` is false, are left out."""
        flat = np.ravel(values)
        flat = np.where(np.isfinite(flat) & np.ravel(where), flat, np.nan)
        return Expression(self.dims, [], np.broadcast_to(flat, self.size))
