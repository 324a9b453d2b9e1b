// The deflated solver in whichever precision the matrix turns out to need.
#pragma once

#include "krylov/deflated_cg.hpp"

namespace dpcg {

/// All calls are collective.
class Solver {
 public:
  /// Picks the back end for work on this matrix.
  explicit Solver(Mat matrix);
  ~Solver();

  /// The objects in `request` must stay alive until the next set-up.
  void set_up(const Request &request, Precision precision);
  KSPConvergedReason solve(Vec b, Vec x, bool zero_guess, bool transposed, Judge &judge);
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
  void switch_to_double();

  std::unique_ptr<Executor> exec_;
  Request request_;
  Precision precision_ = Precision::Mixed;
  std::unique_ptr<Engine<float>> single_;
  std::unique_ptr<Engine<double>> double_;
  std::unique_ptr<System> system_;
  Lanczos lanczos_;
};

}  // namespace dpcg
