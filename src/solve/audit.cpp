#include "solve/audit.hpp"

#include <cmath>

namespace dpcg {
namespace {

template <class Real>
HeldRows<Real> held_rows(const ScaledOperator<Real> &a) {
  if (!a.has_held_rows()) return {};
  return {a.row_sum(), a.inverse_diagonal()};
}

}  // namespace

template <class Real>
Audit audit(Executor &exec, const ScaledOperator<Real> &a, LinearSystem &system, double plain) {
  if (!std::isnormal(plain)) return {{plain, plain}, 0};
  // Both vectors are measured in units in which their squares neither overflow nor vanish.
  const double unit = std::abs(a.scale()) * plain;
  ScaledSquares<Real> squares{};
  squares.factor = 1 / plain;
  squares.r = system.r.modify();
  squares.weight = a.weight();
  squares.inverse_diagonal = a.residual_scale();
  squares.unknowns = a.unknowns();
  squares.held = held_rows(a);
  squares.unit = 1 / unit;
  squares.x = system.solution_is_zero() ? nullptr : system.x().read();
  exec.run(squares, system.rows(), system.scalars().into(0));
  const Scalars::Values sums = system.scalars().read(0, 3);
  const double level = a.norm_of_level() > 0 ? std::abs(sums[2]) / a.norm_of_level() : 0;
  return {{plain, unit * std::sqrt(sums[0])}, unit * std::sqrt(sums[1]), unit * level};
}

template <class Real>
double cancellation(Executor &exec, const ScaledOperator<Real> &a, LinearSystem &system, double plain) {
  DiagonalProduct<Real> kernel{};
  kernel.unit = 1 / (a.scale() * plain);
  kernel.x = system.x().read();
  kernel.weight = a.weight();
  kernel.inverse_diagonal = a.inverse_diagonal();
  kernel.one_norm = system.has_one_norm();
  exec.run(kernel, system.rows(), system.scalars().into(0));
  const double sum = system.scalars().read(0, 1)[0];
  return kernel.one_norm ? sum : std::sqrt(sum);
}

template <class Real>
bool relax_held_rows(Executor &exec, const ScaledOperator<Real> &a, LinearSystem &system, double *y) {
  const double scale = a.scale();
  RelaxHeldRows<Real> kernel{};
  kernel.held = held_rows(a);
  kernel.scale = scale;
  kernel.r = system.r.read();
  kernel.weight = a.weight();
  kernel.y = y;
  exec.run(kernel, system.rows(), system.scalars().into(0));
  return system.scalars().read(0, 1)[0] > 0;
}

template <class Real>
Norms measure_rhs(Executor &exec, const ScaledOperator<Real> &a, LinearSystem &system) {
  const double plain = system.load_rhs();
  const HeldRows<Real> held = held_rows(a);
  if (held.row_sum == nullptr || !std::isfinite(plain)) return audit(exec, a, system, plain).residual;
  PermutedVec values(exec);
  values.arrange(system.arrangement());
  values.rescale(a.unknowns());
  values.attach(duplicate(system.b.vec()));
  exec.zero(values.overwrite(), system.rows() * sizeof(double));
  if (!relax_held_rows(exec, a, system, values.modify())) return audit(exec, a, system, plain).residual;
  system.residual_of(values);
  // A fixed row that has kept its column may hold another in turn, as a well holds its cell.
  if (a.form().has_fixed_rows) {
    relax_held_rows(exec, a, system, values.modify());
    system.residual_of(values);
  }
  FreeRows<Real> rest{};
  rest.held = held;
  rest.r = system.r.modify();
  exec.run(rest, system.rows());
  return {plain, audit(exec, a, system, system.norm(system.r.modify())).residual.scaled};
}

template <class Real>
double imbalance(Executor &exec, ScaledOperator<Real> &a, LinearSystem &system) {
  Imbalance<Real> totals{};
  totals.matrix = a.entries().rows();
  totals.scale = a.scale();
  totals.rows = system.rows();
  totals.r = system.r.read();
  totals.weight = a.weight();
  totals.x = system.x().read();
  exec.run(totals, system.rows(), system.scalars().into(0));
  const Scalars::Values sums = system.scalars().read(0, 2);
  return sums[0] > 0 ? sums[0] / sums[1] : 0;
}

template <class Real>
double bound_on_imbalance(Executor &exec, const ScaledOperator<Real> &a, LinearSystem &system) {
  LeastFlow<Real> totals{};
  totals.row_sum = a.row_sum();
  totals.scale = a.scale();
  totals.r = system.r.read();
  totals.weight = a.weight();
  totals.b = system.b.read();
  totals.x = system.x().read();
  exec.run(totals, system.rows(), system.scalars().into(0));
  const Scalars::Values sums = system.scalars().read(0, 2);
  return sums[0] > 0 ? sums[0] / sums[1] : 0;
}

template Audit audit(Executor &, const ScaledOperator<float> &, LinearSystem &, double);
template Audit audit(Executor &, const ScaledOperator<double> &, LinearSystem &, double);
template double cancellation(Executor &, const ScaledOperator<float> &, LinearSystem &, double);
template double cancellation(Executor &, const ScaledOperator<double> &, LinearSystem &, double);
template bool relax_held_rows(Executor &, const ScaledOperator<float> &, LinearSystem &, double *);
template bool relax_held_rows(Executor &, const ScaledOperator<double> &, LinearSystem &, double *);
template Norms measure_rhs(Executor &, const ScaledOperator<float> &, LinearSystem &);
template Norms measure_rhs(Executor &, const ScaledOperator<double> &, LinearSystem &);
template double imbalance(Executor &, ScaledOperator<float> &, LinearSystem &);
template double imbalance(Executor &, ScaledOperator<double> &, LinearSystem &);
template double bound_on_imbalance(Executor &, const ScaledOperator<float> &, LinearSystem &);
template double bound_on_imbalance(Executor &, const ScaledOperator<double> &, LinearSystem &);

}  // namespace dpcg
