#include "spaces/floating.hpp"

#include <cmath>

namespace dpcg {

template <class Real>
FloatingRegions::FloatingRegions(const SplitMatrix<Real> &matrix)
    : layout_(matrix.domain().layout), floats_(matrix.size(), true) {
  const Index n = matrix.size();
  const SplitRows<Real> a = matrix.rows(Side::Host);
  const BoundaryRows<Real> boundary = matrix.boundary().view(Side::Host);
  const Index *boundary_end = boundary.row + matrix.boundary().rows();
  const auto one = [] { return 1.0; };
  const auto edges = [&](Index i, auto visit) {
    a.entries(i, [&](Index j, Real /*value*/) { visit(j, one); });
    const Index *row = std::lower_bound(boundary.row, boundary_end, i);
    if (row == boundary_end || *row != i) return;
    for (Index k = boundary.start[row - boundary.row]; k < boundary.start[row - boundary.row + 1]; ++k)
      visit(n + boundary.column[k], one);
  };
  root_ = find_components(layout_, matrix.boundary().halo(), edges).root;

  std::vector<PetscInt> ids;
  std::unique_copy(root_.begin(), root_.end(), std::back_inserter(ids));
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  for (const PetscInt root : root_)
    region_.push_back(static_cast<Index>(std::lower_bound(ids.begin(), ids.end(), root) - ids.begin()));
  roots_ = std::make_unique<Halo>(matrix.executor(), layout_, std::move(ids));

  std::vector<double> leak(n);
  for (Index i = 0; i < n; ++i) leak[i] = std::abs(a.row_sum[i]);
  leak = totals(leak);
  for (Index i = 0; i < n; ++i) floats_[i] = leak[i] == 0;
}

template FloatingRegions::FloatingRegions(const SplitMatrix<float> &);
template FloatingRegions::FloatingRegions(const SplitMatrix<double> &);

void FloatingRegions::judge_by(const std::vector<double> &image, const std::vector<double> &typical) {
  constexpr double rounding = 1e-14;
  std::vector<double> excess(image.size());
  for (std::size_t i = 0; i < image.size(); ++i) excess[i] = std::abs(image[i]) - rounding * std::abs(typical[i]);
  floats_.assign(floats_.size(), true);
  excess = totals(excess);
  for (std::size_t i = 0; i < image.size(); ++i) floats_[i] = excess[i] <= 0;
}

std::vector<double> FloatingRegions::totals(const std::vector<double> &values) const {
  std::vector<double> mine(roots_->size()), result(layout_.size());
  for (Index i = 0; i < layout_.size(); ++i) mine[region_[i]] += values[i];
  roots_->add_on_host(mine, result.data());
  mine = roots_->fetch([&](Index i) { return result[i]; });
  for (Index i = 0; i < layout_.size(); ++i) result[i] = floats_[i] ? mine[region_[i]] : 0;
  return result;
}

void FloatingRegions::balance(std::vector<double> &values, const std::vector<double> &share) const {
  const std::vector<double> excess = totals(values);
  const std::vector<double> shares = totals(share);
  for (Index i = 0; i < layout_.size(); ++i)
    if (shares[i] > 0) values[i] -= excess[i] * share[i] / shares[i];
}

}  // namespace dpcg
