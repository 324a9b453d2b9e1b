// Errors travel as exceptions inside the library, and as error codes across its boundary with PETSc.
#pragma once

#include <new>
#include <sstream>
#include <stdexcept>
#include <string>

#include "support/traps.hpp"
#include "support/version.hpp"

namespace dpcg {

/// An error that PETSc has reported already.
struct PetscFailure : std::exception {
  explicit PetscFailure(PetscErrorCode error) : code(error) {}
  PetscErrorCode code;
};

/// A wrong use of the library or a failure of the machine. It becomes a PETSc error.
struct Error : std::runtime_error {
  Error(PetscErrorCode error, const std::string &message) : std::runtime_error(message), code(error) {}
  PetscErrorCode code;
};

/// A system that cannot be solved. It is thrown on all ranks at once, and a KSP turns it into a diverged reason.
struct Refusal : Error {
  Refusal(KSPConvergedReason why, const std::string &cause) : Error(PETSC_ERR_NOT_CONVERGED, cause), reason(why) {}
  KSPConvergedReason reason;
  bool is_diagnosis = false;  ///< the system has been shown to be at fault, and this is no mere symptom
};

template <class... Parts>
std::string text(const Parts &...parts) {
  std::ostringstream stream;
  stream.precision(3);
  (stream << ... << parts);
  return stream.str();
}

inline void check(PetscErrorCode code) {
  if (code != success) throw PetscFailure(code);
}

inline void check_mpi(int code) {
  if (code != MPI_SUCCESS) throw Error(PETSC_ERR_MPI, text("MPI error ", code));
}

template <class... Parts>
void require(bool condition, PetscErrorCode code, const Parts &...message) {
  if (!condition) throw Error(code, text(message...));
}

/// Runs `body` for a caller in PETSc or C: no exception leaves it.
template <class Body>
PetscErrorCode guard(Body &&body, const char *function = __builtin_FUNCTION(), const char *file = __builtin_FILE(),
                     int line = __builtin_LINE()) noexcept {
  const auto raise = [&](PetscErrorCode code, PetscErrorType type, const char *message) {
    return PetscError(PETSC_COMM_SELF, line, function, file, code, type, "%s", message);
  };
  try {
    body();
    return success;
  } catch (const PetscFailure &failure) {
    return raise(failure.code, PETSC_ERROR_REPEAT, " ");
  } catch (const Error &error) {
    return raise(error.code, PETSC_ERROR_INITIAL, error.what());
  } catch (const std::bad_alloc &) {
    return raise(PETSC_ERR_MEM, PETSC_ERROR_INITIAL, "Out of host memory");
  } catch (const std::exception &error) {
    return raise(PETSC_ERR_LIB, PETSC_ERROR_INITIAL, error.what());
  }
}

/// The same for a body that computes.
template <class Body>
PetscErrorCode guard_numerics(Body &&body, const char *function, const char *file = __builtin_FILE(),
                              int line = __builtin_LINE()) noexcept {
  const MaskedTraps traps;
  return guard(body, function, file, line);
}

}  // namespace dpcg
