// A x = b as the application gave it: the only source of truth about convergence.
#pragma once

#include "exec/scalars.hpp"
#include "exec/shuttle.hpp"
#include "sparse/device_rows.hpp"

namespace dpcg {

/// All calls are collective.
class System {
 public:
  System(Executor &exec, Mat matrix);

  /// Begins a solve. `device_rows`, if not null, is the matrix in the executor's memory.
  void attach(Vec rhs, Vec solution, bool solution_is_zero, bool transposed, DeviceRows *device_rows);
  /// Hands the solution back.
  void detach();
  /// Returns solve(), and hands the solution back however that ends.
  template <class Solve>
  KSPConvergedReason detach_after(Solve solve) {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    try {
      reason = solve();
    } catch (...) {
      detach();
      throw;
    }
    detach();
    return reason;
  }

  /// r = b - A x, in double. Returns its norm.
  double residual();
  /// The norm of a vector of the rank's size, safe from overflow and underflow. `v` is rewritten with its own values.
  double norm(double *v);
  /// If r = b - A x is larger than b, replaces x by its multiple with the least residual, updates r and returns true.
  bool shrink_guess();
  bool solution_is_zero() const { return zero_; }
  /// Sets x to zero if its residual is larger than b.
  void discard_if_worse_than_zero();
  /// Takes the declared null space out of x.
  void remove_null_space();
  /// Throws a Refusal that names a non-finite entry of b or x.
  [[noreturn]] void refuse_non_finite();

  /// For a kernel that changes x.
  double *solution() {
    zero_ = false;
    return x.modify();
  }

  Shuttle b, x, r;

 private:
  double subtract(const double *from, const double *ax, double *result);

  Executor &exec_;
  Owned<Mat> matrix_;
  Team team_;
  Scalars scalars_;
  Index size_ = 0;
  DeviceRows *device_rows_ = nullptr;
  bool zero_ = false, transposed_ = false;
};

}  // namespace dpcg
