#include "aggregation/patch.hpp"

#include "plan/plan.hpp"

namespace dpcg {
namespace {

template <class Real>
std::vector<char> find_wild_rows(const SplitMatrix<Real> &matrix) {
  const SplitRows<Real> a = matrix.rows(Side::Host);
  std::vector<OffDiagonal> others(matrix.size());
  for (Index i = 0; i < matrix.size(); ++i) a.entries(i, [&](Index /*j*/, Real value) { others[i].add(value); });
  matrix.boundary().each([&](Index i, Index /*ghost*/, Real value) { others[i].add(value); });
  std::vector<char> is_wild(matrix.size());
  for (Index i = 0; i < matrix.size(); ++i)
    is_wild[i] = others[i].magnitude > mild_dominance * std::abs(a.row_sum[i] - others[i].sum) ? 1 : 0;
  return is_wild;
}

}  // namespace

/// Without the rows that they read, a solve of meshless stencils took four times as many iterations.
template <class Real>
std::optional<Aggregates> find_patch(const SplitMatrix<Real> &matrix) {
  constexpr double most_share = 0.25;
  const SplitRows<Real> a = matrix.rows(Side::Host);
  const std::vector<char> is_wild = find_wild_rows(matrix);
  std::vector<double> readers(is_wild.begin(), is_wild.end());
  for (Index i = 0; i < matrix.size(); ++i)
    if (is_wild[i] != 0) a.entries(i, [&](Index j, Real /*value*/) { ++readers[j]; });
  if (const Halo *halo = matrix.boundary().halo()) {
    std::vector<double> of_ghost(halo->size());
    matrix.boundary().each([&](Index i, Index ghost, Real /*value*/) { of_ghost[ghost] += is_wild[i]; });
    halo->add_on_host(of_ghost, readers.data());
  }

  Aggregates patch(matrix.executor());
  std::vector<Index> label(matrix.size());
  for (Index i = 0; i < matrix.size(); ++i) label[i] = readers[i] > 0 ? patch.count++ : -1;
  const double rows = matrix.comm().sum(patch.count);
  const double most =
      std::min<double>(most_cholesky_rows, most_share * static_cast<double>(matrix.domain().layout.global_size()));
  if (rows == 0 || rows > most) return std::nullopt;
  patch.label.assign(label);
  return patch;
}

template std::optional<Aggregates> find_patch(const SplitMatrix<float> &);
template std::optional<Aggregates> find_patch(const SplitMatrix<double> &);

}  // namespace dpcg
