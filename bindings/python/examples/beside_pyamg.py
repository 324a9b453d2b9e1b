"""Times petsc_dpcg.solve beside PyAMG on the example's porous image, from SciPy's matrix to a residual of 1e-8."""

import argparse
import time
from collections.abc import Callable

import numpy as np
import petsc_dpcg
import pyamg
from conductivity import Array, assemble, random_pores
from scipy import sparse

RTOL = 1e-8
Entrant = Callable[[sparse.csr_matrix, Array], tuple[Array, int]]


def with_dpcg(matrix: sparse.csr_matrix, rhs: Array) -> tuple[Array, int]:
    solver = petsc_dpcg.Solver(matrix)
    return solver.solve(rhs, rtol=RTOL)[0], solver.iterations


def with_pyamg(set_up: Callable[..., pyamg.MultilevelSolver], **settings: object) -> Entrant:
    def run(matrix: sparse.csr_matrix, rhs: Array) -> tuple[Array, int]:
        residuals: list[float] = []
        x = set_up(matrix, **settings).solve(rhs, tol=RTOL, accel="cg", maxiter=500, residuals=residuals)
        return x, len(residuals) - 1

    return run


ONE_SWEEP = {
    "presmoother": ("gauss_seidel", {"sweep": "forward"}),
    "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
}
ENTRANTS = {
    "dpcg": with_dpcg,
    "Ruge-Stuben": with_pyamg(pyamg.ruge_stuben_solver),
    "Ruge-Stuben, one sweep": with_pyamg(pyamg.ruge_stuben_solver, **ONE_SWEEP),
    "smoothed aggregation": with_pyamg(
        pyamg.smoothed_aggregation_solver, strength=("symmetric", {"theta": 0.02}), **ONE_SWEEP
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=100)
    parser.add_argument("--contrast", type=float, default=1e4)
    arguments = parser.parse_args()
    matrix, rhs = assemble(np.where(random_pores(arguments.side), 1.0, 1 / arguments.contrast))
    print(f"{'solver':24}{'iterations':>11}{'seconds':>9}{'residual':>10}")
    for name, entrant in ENTRANTS.items():
        start = time.perf_counter()
        x, iterations = entrant(matrix, rhs)
        seconds = time.perf_counter() - start
        residual = np.linalg.norm(rhs - matrix @ x) / np.linalg.norm(rhs)
        print(f"{name:24}{iterations:11}{seconds:9.2f}{residual:10.1e}", flush=True)


if __name__ == "__main__":
    main()
