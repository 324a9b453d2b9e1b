"""Against SciPy's direct solver and closed forms."""

import conductivity
import numpy as np
import petsc_dpcg
import pytest
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse import linalg

SHAPE = (12, 11, 10)
ROWS = 1320


def rock(seed=1):
    return np.exp(2 * np.random.default_rng(seed).normal(size=SHAPE))


A, B = conductivity.assemble(rock())
X = linalg.spsolve(A, B)


def distance(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "bsr", "lil", "dok", "array", "dense"])
def test_each_format(form):
    matrix = (
        {"array": sparse.csr_array(A), "dense": A.toarray()}[form] if form in ["array", "dense"] else A.asformat(form)
    )
    x, info = petsc_dpcg.solve(matrix, B)
    assert info == 0
    assert x.shape == (ROWS,)
    assert distance(A @ x, B) <= 1e-8
    assert distance(x, X) < 1e-6


def test_unsorted_duplicates_are_summed_and_no_argument_changes():
    matrix = sparse.csr_matrix(([-1.0, 1, 1, 3, -1], [1, 0, 0, 1, 0], [0, 3, 5]))
    b, x0 = np.array([[1.0], [2.0]]), np.array([5.0, 5.0])
    x, _ = petsc_dpcg.solve(matrix, b, x0)
    assert x == pytest.approx([1, 1])
    assert (matrix.indices.tolist(), matrix.data.tolist()) == ([1, 0, 0, 1, 0], [-1, 1, 1, 3, -1])
    assert (b.tolist(), x0.tolist()) == ([[1], [2]], [5, 5])


@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_other_real_types(dtype):
    matrix = sparse.diags([-1, 2, -1], [-1, 0, 1], shape=(9, 9), dtype=dtype)
    x, _ = petsc_dpcg.solve(matrix, [2] * 9)
    assert x == pytest.approx([i * (10 - i) for i in range(1, 10)])


def test_limits_guess_and_callback():
    iterates = []
    solver = petsc_dpcg.Solver(A)
    x, info = solver.solve(B, callback=iterates.append)
    assert (info, solver.cause) == (0, "")
    assert len(iterates) == solver.iterations == len(solver.residuals) - 1
    norms = [np.linalg.norm(B - A @ iterate) for iterate in [0 * x, *iterates]]
    assert solver.residuals == pytest.approx(norms, rel=1e-2)
    assert solver.solve(B, maxiter=2)[1] == 2
    assert "limit of 2" in solver.cause
    assert solver.solve(B, X)[1] == solver.iterations == 0
    assert 1e-6 < np.linalg.norm(B - A @ solver.solve(B, rtol=0, atol=1e-2)[0]) <= 1e-2
    assert not solver.solve(0 * B, X)[0].any()


