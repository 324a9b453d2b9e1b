#include "solve/audit.hpp"

#include <cmath>

namespace dpcg {

template <class Real>
Audit audit(Executor &exec, const Method<Real> &method, System &system, double plain) {
  if (!std::isnormal(plain)) return {{plain, plain}, 0};
  // Both vectors are measured in units in which their squares neither overflow nor vanish.
  const double unit = std::abs(method.symmetrisation().scale) * plain;
  ScaledSquares<Real> squares{};
  squares.factor = 1 / plain;
  squares.r = system.r.read();
  squares.weight = method.weight();
  squares.inverse_diagonal = method.inverse_diagonal();
  squares.unit = 1 / unit;
  squares.x = system.solution_is_zero() ? nullptr : system.x.read();
  exec.run(squares, system.rows(), system.scalars().into(0));
  const Scalars::Values sums = system.scalars().read(0, 2);
  return {{plain, unit * std::sqrt(sums[0])}, unit * std::sqrt(sums[1])};
}

template <class Real>
double imbalance(Executor &exec, const Method<Real> &method, System &system) {
  Imbalance<Real> totals{};
  totals.matrix = method.stored_operator()->rows();
  totals.rows = system.rows();
  totals.r = system.r.read();
  totals.weight = method.weight();
  totals.x = system.x.read();
  exec.run(totals, system.rows(), system.scalars().into(0));
  const Scalars::Values sums = system.scalars().read(0, 2);
  return sums[0] > 0 ? std::abs(method.symmetrisation().scale) * sums[0] / sums[1] : 0;
}

template Audit audit(Executor &, const Method<float> &, System &, double);
template Audit audit(Executor &, const Method<double> &, System &, double);
template double imbalance(Executor &, const Method<float> &, System &);
template double imbalance(Executor &, const Method<double> &, System &);

}  // namespace dpcg
