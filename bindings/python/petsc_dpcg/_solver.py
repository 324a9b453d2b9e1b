"""The solver for SciPy's matrices."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from petsc_dpcg import _arguments
from petsc_dpcg._arguments import Matrix, Vector
from petsc_dpcg._library import PETSc, call, diverged_cause


class Solver:
    """Keeps its set-up from solve to solve. It works on a copy of A, in this process alone.

    By default the deflation vectors are found from A. `labels` or a `level_set` choose them instead, with one entry
    for each row. Rows with the same label form a vector, and a negative label means none.

    Attributes:
        iterations: Of the last solve.
        residuals: Its norms of b - A x, from that of the guess on.
        cause: Why it has failed, in words. Empty if it has not.
        ksp: PETSc's object, for `view()` and further settings.
    """

    def __init__(self, A: Matrix, *, labels: ArrayLike | None = None, level_set: ArrayLike | None = None) -> None:
        if labels is not None and level_set is not None:
            raise ValueError("Give labels or a level set, not both")
        self.iterations = 0
        self.residuals: Vector = np.empty(0)
        self.cause = ""
        self._is_solving = False
        self.ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        self.ksp.setType("dpcg")
        self.ksp.getPC().setType("neumann2")
        call("KSPDPCGSetQuiet", self.ksp, True)
        self._use_pattern(_arguments.compressed_rows(A))
        if labels is not None:
            self.set_labels(labels)
        if level_set is not None:
            self.set_level_set(level_set)

    @property
    def _size(self) -> int:
        return int(self._rows.shape[0])

    def _require_idle(self) -> None:
        if self._is_solving:
            raise RuntimeError("A callback cannot use the Solver that has called it")

    def update(self, A: Matrix) -> None:
        """Takes another matrix of the same shape. With the same pattern, much of the set-up stays."""
        self._require_idle()
        rows = _arguments.compressed_rows(A)
        if rows.shape != self._rows.shape:
            raise ValueError(f"A must keep the shape {self._rows.shape}, but has {rows.shape}")
        if np.array_equal(rows.indptr, self._rows.indptr) and np.array_equal(rows.indices, self._rows.indices):
            self._rows.data[:] = rows.data
            self._matrix.stateIncrease()
        else:
            self._use_pattern(rows)

    def set_labels(self, labels: ArrayLike) -> None:
        self._require_idle()
        indices = PETSc.IS().createGeneral(_arguments.labels(labels, self._size), PETSc.COMM_SELF)
        call("KSPDPCGSetLabels", self.ksp, indices)

    def set_level_set(self, level_set: ArrayLike) -> None:
        """A phase indicator or a density will do too. Any shape is taken, in C order."""
        self._require_idle()
        phase = self._matrix.createVecRight()
        phase.setArray(_arguments.vector("level_set", np.ravel(level_set), self._size))
        call("KSPDPCGSetLevelSet", self.ksp, phase)

    def solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | None = None,
        rtol: float = 1e-8,
        maxiter: int | None = None,
        *,
        atol: float = 0.0,
        callback: Callable[[Vector], object] | None = None,
    ) -> tuple[Vector, int]:
        """As `petsc_dpcg.solve`."""
        self._require_idle()
        rhs = _arguments.vector("b", b, self._size)
        x = np.zeros(self._size) if x0 is None else _arguments.vector("x0", x0, self._size)
        self.ksp.setTolerances(
            rtol=_arguments.tolerance("rtol", rtol, below=1),
            atol=_arguments.tolerance("atol", atol),
            max_it=_arguments.iteration_limit(maxiter, self._size),
        )
        self.ksp.setInitialGuessNonzero(x0 is not None and bool(rhs.any()))
        self.ksp.setConvergenceHistory(reset=True)
        self._run(rhs, x, callback)

        self.iterations = self.ksp.getIterationNumber()
        self.residuals = self.ksp.getConvergenceHistory()
        self.cause = diverged_cause(self.ksp)
        reason: int = self.ksp.getConvergedReason()
        if reason == PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT:
            return x, self.iterations
        return x, min(reason, 0)

    def _run(self, rhs: Vector, x: Vector, callback: Callable[[Vector], object] | None) -> None:
        def show_iterate(ksp: PETSc.KSP, iteration: int, _norm: float) -> None:
            if callback is not None and iteration > 0:
                callback(ksp.buildSolution().getArray().copy())

        vectors = [PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF) for array in [rhs, x]]
        if callback is None:
            self.ksp.solve(*vectors)
            return
        self.ksp.setMonitor(show_iterate)
        self._is_solving = True
        try:
            self.ksp.solve(*vectors)
        finally:
            self._is_solving = False
            self.ksp.monitorCancel()

    def _use_pattern(self, rows: sparse.csr_matrix) -> None:
        """PETSc works in its arrays."""
        self._rows = rows
        arrays = (
            rows.indptr.astype(PETSc.IntType, copy=False),
            rows.indices.astype(PETSc.IntType, copy=False),
            rows.data,
        )
        self._matrix = PETSc.Mat().createAIJWithArrays(rows.shape, arrays, comm=PETSc.COMM_SELF)
        self.ksp.setOperators(self._matrix)


def solve(
    A: Matrix,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    rtol: float = 1e-8,
    maxiter: int | None = None,
    *,
    atol: float = 0.0,
    callback: Callable[[Vector], object] | None = None,
    labels: ArrayLike | None = None,
    level_set: ArrayLike | None = None,
) -> tuple[Vector, int]:
    """Solves A x = b, as `scipy.sparse.linalg.cg` does, and returns `x, info`.

    `info` is 0 once `norm(b - A @ x) <= max(rtol * norm(b), atol)` and the error is judged small too. It is the number
    of iterations if `maxiter` was reached, and negative if the system cannot be solved; a `Solver` tells why. After a
    failure, x is the best iterate. `callback(x)` is called after each iteration.

    Raises:
        TypeError: An argument is of the wrong type, or complex.
        ValueError: An argument has the wrong shape or range, or holds NaN or Inf.
    """
    return Solver(A, labels=labels, level_set=level_set).solve(b, x0, rtol, maxiter, atol=atol, callback=callback)
