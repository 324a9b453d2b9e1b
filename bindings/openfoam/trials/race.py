"""Races dpcg against OpenFOAM's solvers on tutorials of 200,000 cells or more, at their own tolerances, on one core."""

import argparse
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import cases
from foam import Case

SOLVERS = {
    "dpcg": "timedSolver dpcg;",
    "GAMG": "timedSolver GAMG; smoother DIC;",
    "PCG-GAMG": "timedSolver PCG; preconditioner { preconditioner GAMG; smoother DIC; nVcycles 1; }",
    "PCG-DIC": "timedSolver PCG; preconditioner DIC;",
}


@dataclass
class Course:
    """The flow develops until `start` on a coarse mesh, if there is one, and then for some steps on its own."""

    fine: Callable[[Path], Case]
    coarse: Callable[[Path], Case] | None = None
    start: float = 0
    settling_steps: int = 10


def refining(path: Path) -> Case:
    case = cases.refining_dam_break(path)
    case.append("constant/dynamicMeshDict", "maxCells 250000;")
    return case


COURSES = {
    "dam-break-2d": Course(partial(cases.dam_break, scale=9.5), partial(cases.dam_break, scale=2), 0.25),
    "dam-break-3d": Course(partial(cases.dam_break_3d, scale=1.875), partial(cases.dam_break_3d, scale=0.75), 0.3),
    "refining": Course(refining, partial(cases.dam_break_3d, scale=0.75), 0.3),
    "sloshing": Course(partial(cases.sloshing_tank, scale=2), settling_steps=20),
    "hull": Course(partial(cases.hull, scale=0.7), settling_steps=20),
}


@dataclass
class Step:
    """Its seconds, and the iterations of its pressure solves."""

    loose: float
    pressure: float
    whole: float
    iterations: float
    converged: bool


Run = list[Step]


def use_solver(case: Case, settings: str, libraries: Path) -> None:
    case.load(libraries / "libdpcgFoam.so", libraries / "libdpcgFoamTimer.so")
    for key in ["p_rgh", "p_rghFinal", '"pcorr.*"']:
        # A word replaces the tutorial's dictionary, into which another would be merged.
        case.append("system/fvSolution", f"solvers {{ {key} {{ preconditioner none; }} }}")
        case.append("system/fvSolution", f"solvers {{ {key} {{ solver timed; maxIter 5000; {settings} }} }}")


def advance(case: Case, steps: int) -> str:
    """From the last time. Returns the log."""
    clock = case.last_times()[0] / "uniform/time"
    index = re.search(r"^index\s+(\d+)", clock.read_text(), re.MULTILINE) if clock.exists() else None
    last = steps + (int(index[1]) if index else 0)
    case.append("system/controlDict", "startFrom latestTime; stopAt nextWrite; writeFormat binary;")
    case.append("system/controlDict", f"writeControl timeStep; writeInterval {last};")
    return case.run("interFoam")


def prepare(course: Course, path: Path, libraries: Path) -> Case:
    """It stays for later races."""
    if (path / "ready").exists():
        return Case(path)
    coarse_path = path.with_suffix(".coarse")
    for folder in [path, coarse_path]:
        shutil.rmtree(folder, ignore_errors=True)
    case = course.fine(path)
    if course.coarse is not None:
        coarse = course.coarse(coarse_path)
        use_solver(coarse, SOLVERS["dpcg"], libraries)
        coarse.append("system/controlDict", f"endTime {course.start}; writeInterval {course.start};")
        coarse.run("interFoam")
        case.run("mapFields", str(coarse_path), "-consistent", "-sourceTime", "latestTime")
    use_solver(case, SOLVERS["dpcg"], libraries)
    advance(case, course.settling_steps)
    (path / "ready").touch()
    return case


