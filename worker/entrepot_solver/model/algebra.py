"""Linopy expressions from index arrays.

The model is sparse along every dimension, so each term of a constraint is "these variables, summed
into those rows". `groupby().sum().reindex()` says that too, but takes 8 ms a term against 0.2 ms
here, which is most of a small problem's time. This module alone touches linopy's CSR classes.
"""

from dataclasses import dataclass
from math import prod

import linopy
import numpy as np
import pandas as pd
from linopy.csr import CSRLinearExpression, Grid
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from entrepot_solver.data.arrays import Floats, Ints, take

linopy.options["semantics"] = "v1"


@dataclass(frozen=True)
class Terms:
    """A flat array of coefficient × variable. The label −1 stands for zero."""

    labels: Ints
    coeffs: Floats

    @staticmethod
    def of(variable: linopy.Variable) -> "Terms":
        labels = variable.labels.values.ravel().astype(np.int64)
        return Terms(labels, np.ones(len(labels)))

    @staticmethod
    def zeros(size: int) -> "Terms":
        return Terms(np.full(size, -1), np.zeros(size))

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: Ints) -> "Terms":
        """The terms at some positions, and zero where the position is −1."""
        index = index.ravel()
        return Terms(np.append(self.labels, -1)[index], np.append(self.coeffs, 0.0)[index])

    def __mul__(self, factor: ArrayLike) -> "Terms":
        return Terms(self.labels, self.coeffs * np.ravel(factor))

    def otherwise(self, other: "Terms") -> "Terms":
        """These terms, and those of `other` where these are zero."""
        has = self.labels >= 0
        return Terms(
            np.where(has, self.labels, other.labels), np.where(has, self.coeffs, other.coeffs)
        )

    def value(self, solution: Floats) -> Floats:
        """Evaluate the terms on the values of all variables, by label."""
        return self.coeffs * take(solution, self.labels)


class Rows:
    """The rows of one family of constraints, over named dimensions."""

    def __init__(self, model: linopy.Model, indexes: list[pd.Index]) -> None:
        self._model, self._grid = model, Grid.from_coords(indexes)
        self.shape = tuple(len(index) for index in indexes)
        self.size = prod(self.shape)

    def sum(self, terms: Terms, by: Ints) -> linopy.LinearExpression:
        """Add each term to the row that `by` gives it, flattened; to none for −1."""
        by = by.ravel()
        kept = (by >= 0) & (terms.labels >= 0) & (terms.coeffs != 0)
        matrix = csr_array(
            (terms.coeffs[kept], (by[kept], terms.labels[kept])),
            shape=(self.size, self._model._xCounter),
        )
        return self._expression(matrix, np.zeros(self.size))

    def one(self, terms: Terms) -> linopy.LinearExpression:
        """One term to a row."""
        return self.sum(terms, np.arange(self.size))

    def constant(self, values: ArrayLike, where: ArrayLike = True) -> linopy.LinearExpression:
        """A right-hand side. Rows where it is infinite, or `where` is false, are left out."""
        flat = np.ravel(values)
        flat = np.where(np.isfinite(flat) & np.ravel(where), flat, np.nan)
        matrix = csr_array((self.size, self._model._xCounter))
        return self._expression(matrix, np.broadcast_to(flat, self.size))

    def _expression(self, matrix: csr_array, constant: Floats) -> linopy.LinearExpression:
        expression = CSRLinearExpression(matrix, constant, self._grid, self._model)
        return linopy.LinearExpression._from_csr(expression, self._model)
