// A x = b as the application gave it: the only source of truth about convergence.
#pragma once

#include <functional>
#include <optional>
#include <type_traits>

#include "exec/permuted_vec.hpp"
#include "exec/scalars.hpp"
#include "exec/vector_ops.hpp"
#include "operator/accurate_residual.hpp"
#include "operator/device_rows.hpp"

namespace dpcg {

/// All calls are collective.
class LinearSystem {
 public:
  LinearSystem(Executor &exec, Mat matrix);

  /// From now on kernels see all vectors so arranged.
  void arrange(const Arrangement &arrangement);
  const Arrangement &arrangement() const { return arrangement_; }
  /// Begins a solve, in which all norms of residuals are of this type: NORM_1 or NORM_2.
  void attach(Vec rhs, Vec solution, bool solution_is_zero, bool transposed, NormType norm_type = NORM_2);
  /// `device_rows`, if not null, is the matrix in the executor's memory, for residuals. It `is_current` if the
  /// application has had no turn since it was made.
  void use(DeviceRows *device_rows, bool is_current = false);
  /// Returns work(), and hands the solution back however that ends.
  template <class Work>
  std::invoke_result_t<Work> detach_after(Work work) {
    const std::unique_ptr<LinearSystem, void (*)(LinearSystem *)> ends_the_solve(
        this, [](LinearSystem *system) { system->end_solve(); });
    return dpcg::detach_after(work, b, x_);
  }

  /// r = b - A x, in double. Returns its norm.
  double residual();
  /// For the rest of this solve, residuals are computed with compensation if the matrix has entries. Returns whether
  /// that is new.
  bool compensate();
  /// The same for another vector than x.
  double residual_of(PermutedVec &y);
  /// The norm of a vector of the rank's size, safe from overflow and underflow. `v` is rewritten with its own values.
  double norm(double *v);
  /// The same, but the 2-norm in any case.
  double two_norm(double *v);
  /// The norm of b, which it leaves in r.
  double load_rhs();
  /// Whether the application's own matrix gives a residual of this norm, where residual() has used a copy.
  bool confirms(double norm);
  /// b - A x in a vector of its own, so that r stays as it is.
  Owned<Vec> residual_by_mat_mult();
  /// The error in A x if the operator takes finite differences; else zero.
  double noise();

  /// If r = b - A x is larger than b, replaces x by its multiple with the least residual, and updates r.
  /// With `sealed`, constants are in the null space, and x keeps its mean.
  void shrink_guess(bool sealed);
  bool solution_is_zero() const { return zero_; }
  /// Notes the part of x in the declared null space: the pressure level of the guess.
  void note_level();
  /// For the rest of this solve: the declared null space holds only to rounding, which is not enough.
  void ignore_null_space() { ignores_null_space_ = true; }
  /// Takes the declared null space out of x, but for that level.
  void remove_null_space();
  /// Throws a Refusal that names a non-finite entry of b or x.
  [[noreturn]] void refuse_non_finite();

  Mat matrix() const { return matrix_; }
  bool has_one_norm() const { return norm_type_ == NORM_1; }
  /// The least 2-norm of a vector that has this norm.
  double as_two_norm(double norm) const;
  bool transposed() const { return transposed_; }
  const Communicator &comm() const { return comm_; }
  /// Room for sums, which any of its calls may overwrite.
  const Scalars &scalars() const { return scalars_; }
  Index rows() const { return size_; }
  Index columns() const { return columns_; }
  /// For vectors like b, and like x.
  VectorOps<double> on_rows() const { return {exec_, size_}; }
  VectorOps<double> on_columns() const { return {exec_, columns_}; }

  /// With any correction that was deferred.
  PermutedVec &x();
  /// For a kernel that changes x.
  double *solution();

  // An iteration may sum up its steps in a form of its own, and leave them out of x until somebody needs that.

  /// add(x) will be called once, before x is next asked for or this class next overwrites r. It replaces an earlier
  /// one.
  void defer(std::function<void(double *)> add);
  /// Calls it now.
  void settle();
  /// As solution() and x().read(), but they leave a deferred correction as it is.
  double *solution_so_far();
  const double *read_solution_so_far() { return x_.read(); }
  /// Brings the application's Vec up to date, where that is free or a monitor `may_look` and it takes no transfer.
  void show_solution(bool may_look);

  PermutedVec b, r;

 private:
  void end_solve();
  double sum_over_difference(const double *from, const double *ax, double *result, double scale);
  double subtract(const double *from, const double *ax, double *result);
  void multiply(Vec from, Vec to) const;
  MatNullSpace null_space() const;
  void shift_solution(double shift, Sums sums = {});
  double mean_of_solution();

  Executor &exec_;
  PermutedVec x_;
  std::function<void(double *)> deferred_;
  Owned<Mat> matrix_;
  Communicator comm_;
  Scalars scalars_;
  Arrangement arrangement_;
  std::optional<bool> any_rank_may_look_;  ///< in this solve, if there is a migration
  Index size_ = 0, columns_ = 0;
  NormType norm_type_ = NORM_2;
  double mean_level_ = 0;              ///< where the null space is the constants
  Owned<Vec> level_;                   ///< where it is any other; null for zero
  DeviceRows *device_rows_ = nullptr;  ///< if its product is the one to use
  std::shared_ptr<const ResidentRows> resident_;
  std::unique_ptr<AccurateResidual> accurate_;  ///< made when it is needed
  bool compensates_ = false;
  bool zero_ = false, transposed_ = false, ignores_null_space_ = false, rows_are_current_ = false;
};

}  // namespace dpcg
