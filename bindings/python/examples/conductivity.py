"""The effective conductivity of a voxel image, between two plates at its first and last planes."""

import argparse
from pathlib import Path

import numpy as np
import petsc_dpcg
from numpy.typing import NDArray
from scipy import ndimage, sparse

Array = NDArray[np.float64]


def random_pores(side: int, porosity: float = 0.3) -> NDArray[np.bool_]:
    noise: Array = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(side,) * 3), sigma=2.5)
    pores: NDArray[np.bool_] = noise < np.quantile(noise, porosity)
    return pores


def assemble(k: Array) -> tuple[sparse.csr_matrix, Array]:
    """Finite volumes for a potential of 1 on the first plate and 0 on the last. The other walls insulate."""
    cells = np.arange(k.size).reshape(k.shape)
    couplings = sparse.csr_matrix((k.size, k.size))
    for axis in range(k.ndim):
        before = np.delete(cells, -1, axis).ravel()
        after = np.delete(cells, 0, axis).ravel()
        in_series = 2 / (1 / k.flat[before] + 1 / k.flat[after])
        couplings += sparse.csr_matrix((in_series, (before, after)), shape=couplings.shape)
    couplings += couplings.T
    to_first, to_last = np.zeros_like(k), np.zeros_like(k)
    to_first[0] = 2 * k[0]
    to_last[-1] = 2 * k[-1]
    diagonal = couplings @ np.ones(k.size) + (to_first + to_last).ravel()
    return (sparse.diags(diagonal) - couplings).tocsr(), to_first.ravel()


def effective_conductivity(k: Array) -> tuple[float, Array]:
    """Also returns the potential."""
    matrix, rhs = assemble(k)
    solver = petsc_dpcg.Solver(matrix)
    solution, info = solver.solve(rhs)
    if info != 0:
        raise RuntimeError(solver.cause)
    potential = solution.reshape(k.shape)
    current = np.sum(2 * k[-1] * potential[-1])
    return float(current * k.shape[0] / k[0].size), potential


def plot(k: Array, potential: Array, title: str, file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(title)
    panels = {"log10 of the conductivity": (np.log10(k), "cividis"), "potential": (potential, "coolwarm")}
    for axes, (name, (values, colours)) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        middle = np.atleast_3d(values)
        figure.colorbar(axes.imshow(middle[:, :, middle.shape[2] // 2].T, cmap=colours), label=name)
    figure.savefig(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", nargs="?", type=Path, help="a .npy file that is not zero in the pores; else random")
    parser.add_argument("--side", type=int, default=100, help="of the random image")
    parser.add_argument("--contrast", type=float, default=1e4, help="how much better the pores conduct")
    parser.add_argument("--plot", type=Path, default=Path("conductivity.png"))
    arguments = parser.parse_args()
    pores = np.load(arguments.image) != 0 if arguments.image else random_pores(arguments.side)
    k = np.where(pores, 1.0, 1 / arguments.contrast)
    conductivity, potential = effective_conductivity(k)
    title = f"porosity {pores.mean():.3f}, effective conductivity {conductivity:.6g}"
    print(title)
    plot(k, potential, title, arguments.plot)


if __name__ == "__main__":
    main()
