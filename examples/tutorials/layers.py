"""Flow through two layers in a row, with petsc4py. The options choose the solver.

With a unit flux from one end, the pressure there is the sum of the resistances: 500 + 500 * 1000.

/*TEST

  test:
    args: -dll_append ${DPCG_LIBRARY} -ksp_type dpcg -pc_type neumann2 -ksp_rtol 1e-8 -ksp_error_if_not_converged

TEST*/
"""

import sys

import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402


def main(n: int = 1000) -> None:
    matrix = PETSc.Mat().createAIJ(n, nnz=3, comm=PETSc.COMM_SELF)
    for i in range(n):
        k = 1.0 if i < n // 2 else 1e-3
        ends = [i, i + 1 if i + 1 < n else -1]  # a negative index is ignored: p = 0 beyond the last cell
        matrix.setValues(ends, ends, [k, -k, -k, k], addv=True)
    matrix.assemble()
    x, b = matrix.createVecs()
    b.array[0] = 1

    ksp = PETSc.KSP().create(PETSc.COMM_SELF)
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    ksp.solve(b, x)
    print(f"peak pressure {x.max()[1]:.0f}")


if __name__ == "__main__":
    main()
