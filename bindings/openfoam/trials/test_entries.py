"""What the entries of fvSolution do, and what is kept from solve to solve."""

import re

import pytest
from trial import NEWER, TIGHT, choose, log_of, prepare, solves


def set_ups(log):
    """For each view: how often the library has taken in new values, with or without new coarse levels."""
    counts = re.findall(r"set-ups: (\d+).*\n(?: *new values that kept the coarse levels: (\d+))?", log)
    return [int(made) + int(spared or 0) for made, spared in counts]


def test_residuals_are_in_openfoams_norm(tmp_path):
    """The local continuity error is a multiple of the residual, and interFoam finds it from the fluxes."""
    multiples = []
    for solver in ["dpcg", "PCG"]:
        log = log_of("dam-break", tmp_path / solver, f"solver {solver}; preconditioner DIC; relTol 1e-3;")
        error = re.search(r"Solving for p_rgh.*\n.*sum local = ([^,]+)", log)[1]
        multiples.append(float(error) / solves(log)[0][1])
    assert multiples[0] == pytest.approx(multiples[1], rel=1e-6)


@pytest.mark.parametrize(("tolerance", "relative"), [(1e-7, 0), (1e-30, 0.01), (1e-3, 1e-9)])
def test_it_stops_at_the_first_iteration_within_either_tolerance(tolerance, relative, tmp_path):
    settings = f"solver dpcg; tolerance {tolerance}; relTol {relative}; dpcg {{ ksp_dpcg_last_sweep false; }}"
    first, last, iterations = solves(log_of("dam-break", tmp_path / "whole", settings))[0]
    target = max(tolerance, relative * first)
    assert last < target
    _, earlier, fewer = solves(log_of("dam-break", tmp_path / "cut", f"{settings} maxIter {iterations - 1};"))[0]
    assert fewer == iterations - 1
    assert earlier > target


@pytest.mark.parametrize(
    ("settings", "expected"), [("tolerance 2;", 0), ("tolerance 2; minIter 3;", 3), ("relTol 0.5; minIter 7;", 7)]
)
def test_least_iterations(settings, expected, tmp_path):
    assert solves(log_of("dam-break", tmp_path / "case", f"solver dpcg; {settings}"))[0][2] == expected


@pytest.mark.parametrize("entries", ["solver dpcg;", "solver PCG; preconditioner dpcg;"])
def test_all_correctors_of_a_step_share_one_set_up(entries, tmp_path):
    log = log_of("dam-break", tmp_path / "case", f"{entries} {TIGHT}", steps=4, options="-ksp_view")
    assert set_ups(log) == [step for step in range(1, 5) for _ in range(3)]


def test_the_components_of_a_vector_share_one_set_up(tmp_path):
    case = prepare("steady", tmp_path / "case", 3)
    choose(case, ["U"], "solver dpcg; dpcg { ksp_view; }")
    log = case.run("simpleFoam")
    assert re.findall(r"KSP Object: (\w+)", log) == ["Ux", "Uy"] * 3
    assert set_ups(log) == [1, 1, 2, 2, 3, 3]


def test_most_steps_of_a_steady_flow_keep_the_coarse_levels(tmp_path):
    settings = "solver dpcg; tolerance 1e-9; relTol 0.1;"
    log = log_of("steady", tmp_path / "case", settings, steps=100, options="-ksp_view")
    assert set_ups(log)[-1] == 100
    assert int(re.findall(r"set-ups: (\d+)", log)[-1]) < 40


@NEWER
def test_an_implicit_patch_keeps_its_solver(tmp_path):
    log = log_of("implicit", tmp_path / "case", f"solver dpcg; {TIGHT}", steps=3, options="-ksp_view -log_view")
    assert set_ups(log) == [1, 2, 3]
    assert log.count("PETSc Performance Summary") == 1


@pytest.mark.parametrize("ranks", [1, 2])
def test_options_hold_for_their_entry_alone_and_on_top_of_the_common_ones(ranks, tmp_path):
    case = prepare("dam-break", tmp_path / "case", 2, ranks)
    choose(case, ["p_rgh"], f"solver dpcg; {TIGHT}")
    own = "ksp_view; ksp_dpcg_precision double; ksp_dpcg_space stripes; ksp_dpcg_vectors 12; dpcg_isa portable;"
    case.append("system/fvSolution", f"solvers {{ p_rghFinal {{ dpcg {{ {own} }} }} }}")
    common = "-ksp_converged_reason -ksp_dpcg_precision single"
    log = case.run("interFoam", ranks=ranks, environment={"PETSC_OPTIONS": common})
    assert log.count("Linear solve converged") == len(solves(log)) == 6
    for seen in ["KSP Object: p_rgh", "precision: double", "level 1: 12 rows", "CPU, portable"]:
        assert log.count(seen) == 2, seen
    assert "Warning" not in log


def test_a_view_names_the_region_and_the_last_sweep(tmp_path):
    log = log_of("regions", tmp_path / "case", "solver dpcg; dpcg { ksp_view; }")
    assert "KSP Object: p_rgh in topAir" in log
    assert "a sweep of the smoother ends each solve" in log
