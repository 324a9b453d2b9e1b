#include "spaces/diagonal_space.hpp"

#include "first_level/neumann_series.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Relaxes A v = 0 from v = 1.
template <class Real>
std::vector<Real> relaxed_constant(SplitMatrix<Real> &matrix) {
  // They cost about as much as twenty iterations.
  constexpr int sweeps = 50, series_order = 2;
  Executor &exec = matrix.executor();
  Buffer<Real> v(exec), zero(exec), t(exec);
  for (Buffer<Real> *vector : {&v, &zero, &t}) matrix.domain().shape(*vector);
  std::vector<Real> result(matrix.size(), 1);
  v.upload(result.data());
  NeumannSeries<Real> series(matrix, series_order, Span::Global);
  for (int sweep = 0; sweep < sweeps; ++sweep) series.postsmooth(matrix, zero, v, t, zero, {});
  v.download(result.data());
  return result;
}

}  // namespace

template <class Real>
DiagonalSpace<Real>::DiagonalSpace(SplitMatrix<Real> &matrix)
    : matrix_(matrix), v_(matrix.executor()), work_(matrix.executor()) {
  // Held rows relax to zero, but Z must be regular, and E within the range of single precision.
  constexpr double least = 1e-4;
  const Logged logged(Event::Aggregate);
  std::vector<Real> v = relaxed_constant(matrix);
  double greatest = std::numeric_limits<Real>::min();
  for (const Real entry : v) greatest = std::max<double>(greatest, std::abs(entry));
  greatest = matrix.comm().max(greatest);
  for (Real &entry : v) entry = static_cast<Real>(std::max(least, std::abs(entry) / greatest));
  v_.assign(v);
  work_.reserve(matrix.size());
}

/// Row i of E sums to v_i (A v)_i, and that product is taken in the form of SplitRows.
template <class Real>
std::unique_ptr<Rows> DiagonalSpace<Real>::galerkin(bool /*keep_image*/) {
  const Logged logged(Event::Galerkin);
  const SplitRows<Real> a = matrix_.rows(Side::Host);
  const Layout &layout = matrix_.domain().layout;
  const PetscInt first = layout.first();
  const Real *v = v_.host();
  std::vector<double> image(matrix_.size());
  std::vector<Entry> entries;
  const auto couple = [&](Index i, PetscInt column, double value, double vj) {
    entries.push_back({first + i, column, value * (v[i] * vj)});
    image[i] += value * (vj - v[i]);
  };
  for (Index i = 0; i < matrix_.size(); ++i) {
    image[i] = static_cast<double>(a.row_sum[i]) * v[i];
    a.entries(i, [&](Index j, Real value) { couple(i, first + j, value, v[j]); });
  }
  if (const Halo *halo = matrix_.boundary().halo()) {
    const std::vector<double> ghost_v = halo->fetch([&](Index i) { return v[i]; });
    const std::vector<double> ghost_column = halo->fetch([&](Index i) { return first + i; });
    matrix_.boundary().each([&](Index i, Index ghost, Real value) {
      couple(i, static_cast<PetscInt>(ghost_column[ghost]), value, ghost_v[ghost]);
    });
  }
  for (Index i = 0; i < matrix_.size(); ++i) entries.push_back({first + i, first + i, v[i] * image[i]});
  auto result = std::make_unique<StoredRows>(layout, layout, std::move(entries));
  result->holds_row_sums = true;
  return result;
}

template <class Real>
void DiagonalSpace<Real>::restrict_to(const Real *r, Real *coarse) {
  VectorOps<Real>(matrix_.executor(), matrix_.size()).multiply(coarse, v_.data(), r);
  matrix_.executor().log_flops(matrix_.size());
}

template <class Real>
void DiagonalSpace<Real>::prolong(const Real *e, Real *z) {
  const VectorOps<Real> vectors(matrix_.executor(), matrix_.size());
  vectors.multiply(work_, v_.data(), e);
  vectors.add(z, 1, work_);
  matrix_.executor().log_flops(2.0 * matrix_.size());
}

template class DiagonalSpace<float>;
template class DiagonalSpace<double>;

}  // namespace dpcg
