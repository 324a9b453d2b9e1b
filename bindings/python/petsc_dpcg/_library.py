"""libpetscdpcg, loaded into the PETSc that petsc4py runs."""

import ctypes
from pathlib import Path

try:
    from petsc4py import PETSc
except ImportError as missing:
    raise ImportError("petsc_dpcg needs petsc4py. Install that, and then petsc-dpcg again") from missing

__all__ = ["PETSc", "call", "diverged_cause"]

_MISMATCH = "petsc_dpcg was built for another PETSc than petsc4py's. Install it again, with pip's --no-cache-dir"


def _load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(str(Path(__file__).with_name("libpetscdpcg.so")))
    except OSError as error:
        raise ImportError(f"{_MISMATCH}: {error}") from error
    # If it has brought a PETSc of its own, nobody has started that.
    is_running = ctypes.c_int(0)
    library.PetscInitialized(ctypes.byref(is_running))
    if not is_running.value or library.DPCGInitializePackage() != 0:
        raise ImportError(_MISMATCH)
    return library


_library = _load()


def call(function: str, *arguments: object) -> None:
    """Calls a function of petscdpcg.h. Objects of petsc4py stand for their handles."""
    handles = [ctypes.c_void_p(one.handle) if isinstance(one, PETSc.Object) else one for one in arguments]
    code = getattr(_library, function)(*handles)
    if code != 0:
        raise PETSc.Error(code)


def diverged_cause(ksp: PETSc.KSP) -> str:
    cause = ctypes.c_char_p()
    call("KSPDPCGGetDivergedCause", ksp, ctypes.byref(cause))
    return (cause.value or b"").decode()
