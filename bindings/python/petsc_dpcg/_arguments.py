"""Checks the caller's arguments, and makes copies of them in PETSc's types."""

import numbers
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from petsc_dpcg._library import PETSc

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = "sparse.spmatrix | sparse.sparray | NDArray[np.generic]"

_GREATEST_INDEX = int(np.iinfo(PETSc.IntType).max)


def _require_real(name: str, dtype: np.dtype[np.generic]) -> None:
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {dtype}")


def compressed_rows(matrix: Matrix) -> sparse.csr_matrix:
    """With sorted columns and no duplicates."""
    if not sparse.issparse(matrix) and not isinstance(matrix, np.ndarray):
        raise TypeError(f"A must be a sparse matrix or an array, not {type(matrix).__name__}: the method reads entries")
    _require_real("A", matrix.dtype)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(f"A must be square and not empty, but has the shape {matrix.shape}")
    rows = sparse.csr_matrix(matrix.astype(np.float64))
    rows.check_format()
    rows.sum_duplicates()
    if max(rows.nnz, rows.shape[0]) > _GREATEST_INDEX:
        raise ValueError(f"A has {rows.nnz} entries, too many for the indices of this PETSc")
    if not np.isfinite(rows.data).all():
        row = np.searchsorted(rows.indptr, np.isfinite(rows.data).argmin(), side="right") - 1
        raise ValueError(f"A holds NaN or Inf in row {row}")
    return rows


def vector(name: str, values: ArrayLike, rows: int) -> Vector:
    """A column is taken too, as in SciPy."""
    array = np.asarray(values)
    _require_real(name, array.dtype)
    if array.shape not in [(rows,), (rows, 1)]:
        raise ValueError(f"{name} must have the shape ({rows},) to match A, not {array.shape}")
    result = np.array(array, dtype=np.float64).ravel()
    if not np.isfinite(result).all():
        raise ValueError(f"{name} holds NaN or Inf in row {np.isfinite(result).argmin()}")
    return result


def labels(values: ArrayLike, rows: int) -> NDArray[np.int32 | np.int64]:
    """Any shape will do, in C order."""
    array = np.ravel(values)
    if array.dtype.kind not in "biu":
        raise TypeError(f"labels must be integers, not {array.dtype}")
    if array.size != rows:
        raise ValueError(f"There must be a label for each of the {rows} rows of A, not {array.size}")
    if array.max() > _GREATEST_INDEX:
        raise ValueError(f"No label may exceed {_GREATEST_INDEX}")
    return np.maximum(array.astype(np.int64), -1).astype(PETSc.IntType)


def tolerance(name: str, value: float, below: float = np.inf) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not 0 <= value < below:
        raise ValueError(f"{name} must be in [0, {below}), not {value}")
    return float(value)


def iteration_limit(maxiter: int | None, rows: int) -> int:
    """SciPy's default is ten for each row."""
    if maxiter is None:
        maxiter = 10 * rows
    if not isinstance(maxiter, numbers.Integral):
        raise TypeError(f"maxiter must be an integer or None, not {type(maxiter).__name__}")
    if maxiter < 1:
        raise ValueError(f"maxiter must be at least 1, not {maxiter}")
    return min(int(maxiter), _GREATEST_INDEX)
