// Aggregates along lines, after Tuminaro and others (2016). What the smoother leaves varies slowly along a line, so a
// long stretch of it can be one aggregate. A single row stays alone: around a root, it would set the pace for all.
#include "aggregation/labelling.hpp"
#include "matrix/leaks.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
Aggregates aggregate_along_lines(const SplitMatrix<Real> &matrix, bool resistive) {
  // From 2 to 8, iterations rise by a quarter and the coarse level shrinks as much.
  constexpr double bound = 6;
  const Logged logged(Event::Aggregate);
  Executor &exec = matrix.executor();
  const Numbering &numbering = *matrix.numbering();
  Buffer<Real> leak(exec);
  leak.reserve(matrix.size());
  find_leaks(matrix, leak.data());

  Aggregates result(exec);
  CutStretches<Real> cut{};
  cut.run_start = numbering.run_start.data();
  cut.matrix = matrix.rows();
  cut.leak = leak;
  cut.bound = static_cast<Real>(bound);
  cut.root = result.label.overwrite(matrix.size());
  cut.detour = result.detour.zeros(matrix.size());
  exec.run_pieces(cut, numbering.first_run.back(), numbering.rows_of_run());
  if (!resistive) result.detour.clear();
  label_by_roots(matrix, result);
  return result;
}

template Aggregates aggregate_along_lines(const SplitMatrix<float> &, bool);
template Aggregates aggregate_along_lines(const SplitMatrix<double> &, bool);

}  // namespace dpcg
