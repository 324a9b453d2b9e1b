#include "systems/coloured/coloured_matrix.hpp"

#include "exec/parallel.hpp"

namespace dpcg {

/// Each entry goes straight to its place in the slices, window by window.
template <class Real>
bool ColouredMatrix<Real>::fill_on_host(const RowWriter<Real> &rows) {
  const Index n = this->size();
  Csr scratch;
  const CsrView view = rows.source.own(0, n, scratch);
  lower_.shape(numbering_->lower_shape);
  upper_.shape(numbering_->upper_shape);
  const Windows windows = numbering_->windows(Side::Host);
  const int parts = threads_for(exec_, n);
  std::vector<char> is_mild(parts);
  in_parts(exec_, parts, windows_of(n), [&](int part, Index begin, Index end) {
    RowWriter<Real> writer = rows;
    for (Index window = begin; window < end; ++window) {
      int colour = 0;
      windows.each_piece(window, [&](Index from, Index to) {
        fill_piece(writer, view, from, to, colour);
        ++colour;
      });
    }
    is_mild[part] = writer.is_mild ? 1 : 0;
  });
  lower_.publish();
  upper_.publish();
  return std::count(is_mild.begin(), is_mild.end(), 0) == 0;
}

/// The rows [begin, end) of a colour, whose only entries in that colour are on the diagonal or the band. No processor
/// could predict the triangle of an entry, so arithmetic picks it. Padding of the lower triangle points into the first
/// colour, which a forward sweep has done before it reads any entry.
template <class Real>
__attribute__((noinline)) void ColouredMatrix<Real>::fill_piece(RowWriter<Real> &writer, const CsrView rows,
                                                                Index begin, Index end, int colour) {
  constexpr Index ahead = 8;
  const Index *order = numbering_->order.host();
  const Index *place = numbering_->place.host();
  const Slices<Real> below = lower_.view(Side::Host);
  const Slices<Real> above = upper_.view(Side::Host);
  const std::array<Index *, 2> column = {upper_.columns().host(), lower_.columns().host()};
  const std::array<Real *, 2> value = {upper_.values().host(), lower_.values().host()};
  const std::size_t height = std::size_t{1} << below.shift;
  const Index colour_begin = numbering_->colour_start.host()[colour];
  const Index colour_end = numbering_->colour_start.host()[colour + 1];
  const Index bands = numbering_->has_lines() ? 1 : 0;
  Real *band = band_.host();
  const char *fixed = writer.weighting.fixed;
  const auto pad = [&](int triangle, std::size_t from, std::size_t to, Index spare) DPCG_LAMBDA {
    for (std::size_t k = from; k < to; k += height) {
      column[triangle][k] = spare;
      value[triangle][k] = 0;
    }
  };
  for (Index p = begin; p < end; ++p) {
    __builtin_prefetch(rows.start + order[std::min(p + 2 * ahead, end - 1)]);
    rows.prefetch_row(order[std::min(p + ahead, end - 1)]);
    const Index i = order[p];
    const double scale = writer.scale_of(p);
    std::size_t left = below.first_place(p);
    std::size_t right = above.first_place(p);
    double diagonal = 0;
    OffDiagonal totals;
    const Index unsliced_begin = std::min(colour_begin, p - bands);
    const auto unsliced_rows = static_cast<std::uint32_t>(std::max(colour_end, p + 1 + bands) - unsliced_begin);
    if (bands > 0) band[p] = 0;
    for (std::ptrdiff_t k = rows.start[i], last = rows.start[i + 1]; k < last; ++k) {
      const Index q = place[rows.column[k]];
      double a = scale * rows.value[k];
      if (__builtin_expect(fixed != nullptr, 0) && fixed[q] != 0 && q != p) a = 0;
      if (static_cast<std::uint32_t>(q - unsliced_begin) < unsliced_rows) {
        if (q == p) diagonal = a;
        if (q != p) totals.add(a);
        if (q < p && bands > 0) band[p] = static_cast<Real>(a);
        continue;
      }
      totals.add(a);
      const std::size_t is_left = q < p ? 1 : 0;
      const std::size_t mask = -is_left;
      const std::size_t at = right + ((left - right) & mask);
      column[is_left][at] = q;
      value[is_left][at] = static_cast<Real>(a);
      left += height & mask;
      right += height & ~mask;
    }
    pad(1, left, below.end_place(p), colour_begin == 0 ? p : 0);
    pad(0, right, above.end_place(p), p);
    if (writer.source.ghost.start != nullptr) writer.add_ghosts(i, scale, totals);
    writer.store_diagonal(p, diagonal, totals);
  }
}

template <class Real>
const Real *ColouredMatrix<Real>::less_boundary_flux(const Real *r, const Real *z, Real *work) const {
  Halo *halo = this->boundary().halo();
  if (halo == nullptr) return r;
  halo->begin(z);
  this->vectors().copy(work, r);
  this->boundary().finish_flux(-1, z, work, nullptr);
  return work;
}

template class ColouredMatrix<float>;
template class ColouredMatrix<double>;

}  // namespace dpcg
