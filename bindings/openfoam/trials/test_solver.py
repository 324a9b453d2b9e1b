"""`solver dpcg;` against OpenFOAM's own solvers. DPCG_FOAM_LIBRARIES is the folder of the library."""

import os
import re
from pathlib import Path

import cases
import numpy as np
import pytest
from foam import RunError

LIBRARY = Path(os.environ["DPCG_FOAM_LIBRARIES"]) / "libdpcgFoam.so"
TIGHT = "tolerance 1e-12; relTol 0; maxIter 5000;"
CONTROL = "solver PBiCGStab; preconditioner DILU;"
LINE = re.compile(
    r"^(\w+):  Solving for (\w+), Initial residual = (\S+), Final residual = (\S+), No Iterations (\d+)$", re.M
)

# The case, its program, its time step, the fields that dpcg solves for, and those to compare.
FLOWS = {
    "dam-break": (cases.dam_break, "interFoam", 2e-3, ["p_rgh"], ["p_rgh", "U"]),
    "refining": (
        lambda path: cases.refining_dam_break(path, 0.5),
        "interFoam",
        2e-3,
        ["p_rgh", "pcorr"],
        ["p_rgh", "U"],
    ),
    "moving": (lambda path: cases.sloshing_tank(path, 0.5), "interFoam", 1e-2, ["p_rgh"], ["p_rgh", "U"]),
    "jump": (cases.porous_baffle, "interFoam", 2e-3, ["p_rgh"], ["p_rgh", "U"]),
    "cyclic": (cases.channel, "pimpleFoam", 0.2, ["p", "U"], ["p", "U"]),
    "ami": (cases.mixer, "pimpleFoam", 1e-3, ["p", "pcorr"], ["p", "U"]),
    "acmi": (cases.oscillating_inlet, "pimpleFoam", 1e-3, ["p"], ["p", "U"]),
    "rotational": (cases.pipe_sector, "simpleFoam", 1, ["p", "U"], ["p", "U"]),
    "upwind": (cases.supersonic_step, "sonicFoam", 2e-3, ["p", "U"], ["p", "U"]),
    "regions": (cases.heater, "chtMultiRegionFoam", 1e-2, ["p_rgh", "h"], ["topAir/U", "bottomWater/U", "heater/T"]),
}


def limit_to(case, steps, time_step):
    case.append(
        "system/controlDict",
        f"deltaT {time_step}; endTime {steps * time_step}; adjustTimeStep no; writeControl timeStep; "
        f"writeInterval {steps}; writeFormat ascii; writePrecision 16;",
    )
    case.load(LIBRARY)


def choose(case, fields, settings):
    for file in case.path.glob("system/**/fvSolution"):
        entries = " ".join(f"{field}{end} {{ {settings(field)} }}" for field in fields for end in ["", "Final"])
        case.append(file, f"solvers {{ {entries} }}")


def solves(log, field="p_rgh"):
    """The first residual, the last, and the iterations of each."""
    return [(float(m[3]), float(m[4]), int(m[5])) for m in LINE.finditer(log) if m[2] == field]


def dam_break_log(path, settings, steps=1, environment=None):
    case = cases.dam_break(path)
    limit_to(case, steps, 2e-3)
    choose(case, ["p_rgh"], lambda _: settings)
    return case.run("interFoam", environment=environment)


def prepare_flow(name, path, steps, ranks):
    make, _, time_step, _, _ = FLOWS[name]
    case = make(path)
    limit_to(case, steps, time_step)
    if ranks > 1:
        case.decompose(ranks)
    return case


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", FLOWS)
def test_the_fields_are_those_of_openfoams_solver(name, ranks, tmp_path):
    _, program, _, solved, compared = FLOWS[name]
    ours = prepare_flow(name, tmp_path / "ours", 5, ranks)
    theirs = ours.copy(tmp_path / "theirs")
    choose(ours, solved, lambda _: f"solver dpcg; {TIGHT}")
    choose(theirs, solved, lambda field: (CONTROL if field == "U" else CONTROL.replace("DILU", "diagonal")) + TIGHT)
    log = ours.run(program, ranks=ranks, environment={"FOAM_SETNAN": "true"})
    theirs.run(program, ranks=ranks)

    lines = [m for m in LINE.finditer(log) if m[1] == "dpcg"]
    assert {m[2].rstrip("xyz") for m in lines} == set(solved)
    assert all(float(m[4]) <= 1e-12 and int(m[5]) <= 60 for m in lines)
    for field in compared:
        truth = np.array(theirs.last_values(field))
        assert np.linalg.norm(ours.last_values(field) - truth) <= 1e-6 * np.linalg.norm(truth - truth.mean()), field


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", ["jump", "cyclic", "ami", "acmi", "rotational"])
def test_only_a_rotation_needs_openfoams_product(name, ranks, tmp_path):
    """A wrong copy of the matrix would go unnoticed in the fields, since that product then stands in for it."""
    _, program, _, solved, _ = FLOWS[name]
    case = prepare_flow(name, tmp_path / "case", 2, ranks)
    choose(case, solved, lambda _: f"solver dpcg; {TIGHT}")
    log = case.run(program, ranks=ranks, environment={"PETSC_OPTIONS": "-ksp_view"})
    assert ("type: shell" in log) == (name == "rotational")


def test_residuals_are_in_openfoams_norm(tmp_path):
    """The local continuity error is a multiple of the residual, and interFoam finds it from the fluxes."""
    multiples = []
    for solver in ["dpcg", "PCG"]:
        log = dam_break_log(tmp_path / solver, f"solver {solver}; preconditioner DIC; relTol 1e-3;")
        error = re.search(r"Solving for p_rgh.*\n.*sum local = ([^,]+)", log)[1]
        multiples.append(float(error) / solves(log)[0][1])
    assert multiples[0] == pytest.approx(multiples[1], rel=1e-6)


@pytest.mark.parametrize(("tolerance", "relative"), [(1e-7, 0), (1e-30, 0.01), (1e-3, 1e-9)])
def test_it_stops_at_the_first_iteration_within_either_tolerance(tolerance, relative, tmp_path):
    settings = f"solver dpcg; tolerance {tolerance}; relTol {relative};"
    first, last, iterations = solves(dam_break_log(tmp_path / "whole", settings))[0]
    target = max(tolerance, relative * first)
    assert last < target
    _, earlier, fewer = solves(dam_break_log(tmp_path / "cut", f"{settings} maxIter {iterations - 1};"))[0]
    assert fewer == iterations - 1
    assert earlier > target


@pytest.mark.parametrize(
    ("settings", "expected"), [("tolerance 2;", 0), ("tolerance 2; minIter 3;", 3), ("relTol 0.5; minIter 7;", 7)]
)
def test_least_iterations(settings, expected, tmp_path):
    assert solves(dam_break_log(tmp_path / "case", f"solver dpcg; {settings}"))[0][2] == expected


def test_all_correctors_of_a_step_share_one_set_up(tmp_path):
    log = dam_break_log(tmp_path / "case", f"solver dpcg; {TIGHT}", steps=4, environment={"PETSC_OPTIONS": "-ksp_view"})
    assert re.findall(r"set-ups: (\d+)", log) == [str(step) for step in range(1, 5) for _ in range(3)]


def test_a_wrong_option_ends_the_run_in_words(tmp_path):
    with pytest.raises(RunError, match="dpcg cannot solve for p_rgh. No other -ksp_type"):
        dam_break_log(tmp_path / "case", "solver dpcg;", environment={"PETSC_OPTIONS": "-ksp_type cg"})