def test_an_exception_in_the_callback_leaves_the_solver_usable():
    solver = petsc_dpcg.Solver(A)
    with pytest.raises(ZeroDivisionError):
        solver.solve(B, callback=lambda _: 1 // 0)
    assert distance(solver.solve(B)[0], X) < 1e-6


@pytest.mark.parametrize(
    ("method", "argument"), [("solve", B), ("update", A), ("set_labels", np.arange(ROWS)), ("set_level_set", B)]
)
def test_a_callback_cannot_use_its_own_solver(method, argument):
    solver = petsc_dpcg.Solver(A)
    with pytest.raises(RuntimeError, match="callback"):
        solver.solve(B, callback=lambda _: getattr(solver, method)(argument))
    assert distance(solver.solve(B)[0], X) < 1e-6


@pytest.mark.parametrize("rows", [1, 2, 500])
def test_a_diagonal_matrix(rows):
    diagonal = np.arange(1.0, rows + 1)
    x, info = petsc_dpcg.solve(sparse.diags(diagonal), np.ones(rows))
    assert info == 0
    assert distance(x, 1 / diagonal) < 1e-7


def test_new_values_keep_the_set_up_and_a_new_pattern_does_not(capfd):
    solver = petsc_dpcg.Solver(A)
    solver.solve(B)
    well = sparse.csr_matrix(([1.0, -1, -1, 1], ([0, 0, 900, 900], [0, 900, 0, 900])), shape=A.shape)
    for matrix, set_ups in [(1.1 * A, 2), (conductivity.assemble(rock(2))[0], 3), (A + well, 1)]:
        solver.update(matrix)
        assert distance(solver.solve(B)[0], linalg.spsolve(matrix, B)) < 1e-6
        solver.ksp.view()
        assert f"set-ups: {set_ups}," in capfd.readouterr().out


@pytest.mark.parametrize("keyword", ["labels", "level_set"])
def test_the_space_may_be_given(keyword, capfd):
    bubble = np.linalg.norm(np.indices(SHAPE) - 5, axis=0) - 3.2
    matrix, b = conductivity.assemble(np.where(bubble < 0, 1e4, 1.0))
    solver = petsc_dpcg.Solver(matrix, **{keyword: bubble < 0 if keyword == "labels" else bubble})
    assert distance(solver.solve(b)[0], linalg.spsolve(matrix, b)) < 1e-6
    solver.ksp.view()
    assert {"labels": "space: user", "level_set": "space: levelset"}[keyword] in capfd.readouterr().out


def test_a_failure_has_its_cause_and_prints_nothing(capfd):
    sealed = A - sparse.diags(A @ np.ones(ROWS))
    for matrix, words in [(sealed, "inconsistent"), (A - sparse.diags(A.diagonal()), "diagonal")]:
        solver = petsc_dpcg.Solver(matrix)
        x, info = solver.solve(B)
        assert info < 0
        assert words in solver.cause
        assert np.isfinite(x).all()
    assert capfd.readouterr().err == ""


def with_nan(array, index):
    result = array.copy()
    result[index] = np.nan
    return result


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"A": A[:, :-1]}, ValueError, "square"),
        ({"A": 1j * A}, TypeError, "real numbers"),
        ({"A": linalg.aslinearoperator(A)}, TypeError, "sparse matrix"),
        ({"A": with_nan(A, (7, 8))}, ValueError, "A holds NaN or Inf in row 7"),
        ({"b": B[:-1]}, ValueError, "b must have the shape"),
        ({"b": with_nan(B, 5)}, ValueError, "b holds NaN or Inf in row 5"),
        ({"b": "b"}, TypeError, "real numbers"),
        ({"x0": np.ones(SHAPE)}, ValueError, "x0 must have the shape"),
        ({"rtol": np.nan}, ValueError, "rtol"),
        ({"atol": "1"}, TypeError, "atol"),
        ({"maxiter": 0}, ValueError, "maxiter"),
        ({"maxiter": 2.5}, TypeError, "maxiter"),
        ({"labels": B}, TypeError, "integers"),
        ({"labels": [1, 2]}, ValueError, "a label for each"),
        ({"level_set": with_nan(B, 0)}, ValueError, "level_set holds NaN"),
        ({"labels": B > 0, "level_set": B}, ValueError, "not both"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        petsc_dpcg.solve(**({"A": A, "b": B} | arguments))


@pytest.mark.parametrize(("ksp_type", "pc_type"), [("dpcg", "neumann2"), ("cg", "dpcg")])
def test_petsc4py_finds_the_types_by_name(ksp_type, pc_type):
    matrix = PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data), comm=PETSc.COMM_SELF)
    ksp = PETSc.KSP().create(PETSc.COMM_SELF)
    ksp.setOperators(matrix)
    ksp.setType(ksp_type)
    ksp.getPC().setType(pc_type)
    x, b = matrix.createVecs()
    b.setArray(B)
    ksp.solve(b, x)
    assert distance(x.getArray(), X) < 1e-3


def test_the_example_gives_the_means_of_layers():
    layers = np.broadcast_to(np.geomspace(1e-3, 1, 8), (8, 8, 8))
    assert conductivity.effective_conductivity(layers)[0] == pytest.approx(layers.mean())
    assert conductivity.effective_conductivity(layers.T)[0] == pytest.approx(1 / np.mean(1 / layers))
