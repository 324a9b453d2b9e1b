#include "spaces/galerkin_routes.hpp"

#include "spaces/galerkin.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// In this order, the rows of E that are searched stay in the cache.
template <class Real, class Visit>
void each_row_by_windows(const SplitMatrix<Real> &matrix, Visit visit) {
  const Windows windows = matrix.windows(Side::Host);
  for (Index window = 0; window < windows.count; ++window) {
    windows.each_piece(window, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) visit(i);
    });
  }
}

}  // namespace

template <class Real>
GalerkinRoutes<Real>::GalerkinRoutes(const SplitMatrix<Real> &matrix, const Aggregates &aggregates,
                                     SplitMatrix<Real> &galerkin)
    : matrix_(matrix),
      aggregates_(aggregates),
      galerkin_(galerkin),
      target_(galerkin.as_target()),
      band_entries_(static_cast<Index>(target_.rows.bands * target_.rows.stride)),
      entries_(band_entries_ + static_cast<Index>(target_.rows.lower.size(galerkin.size()))),
      of_band_(matrix.executor()),
      of_slice_(matrix.executor()),
      mirror_(matrix.executor()) {
  matrix.executor().flush();
  route_bands();
  if (matrix.numbering() != nullptr) route_slices();
  find_mirrors();
}

/// In the lower triangle of E. Only its value tells an entry from padding.
template <class Real>
Index GalerkinRoutes<Real>::place_of_entry(Index row, Index column) const {
  const SplitRows<Real> &e = target_.rows;
  if (const int k = e.band_at(row - column); k >= 0) return static_cast<Index>(k * e.stride) + row;
  if (e.lower.start == nullptr) return nowhere();
  const Index height = 1 << e.lower.shift;
  const auto end = static_cast<Index>(e.lower.end_place(row));
  auto k = static_cast<Index>(e.lower.first_place(row));
  while (k < end && e.lower.column[k] != column) k += height;
  return k < end && e.lower.value[k] != 0 ? band_entries_ + k : nowhere();
}

template <class Real>
Index GalerkinRoutes<Real>::route(Index i, Index j) const {
  const Index *label = aggregates_.label.host();
  const Index g = std::max(label[i], label[j]);
  const Index h = std::min(label[i], label[j]);
  if (g == h) return within();
  const Index p = target_.place(g);
  if (h < 0) return ground(p);
  const Index q = target_.place(h);
  return place_of_entry(std::max(p, q), std::min(p, q));
}

template <class Real>
void GalerkinRoutes<Real>::route_bands() {
  const std::vector<Index> &offsets = matrix_.offsets();
  const Index n = matrix_.size();
  of_band_.reserve(offsets.size() * n);
  Index *next = of_band_;
  for (const Index offset : offsets)
    for (Index i = 0; i < n; ++i) *next++ = i < offset ? within() : route(i, i - offset);
}

template <class Real>
void GalerkinRoutes<Real>::route_slices() {
  const Slices<Real> lower = matrix_.lower_slices(Side::Host);
  of_slice_.reserve(lower.size(matrix_.size()));
  std::fill_n(of_slice_.data(), of_slice_.size(), within());
  each_row_by_windows(matrix_, [&](Index i) {
    lower.places(i, [&](std::size_t k) { of_slice_.data()[k] = route(i, lower.column[k]); });
  });
}

template <class Real>
void GalerkinRoutes<Real>::find_mirrors() {
  const Slices<Real> upper = target_.rows.upper;
  mirror_.reserve(upper.size(galerkin_.size()));
  std::fill_n(mirror_.data(), mirror_.size(), nowhere());
  each_row_by_windows(galerkin_, [&](Index i) {
    upper.places(i, [&](std::size_t k) {
      if (upper.value[k] != 0) mirror_.data()[k] = place_of_entry(upper.column[k], i);
    });
  });
}

template <class Real>
void GalerkinRoutes<Real>::add_up(Real *sum) const {
  const SplitRows<Real> a = matrix_.rows(Side::Host);
  const InnerResistance<Real> inner = inner_resistance(matrix_, aggregates_, Side::Host);
  const Index n = matrix_.size();
  const Index *route = of_band_;
  for (int k = 0; k < a.bands; ++k, route += n) {
    const Real *band = a.band + k * a.stride;
    for (Index i = a.offset[k]; i < n; ++i)
      if (route[i] != within()) sum[route[i]] += inner.coupling(Row{i}, a.offset[k], band[i]);
  }
  route = of_slice_;
  if (inner.depth == 0) {
    for (std::size_t k = 0, places = of_slice_.size(); k < places; ++k) sum[route[k]] += a.lower.value[k];
  } else {
    for (Index i = 0; i < n; ++i)
      a.lower.places(
          i, [&](std::size_t k) { sum[route[k]] += inner.coupling(Row{i}, i - a.lower.column[k], a.lower.value[k]); });
  }
  for (Index i = 0; i < n; ++i)
    if (a.row_sum[i] != 0 && inner.label[i] >= 0)
      sum[ground(target_.place(inner.label[i]))] -= inner.row_sum(Row{i}, a.row_sum[i]);
}

template <class Real>
bool GalerkinRoutes<Real>::store(const Real *sum) const {
  const SplitRows<Real> &e = target_.rows;
  std::copy(sum, sum + band_entries_, writable(e.band));
  std::copy(sum + band_entries_, sum + entries_, writable(e.lower.value));
  std::transform(mirror_.data(), mirror_.data() + mirror_.size(), writable(e.upper.value),
                 [&](Index place) { return sum[place]; });
  bool is_mild = true;
  for (Index i = 0; i < galerkin_.size(); ++i) {
    OffDiagonal others;
    e.each_value(Row{i}, [&](Real value) { others.add(value); });
    is_mild = target_.diagonal.store(i, -sum[ground(i)], others) && is_mild;
  }
  return is_mild;
}

template <class Real>
bool GalerkinRoutes<Real>::refresh() {
  matrix_.executor().flush();
  // Without a numbering, the slices of A hold only what is not zero, so its entries may have moved.
  if (matrix_.numbering() == nullptr) route_slices();
  std::vector<Real> sum(within() + 1);
  add_up(sum.data());
  log_flops(matrix_.triangle_entries());
  return sum[nowhere()] == 0 && store(sum.data());
}

template class GalerkinRoutes<float>;
template class GalerkinRoutes<double>;

}  // namespace dpcg
