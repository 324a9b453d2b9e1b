// The deflated solver, with whichever precision and iteration the system turns out to need.
#pragma once

#include "krylov/lanczos.hpp"
#include "solve/solve_state.hpp"

namespace dpcg {

/// All calls are collective.
class DeflatedSolver {
 public:
  /// Picks the back end for work on this matrix. With `of_transpose`, all set-ups are for the transposed system.
  explicit DeflatedSolver(Mat matrix, bool of_transpose = false);
  ~DeflatedSolver();

  /// The objects in `request` must stay alive until the next set-up.
  void set_up(const Request &request, Precision precision);
  /// If it fails, by its result or by a Refusal, it leaves the best iterate that it has seen.
  KSPConvergedReason solve(Vec b, Vec x, bool zero_guess, bool transposed, ConvergenceTest &test);
  /// z = B r, for a standalone request.
  void apply(Vec r, Vec z);
  /// During a solve: copies the solution so far, with the correction that def1 still owes.
  void build_solution(Vec copy);

  /// Whether the matrix is symmetric as it stands.
  bool is_plain() const;
  const Lanczos &lanczos() const { return lanczos_; }
  std::vector<std::string> describe() const;

 private:
  template <class Real>
  struct Engine;
  template <class Work>
  auto with_engine(Work work) const;
  template <class Real>
  void set_up(std::unique_ptr<Engine<Real>> &engine);
  void build();
  void rebuild(bool in_double);
  Request transposed(Request request);

  KSPConvergedReason pursue(SolveState &state);
  bool remedy(const Setback &setback, SolveState &state, std::optional<Refusal> &cause);
  void leave_best(KSPConvergedReason reason, SolveState &state);

  std::unique_ptr<Executor> exec_;
  bool of_transpose_;
  Request request_;
  Precision precision_ = Precision::Mixed;
  // What earlier solves with this pattern have taught.
  bool needs_double_ = false, fixed_steps_ = false;
  bool general_ = false;  ///< the noise in the row sums of the present values has turned out to matter
  Owned<Mat> transposed_amat_, transposed_pmat_;
  Lanczos lanczos_;
  std::unique_ptr<LinearSystem> system_;
  std::unique_ptr<BestIterate> best_;
  std::unique_ptr<Engine<float>> single_;
  std::unique_ptr<Engine<double>> double_;
};

}  // namespace dpcg
