// The deflated solver, with whichever precision and safeguards the system turns out to need.
#pragma once

#include "solve/in_precision.hpp"
#include "solve/ladder.hpp"
#include "solve/lagging.hpp"
#include "solve/wear.hpp"

namespace dpcg {

/// All calls are collective.
class DeflatedSolver {
 public:
  /// Picks the back end for work on this matrix. With `of_transpose`, all set-ups are for the transposed system.
  explicit DeflatedSolver(Mat matrix, bool of_transpose = false, Strength strength = Strength::Usual);

  /// The objects in `request` must stay alive until the next set-up. Where it asks to keep aggregates
  /// always, they go when they are worn.
  void set_up(const Request &request);
  /// The application has had its turn since then, and may have changed the matrix unnoticed.
  void resume() { copy_is_current_ = false; }
  /// If it fails, by its result or by a Refusal, it leaves the best iterate that it has seen.
  KSPConvergedReason solve(Vec b, Vec x, bool zero_guess, bool transposed, ConvergenceTest &test);
  /// The relative error of the last solve's x, which is given again with its b. If that solve has not estimated it,
  /// this does.
  double estimate_error(Vec b, Vec x, bool transposed, ConvergenceTest &test);
  /// As far as the last solve has found it.
  std::optional<double> known_error() const { return error_; }
  /// Whether it can solve again as it is. A Refusal may have left it half built, or with NaN in its vectors.
  bool is_sound() const { return is_sound_; }
  /// Throws a Refusal if more of b than the tolerance lies outside the range of the matrix. x stays as it is.
  void require_consistent(Vec b, Vec x, double tolerance);
  /// z = B r, for a standalone request.
  void apply(Vec r, Vec z);
  /// During a solve: copies the solution so far.
  void build_solution(Vec copy);

  /// Whether the matrix is known to be symmetric as it stands. A set-up that lags has not looked.
  bool is_plain() const;
  /// What slow solves have led to. It outlives the matrix, since the physics does.
  Strength strength() const { return safeguards_.strength; }
  const Lanczos &lanczos() const { return lanczos_; }
  std::vector<std::string> describe() const;

 private:
  /// Calls work(InPrecision<Real> &) for the precision in use.
  template <class Work>
  auto in_precision(Work work) const {
    return single_ ? work(*single_) : work(*double_);
  }

  Plan plan() const {
    return in_precision([](auto &solver) { return solver.hierarchy.plan(); });
  }
  bool has_kept_aggregates() const {
    return in_precision([](auto &solver) { return solver.hierarchy.has_kept_aggregates(); });
  }

  bool lags() const {
    return in_precision([](auto &solver) { return solver.hierarchy.lags(); });
  }
  bool hides_noise() const {
    return in_precision([](auto &solver) { return solver.hierarchy.a().hides_noise(); });
  }
  bool has_negative_sums() const {
    return in_precision([](auto &solver) { return solver.hierarchy.a().has_negative_sums(); });
  }

  // deflated_solver.cpp
  bool refill();
  Premises first_premises();
  std::optional<KnownAsymmetry> known_asymmetry() const;
  std::optional<Intake> take_in_system(const Premises &premises, Scrutiny scrutiny);
  void store(Scrutiny scrutiny);
  void coarsen(bool tries_to_lag = false);
  bool may_seek_scaling() const { return !has_sought_scaling_ && plan().may_scale_unknowns; }
  void find_scaling(std::optional<Scaling> earlier, bool insists);
  void forget_set_up();
  void rebuild(bool in_double);
  Request transposed(Request request);
  void follow_on_device(const Request &request);
  std::shared_ptr<const Numbering> find_lines(const Rows &rows) const;
  std::shared_ptr<const Numbering> find_numbering(Premises &premises, const Rows &rows) const;
  void choose_ranks(Premises &premises, Intake &intake);
  void choose_order(Premises &premises, std::optional<Intake> &intake);
  template <class Real>
  InPrecision<Real> &ready(std::unique_ptr<InPrecision<Real>> &solver);

  // recovery.cpp
  void prepare();
  Outcome attempt(SolveState &state);
  KSPConvergedReason attempt_until_done(SolveState &state);
  bool has_stale_matrix();
  bool follow_unnoticed_change();
  void catch_up();
  std::optional<Refusal> find_inconsistency(double tolerance);
  Factoring *factoring(const SolveState &state);
  Footing footing(const SolveState &state) const;
  bool recover(const Setback &setback, SolveState &state);
  void rescale_unknowns(SolveState &state);
  void factor();
  void climb(Rung rung, SolveState &state);
  void leave_best(KSPConvergedReason reason, SolveState &state);

  std::unique_ptr<Executor> exec_;
  bool of_transpose_;
  Request request_;
  Wear wear_;
  Lagging lagging_;
  /// What earlier solves have taught. Exact row sums last for the present values, and all but the strength for the
  /// pattern.
  Safeguards safeguards_;
  enum class Factored { NotYet, Yes, InVain } factored_ = Factored::NotYet;  ///< the present values
  std::optional<Factoring> factoring_;
  Owned<Mat> transposed_amat_, transposed_pmat_;
  std::optional<Scaling> scaling_;  ///< of the unknowns, for the present values
  bool has_sought_scaling_ = false;
  Lanczos lanczos_;
  Pace pace_;  ///< of the last solve
  std::optional<double> error_;
  bool is_sound_ = false;
  std::unique_ptr<DeviceRows> device_rows_;  ///< the source of the request, if the executor needs it
  bool copy_is_current_ = false;
  std::optional<std::shared_ptr<const Migration>> migration_;  ///< once it has been sought for this pattern
  std::shared_ptr<const Numbering> numbering_;                 ///< null if the rows are in the application's order
  std::unique_ptr<LinearSystem> system_;
  std::unique_ptr<BestIterate> best_;
  std::unique_ptr<InPrecision<float>> single_;
  std::unique_ptr<InPrecision<double>> double_;
};

}  // namespace dpcg
