#include "solve/diagnosis.hpp"

#include <cmath>

namespace dpcg {
namespace {

/// A number in [1, 2) that looks random.
double scrambled(PetscInt key) {
  constexpr double golden = 0.6180339887498949;
  return 1 + std::fmod(golden * static_cast<double>(key), 1.0);
}

std::vector<double> stored_entries(const LinearSystem &system, Vec vector) {
  const ReadEntries entries(vector);
  std::vector<double> given(system.rows());
  for (Index i = 0; i < system.rows(); ++i) given[i] = entries[i];
  return system.arrangement().stored(std::move(given));
}

/// The operator's product with the vector of the entries value(i). Both are in the stored order.
template <class Value>
std::vector<double> product_with(LinearSystem &system, Value value) {
  const Owned<Vec> x = duplicate(system.b.vec());
  const Owned<Vec> image = duplicate(x);
  std::vector<double> argument(system.rows());
  for (Index i = 0; i < system.rows(); ++i) argument[i] = value(i);
  argument = system.arrangement().given(std::move(argument));
  {
    const WriteEntries entries(x);
    for (Index i = 0; i < system.rows(); ++i) entries[i] = argument[i];
  }
  check(MatMult(system.matrix(), x, image));
  return stored_entries(system, image);
}

}  // namespace

template <class Real>
std::unique_ptr<FloatingRegions> floating_regions(ScaledOperator<Real> &a, LinearSystem &system) {
  if (!a.has_system()) return nullptr;
  auto regions = std::make_unique<FloatingRegions>(a.entries());
  if (!a.has_entries()) {
    const PetscInt first = a.domain().layout.first();
    const std::vector<double> image = product_with(system, [&](Index i) { return scrambled(regions->component(i)); });
    regions->judge_by(image, product_with(system, [&](Index i) { return scrambled(first + i); }));
  }
  return regions->any() ? std::move(regions) : nullptr;
}

// On each floating region the weights are a left null vector of A. The part of b along it stays in every residual.
template <class Real>
OutsideRange outside_range(ScaledOperator<Real> &a, LinearSystem &system, Vec vector) {
  const std::unique_ptr<FloatingRegions> regions = a.is_symmetric() ? floating_regions(a, system) : nullptr;
  if (!regions) return {};
  const Index n = system.rows();
  const std::vector<double> entries = stored_entries(system, vector);
  std::vector<double> source(n), size(n), squares(n);
  for (Index i = 0; i < n; ++i) {
    const double weight = a.host_weight(i);
    source[i] = weight * entries[i];
    size[i] = weight * weight;
    squares[i] = entries[i] * entries[i];
  }
  std::vector<PetscInt> given_number(n);
  std::iota(given_number.begin(), given_number.end(), a.domain().layout.first());
  given_number = system.arrangement().stored(std::move(given_number));
  source = regions->totals(source);
  size = regions->totals(size);
  squares = regions->totals(squares);
  double outside = 0, floating = 0, worst = 0, worst_row = 0;
  for (Index i = 0; i < n; ++i) {
    if (!regions->leads(i)) continue;
    const double part = source[i] * source[i] / size[i];
    outside += part;
    floating += squares[i];
    if (part <= worst) continue;
    worst = part;
    worst_row = static_cast<double>(given_number[i]);
  }
  const Communicator &comm = system.comm();
  const auto row = static_cast<PetscInt>(comm.max(worst == comm.max(worst) ? worst_row : 0));
  return {std::sqrt(comm.sum(outside)), std::sqrt(comm.sum(floating)), row};
}

template <class Real>
std::optional<Refusal> inconsistency(ScaledOperator<Real> &a, LinearSystem &system, double tolerance) {
  constexpr double rounding = 1e-12;
  const OutsideRange outside = outside_range(a, system, system.b.vec());
  if (outside.norm <= std::max(system.as_two_norm(tolerance), rounding * outside.within)) return std::nullopt;
  // The weights are a left null vector only as nearly as the matrix is symmetric. If they are one, no x lowers that
  // part.
  const bool has_iterate = a.has_entries() && !system.solution_is_zero();
  if (has_iterate && outside_range(a, system, system.residual_by_mat_mult()).norm < outside.norm / 2)
    return std::nullopt;
  const double norm = norm_of(system.b.vec());
  const char *weighted = a.form().rescaled ? ", weighted by the left null vector," : "";
  Refusal refusal(KSP_DIVERGED_BREAKDOWN,
                  text("The system is singular and inconsistent: the right-hand side", weighted,
                       " does not sum to zero over the sealed region that holds row ", outside.row,
                       ", so no residual can be below ", outside.norm / norm,
                       " of its norm. Remove that sum from it, for instance with MatSetTransposeNullSpace()"));
  refusal.is_diagnosis = true;
  return refusal;
}

template std::unique_ptr<FloatingRegions> floating_regions(ScaledOperator<float> &, LinearSystem &);
template std::unique_ptr<FloatingRegions> floating_regions(ScaledOperator<double> &, LinearSystem &);
template OutsideRange outside_range(ScaledOperator<float> &, LinearSystem &, Vec);
template OutsideRange outside_range(ScaledOperator<double> &, LinearSystem &, Vec);
template std::optional<Refusal> inconsistency(ScaledOperator<float> &, LinearSystem &, double);
template std::optional<Refusal> inconsistency(ScaledOperator<double> &, LinearSystem &, double);

}  // namespace dpcg
