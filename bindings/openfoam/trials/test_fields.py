"""The fields that dpcg gives, against those from OpenFOAM's own solvers."""

import re

import cases
import pytest
from trial import FLOWS, LINE, NEWER, TIGHT, choose, difference, limit_to, log_of, marked, prepare, solves

CONTROL = f"solver PBiCGStab; preconditioner diagonal; {TIGHT}"


def choose_control(case, fields):
    choose(case, fields, CONTROL)
    choose(case, [field for field in fields if field == "U"], "preconditioner DILU;")


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", marked(FLOWS))
def test_the_fields_are_those_of_openfoams_solver(name, ranks, tmp_path):
    flow = FLOWS[name]
    ours = prepare(name, tmp_path / "ours", 5, ranks)
    theirs = ours.copy(tmp_path / "theirs")
    choose(ours, flow.solved, f"solver dpcg; {TIGHT}")
    choose_control(theirs, flow.solved)
    log = ours.run(flow.program, ranks=ranks, environment={"FOAM_SETNAN": "true"})
    theirs.run(flow.program, ranks=ranks)

    lines = [m for m in LINE.finditer(log) if m[1] == "dpcg"]
    assert {m[2].rstrip("xyz") for m in lines} == set(flow.solved)
    assert all(float(m[4]) <= flow.floor and int(m[5]) <= 60 for m in lines)
    for field in flow.compared:
        assert difference(ours, theirs, field) <= 1e-6, field


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", marked(["jump", "cyclic", "ami", "acmi", "rotational", "overset", "implicit-regions"]))
def test_only_a_rotation_needs_openfoams_product(name, ranks, tmp_path):
    """A wrong copy of the matrix would go unnoticed in the fields, since that product then stands in for it."""
    log = log_of(name, tmp_path / "case", f"solver dpcg; {TIGHT}", steps=2, ranks=ranks, options="-ksp_view")
    assert ("type: shell" in log) == (name == "rotational")


def test_ranks_that_disagree_about_their_faces_get_the_answer_from_symmetric_levels(tmp_path):
    ours = prepare("dam-break", tmp_path / "ours", 3, 2)
    choose(ours, ["p_rgh"], f"solver tampered; fault lopsided; tamperedSolver PBiCGStab; preconditioner DIC; {TIGHT}")
    theirs = ours.copy(tmp_path / "theirs")
    choose(ours, ["p_rgh"], "tamperedSolver dpcg;")
    theirs.run("interFoam", ranks=2)
    log = ours.run("interFoam", ranks=2, environment={"PETSC_OPTIONS": "-ksp_view"})
    assert difference(ours, theirs, "p_rgh") <= 1e-6
    assert "operator: MatMult" in log
    assert "the matrix is not symmetric" not in log


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_coupling_that_the_copy_lacks_counts_although_it_starts_at_zero(ranks, tmp_path):
    ours = prepare("rotational", tmp_path / "ours", 3, ranks)
    choose(ours, ["p"], CONTROL)
    choose(ours, ["U"], f"solver tampered; fault lateCoupling; tamperedSolver PBiCGStab; preconditioner DILU; {TIGHT}")
    theirs = ours.copy(tmp_path / "theirs")
    choose(ours, ["U"], "tamperedSolver dpcg;")
    for case in [ours, theirs]:
        case.run("simpleFoam", ranks=ranks)
    assert difference(ours, theirs, "U") <= 1e-6


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    ("name", "outer"), [("dam-break", "PCG"), ("refining", "PCG"), ("ami", "PBiCGStab"), ("overset", "PBiCGStab")]
)
def test_as_a_preconditioner(name, outer, ranks, tmp_path):
    flow = FLOWS[name]
    ours = prepare(name, tmp_path / "ours", 3, ranks)
    theirs = ours.copy(tmp_path / "theirs")
    choose(ours, flow.solved, f"solver {outer}; preconditioner dpcg; {TIGHT}")
    choose_control(theirs, flow.solved)
    log = ours.run(flow.program, ranks=ranks, environment={"FOAM_SETNAN": "true"})
    theirs.run(flow.program, ranks=ranks)

    lines = [m for m in LINE.finditer(log) if m[1] == f"dpcg{outer}"]
    assert {m[2] for m in lines} == set(flow.solved)
    assert all(float(m[4]) <= flow.floor and int(m[5]) <= 60 for m in lines)
    assert difference(ours, theirs, "U") <= 1e-6


@NEWER
@pytest.mark.parametrize("ranks", [1, 2])
def test_each_world_solves_on_its_own_ranks(ranks, tmp_path):
    def run(folder, settings):
        whole, worlds = cases.two_worlds(tmp_path / folder)
        for world in worlds:
            limit_to(world, 3, 1)
            choose(world, ["T"], settings)
            if ranks > 1:
                world.decompose(ranks)
        return worlds, whole.run_worlds("laplacianFoam", worlds, ranks)

    ours, log = run("ours", f"solver dpcg; {TIGHT}")
    theirs, _ = run("theirs", CONTROL)
    assert "dpcg:  Solving for T" in log
    for one, other in zip(ours, theirs, strict=True):
        assert difference(one, other, "T") <= 1e-8


@pytest.mark.parametrize("most", [1, 2])
def test_a_steady_flow_starts_from_rest_with_few_iterations(most, tmp_path):
    log = log_of("steady", tmp_path / "case", f"solver dpcg; maxIter {most};", steps=400)
    assert all(last != first for first, last, _ in solves(log, "p"))
    assert re.search(r"SIMPLE solution converged", log)