def read_step(log: str, whole: float) -> Step:
    solves = re.findall(r"^timed (\w+) (\S+) (\d+) (\w+)", log, re.MULTILINE)
    return Step(
        loose=sum(float(seconds) for kind, seconds, _, _ in solves if kind == "loose"),
        pressure=sum(float(seconds) for _, seconds, _, _ in solves),
        whole=whole,
        iterations=sum(int(iterations) for _, _, iterations, _ in solves),
        converged=all(end == "converged" for _, _, _, end in solves),
    )


def time_steps(case: Case, steps: int) -> Run:
    """A first step starts the solvers up, and does not count."""
    log = advance(case, steps + 1)
    clocks = re.finditer(r"^ExecutionTime = (\S+)", log, re.MULTILINE)
    return [read_step(log[start.end() : end.end()], float(end[1]) - float(start[1])) for start, end in pairwise(clocks)]


def run_copy(case: Case, solver: str, steps: int, libraries: Path) -> Run:
    path = case.path.with_suffix(f".{solver}")
    shutil.rmtree(path, ignore_errors=True)
    entrant = case.copy(path)
    use_solver(entrant, SOLVERS[solver], libraries)
    return time_steps(entrant, steps)


def mean_step(runs: list[Run]) -> Step:
    """The runs of a solver do the same work, so each step counts with the least of its times."""
    repeats = list(zip(*runs, strict=True))
    return Step(
        loose=fmean(min(step.loose for step in same) for same in repeats),
        pressure=fmean(min(step.pressure for step in same) for same in repeats),
        whole=fmean(min(step.whole for step in same) for same in repeats),
        iterations=fmean(step.iterations for step in runs[0]),
        converged=all(step.converged for run in runs for step in run),
    )


def race(run: Callable[[str], Run], peers: list[str], rounds: int) -> dict[str, Step]:
    """A machine's speed drifts, so dpcg takes turns with its nearest rivals for further rounds."""
    runs = {name: [run(name)] for name in ["dpcg", *peers]}
    rivals = {
        min(peers, key=lambda name: mean_step(runs[name]).pressure),
        min(peers, key=lambda name: mean_step(runs[name]).loose),
    }
    for name in ["dpcg", *sorted(rivals)] * (rounds - 1):
        runs[name].append(run(name))
    return {name: mean_step(of_solver) for name, of_solver in runs.items()}


def report(results: dict[str, Step]) -> float:
    """Prints a table, and returns the lead in the pressure solves."""
    print(f"  {'solver':10}{'iterations':>11}{'loose':>8}{'pressure':>10}{'whole':>8}")
    for name, times in results.items():
        remark = "" if times.converged else "  not converged"
        print(f"  {name:10}{times.iterations:11.1f}{times.loose:8.3f}{times.pressure:10.3f}{times.whole:8.2f}{remark}")
    ours = results.pop("dpcg")
    if not ours.converged:
        raise SystemExit("dpcg has not converged")
    lead = min(times.pressure for times in results.values()) / ours.pressure
    loose = min(times.loose for times in results.values()) / ours.loose
    whole = min(times.whole for times in results.values()) / ours.whole
    print(
        f"  lead over the best: {lead:.2f}; in the loose solves {loose:.2f}; in the whole step {whole:.2f}", flush=True
    )
    return lead


def main() -> None:
    peers = [name for name in SOLVERS if name != "dpcg"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libraries", type=Path, help="the folder of libdpcgFoam.so and libdpcgFoamTimer.so")
    parser.add_argument("work", type=Path, help="where the cases are kept")
    parser.add_argument("--cases", nargs="+", choices=COURSES, default=list(COURSES))
    parser.add_argument("--peers", nargs="+", choices=peers, default=peers)
    parser.add_argument("--steps", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    libraries = arguments.libraries.resolve()
    leads = []
    for name in arguments.cases:
        case = prepare(COURSES[name], arguments.work.resolve() / name, libraries)
        print(f"{name}: {case.cells():,} cells; seconds of a step", flush=True)
        run = partial(run_copy, case, steps=arguments.steps, libraries=libraries)
        leads.append(report(race(run, arguments.peers, arguments.rounds)))
    print(f"least lead: {min(leads):.2f}")


if __name__ == "__main__":
    main()
