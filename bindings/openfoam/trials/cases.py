"""Meshes and first fields from the tutorials. A scale multiplies the cells along each axis."""

import shutil
from pathlib import Path

from foam import TUTORIALS, Case

LAMINAR = "multiphase/interFoam/laminar"


def meshed(tutorial: str, path: Path, scale: float = 1) -> Case:
    case = Case.from_tutorial(tutorial, path)
    case.scale_blocks(scale)
    case.run("blockMesh")
    return case


def filled(tutorial: str, path: Path, scale: float = 1) -> Case:
    case = meshed(tutorial, path, scale)
    case.run("setFields")
    return case


def dam_break(path: Path, scale: float = 1) -> Case:
    return filled(f"{LAMINAR}/damBreak/damBreak", path, scale)


def sloshing_tank(path: Path, scale: float = 1) -> Case:
    """A moving mesh, sealed, with a reference cell."""
    case = filled(f"{LAMINAR}/sloshingTank3D", path, scale)
    # The tutorial's point lies on faces, where two ranks may claim it.
    case.append("system/fvSolution", "PIMPLE { pRefPoint (0.01 0.01 0.15); }")
    return case


def refining_dam_break(path: Path, scale: float = 1) -> Case:
    case = meshed(f"{LAMINAR}/damBreakWithObstacle", path, scale)
    case.restore_fields()
    case.run("topoSet")
    case.run("subsetMesh", "-overwrite", "c0", "-patch", "walls")
    case.run("setFields")
    return case


def dam_break_3d(path: Path, scale: float = 1) -> Case:
    case = refining_dam_break(path, scale)
    case.append("constant/dynamicMeshDict", "dynamicFvMesh staticFvMesh;")
    return case


def hull(path: Path, scale: float = 1) -> Case:
    case = meshed("multiphase/interFoam/RAS/DTCHull", path, scale)
    shutil.copy(TUTORIALS / "resources/geometry/DTC-scaled.stl.gz", path / "constant/triSurface")
    case.run("surfaceFeatureExtract")
    for box in sorted(path.glob("system/topoSetDict.*")):
        case.run("topoSet", "-dict", str(box))
        case.run("refineMesh", "-dict", "system/refineMeshDict", "-overwrite")
    # With snapped cells at this scale, the flow blows up within three steps under any solver.
    case.append("system/snappyHexMeshDict", "snap false; addLayers false;")
    case.run("snappyHexMesh", "-overwrite")
    case.restore_fields()
    case.run("setFields")
    case.run("renumberMesh", "-overwrite")
    return case


def porous_baffle(path: Path) -> Case:
    """A cyclic patch with a jump of the pressure."""
    case = filled("multiphase/interFoam/RAS/damBreakPorousBaffle", path)
    case.run("createBaffles", "-overwrite")
    return case


def channel(path: Path) -> Case:
    """Cyclic along two axes, with a reference cell. Its first fields belong to the tutorial's own mesh."""
    return meshed("incompressible/pimpleFoam/LES/channel395", path)


def mixer(path: Path) -> Case:
    """A rotor behind a sliding AMI."""
    case = meshed("incompressible/pimpleFoam/laminar/mixerVesselAMI2D", path)
    case.run("topoSet")
    return case


def oscillating_inlet(path: Path) -> Case:
    """ACMI patches, which overlap only in part."""
    case = meshed("incompressible/pimpleFoam/RAS/oscillatingInletACMI2D", path, 0.5)
    case.run("topoSet", "-constant")
    case.run("createBaffles", "-overwrite")
    case.restore_fields()
    return case


def pipe_sector(path: Path) -> Case:
    """AMI patches that rotate vectors."""
    case = meshed("incompressible/simpleFoam/pipeCyclic", path)
    case.restore_fields()
    # The tutorial's inlet is code, which would need a compiler.
    case.append("0/U", "boundaryField { inlet { type fixedValue; value uniform (1 0.2 0.1); } }")
    # In a uniform flow, a limiter would magnify rounding.
    case.append("system/fvSchemes", "divSchemes { div(phi,U) bounded Gauss upwind; }")
    return case


def supersonic_step(path: Path) -> Case:
    """Without viscosity, upwinding gives triangular matrices, and each row of the pressure's is dominant."""
    return meshed("compressible/sonicFoam/laminar/forwardStep", path)


def heater(path: Path) -> Case:
    """Two fluid regions and three solid ones."""
    case = meshed("heatTransfer/chtMultiRegionFoam/multiRegionHeater", path)
    case.run("topoSet")
    case.restore_fields()
    case.run("splitMeshRegions", "-cellZones", "-overwrite")
    for settings in path.glob("system/*/changeDictionaryDict"):
        case.run("changeDictionary", "-region", settings.parent.name)
    return case
