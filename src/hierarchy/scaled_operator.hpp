// S = scale W A V, the operator that the solver iterates on: see Symmetrisation.
#pragma once

#include "hierarchy/finest_system.hpp"
#include "operator/mat_operator.hpp"
#include "operator/probes.hpp"

namespace dpcg {

/// If the application's operator has entries, they are stored, and S is that copy. Otherwise S goes through MatMult(),
/// and the preconditioning matrix may be stored as its stand-in. All calls that do work are collective.
template <class Real>
class ScaledOperator {
 public:
  /// For `strips`, see SplitMatrix.
  ScaledOperator(Executor &exec, bool strips);

  /// `intake` is that of `amat` if that has entries, else of a stand-in if there is one. For `general`, see
  /// FinestSystem.
  void assign(Mat amat, std::optional<Intake> intake, bool general);
  FinestSystem<Real> &finest() { return finest_; }
  const FinestSystem<Real> &finest() const { return finest_; }
  void set_transposed(bool transposed) { side_.transposed = transposed; }

  /// In the place of assign(), for new values of an operator that has entries, on the host. What the intake has found
  /// out about the old ones is taken to hold. Returns false if it is seen not to, and then assign() must follow.
  bool refill();

  /// Makes an operator without entries positive, and finds whether it is symmetric. Returns whether either has changed.
  bool probe();
  /// Estimates the norms of the rows in the place of the diagonal, if no matrix is stored.
  void probe_diagonal();
  /// Whether the stored matrix has the products of the application's operator as that is now.
  bool matches(Mat amat, bool transposed);

  /// On the unknowns of the system.
  Operator<Real> &op();
  /// That of the operator or its stand-in; null if neither has entries.
  System<Real> *system() { return matrix_ != nullptr ? &finest_.system() : nullptr; }
  /// As System::entries(). There must be a system.
  SplitMatrix<Real> &entries() { return finest_.system().entries(); }
  bool has_system() const { return matrix_ != nullptr; }
  /// Whether the system is that of the operator, and not of a stand-in.
  bool has_entries() const { return !by_mat_mult_; }

  const ApplicationSide &application_side() const { return side_; }
  const Symmetrisation &form() const { return form_; }
  const Domain &domain() const { return side_.domain; }
  double scale() const { return side_.scale; }
  /// W in the executor's memory; null for ones.
  const double *weight() const { return side_.weight; }
  double host_weight(Index i) const { return form_.weighted ? weight_.host()[i] : 1; }
  /// D^-1 in the executor's memory.
  const Real *inverse_diagonal() const { return has_system() ? matrix_->inverse_diagonal() : probed_inverse_.data(); }
  /// V in the executor's memory; null for ones. With one, Real is double.
  const double *unknowns() const { return side_.unknowns; }
  /// V D^-1, which takes a residual to the units of x.
  const Real *residual_scale() const { return form_.rescaled ? rescaled_inverse_.data() : inverse_diagonal(); }
  /// For an iteration on op(), until the next assign(). With `mixed`, it keeps the residual in double if it can.
  std::unique_ptr<Mapping<Real>> make_mapping(LinearSystem &system, bool mixed);
  /// If the domain may be sealed, but for rows without neighbours: the norm of the x for which y is one in it. Else
  /// zero.
  double norm_of_level() const { return norm_of_level_; }
  /// Whether CG can run on it.
  bool is_symmetric() const { return probed_symmetric_ && (!has_system() || matrix_->symmetric()); }
  /// Whether all rows of the system sum to zero.
  bool is_sealed() const { return has_system() && matrix_->sealed(); }
  bool has_negative_sums() const { return has_system() && matrix_->has_negative_sums(); }
  /// Of the system, in the executor's memory; null if it is sealed.
  const Real *row_sum() const { return matrix_->row_sum(); }
  /// What probe() has found.
  bool seems_symmetric() const { return probed_symmetric_; }
  bool has_held_rows() const { return has_entries() && matrix_->has_held_rows(); }
  bool hides_noise() const { return has_entries() && matrix_->hides_noise(); }

 private:
  const char *fixed_rows() const { return form_.has_fixed_rows ? form_.fixed.data() : nullptr; }
  double find_norm_of_level() const;
  void take_scales(const std::vector<double> &given_weight);

  Executor &exec_;
  ApplicationSide side_;
  FinestSystem<Real> finest_;
  const SplitMatrix<Real> *matrix_ = nullptr;  ///< on all its rows
  Symmetrisation form_;                        ///< its weights have moved to `weight_`
  Mirrored<double> weight_;
  Buffer<double> unknowns_;
  Buffer<Real> rescaled_inverse_;
  double norm_of_level_ = 0;
  std::unique_ptr<MatOperator<Real>> by_mat_mult_;
  Mirrored<Real> probed_inverse_;
  bool probed_symmetric_ = true;
};

}  // namespace dpcg
