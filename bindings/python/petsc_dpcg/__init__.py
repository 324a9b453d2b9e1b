"""Deflated conjugate gradients for pressure equations.

The import registers the types with PETSc, so any program on petsc4py can select them by name. `solve` and `Solver`
take SciPy's matrices.
"""

from petsc_dpcg._solver import Solver, solve

__all__ = ["Solver", "solve"]
