// What all KSP types of the library share: the way into PETSc, and the way of ending.
#pragma once

#include <petsc/private/kspimpl.h>

#include "krylov/judge.hpp"
#include "support/options.hpp"
#include "support/owned.hpp"

namespace dpcg {

/// Notices that a matrix has changed, which PETSc does not tell a KSP unless KSPSetOperators() is called.
class MatrixWatch {
 public:
  enum class Change { None, Values, Pattern };
  /// The change since the last call.
  Change look(Mat matrix);
  void forget() { *this = {}; }

 private:
  PetscObjectId id_ = -1;
  PetscObjectState values_ = -1, pattern_ = -1;
};

class KspType : public Judge {
 public:
  KspType(KSP ksp, std::string stem) : ksp_(ksp), stem_(std::move(stem)) {}

  /// Makes `type` the implementation of its KSP.
  static void install(std::unique_ptr<KspType> type);
  /// The implementation of `ksp` if it is a T; else null.
  template <class T>
  static T *of(KSP ksp) {
    return dynamic_cast<T *>(find(ksp));
  }

  /// Asks for single precision, unless the user has chosen one.
  virtual void prefer_single() {}

  KSPNormType norm_type() const override { return ksp_->normtype; }
  double target() const override;
  void report(PetscInt iteration, double norm) override;
  KSPConvergedReason test(PetscInt iteration, double norm) override;

  bool quiet = false;
  std::string cause;

 protected:
  virtual void read_options(const Options &options) = 0;
  /// Brings the set-up in line with the operators. It is called before every solve, and may throw a Refusal.
  virtual void update() = 0;
  /// May throw a Refusal.
  virtual KSPConvergedReason solve() = 0;
  virtual void reset() = 0;
  virtual void view(PetscViewer viewer) = 0;
  /// As KSPBuildSolution(). `copy` may be null.
  virtual Vec build_solution(Vec copy);

  void support(std::initializer_list<KSPNormType> norms);

  KSP ksp_;
  bool solving_ = false;

 private:
  static KspType *find(KSP ksp);
  static PetscErrorCode destroy(KSP ksp);
  void set_up();
  void run();
  void conclude(KSPConvergedReason reason);

  std::string stem_;
};

}  // namespace dpcg
