#include "matrix/merged_triangle.hpp"

#include "exec/parallel.hpp"

namespace dpcg {
namespace {

/// Merges consecutive slices, and keeps them one after the other.
template <class Real>
class SliceMerger {
 public:
  SliceMerger(const Slices<Real> &lower, const Index *label, Index count)
      : lower_(lower), label_(label), last_row_(count + 1, -1), place_(count + 1) {}

  /// Appends the slice of the rows [begin, end), and returns its width. Padding has the label -1.
  Index append(Index begin, Index end) {
    const std::size_t room = lower_.end_place(begin) - lower_.first_place(begin);
    if (label_of_place_.size() < room) {
      label_of_place_.resize(room, -1);
      sum_.resize(room);
    }
    Index width = 0;
    for (Index i = begin; i < end; ++i) width = std::max(width, merge_row(i, i - begin));
    const std::size_t used = static_cast<std::size_t>(width) << lower_.shift;
    column.insert(column.end(), label_of_place_.data(), label_of_place_.data() + used);
    value.insert(value.end(), sum_.data(), sum_.data() + used);
    std::fill_n(label_of_place_.data(), used, -1);
    std::fill_n(sum_.data(), used, Real{0});
    return width;
  }

  std::vector<Index> column;
  std::vector<Real> value;

 private:
  /// No processor could predict whether a label is new, so arithmetic picks its place.
  Index merge_row(Index i, Index lane) {
    const Slices<Real> lower = lower_;
    const Index *label = label_;
    Index *last_row = last_row_.data() + 1;
    Index *place = place_.data() + 1;
    Index *label_of_place = label_of_place_.data();
    Real *sum = sum_.data();
    const Index height = 1 << lower.shift;
    Index next = lane;
    lower.places(i, [&](std::size_t k) DPCG_LAMBDA {
      const Real a = lower.value[k];
      if (a == 0) return;
      const Index g = label[lower.column[k]];
      const Index is_new = std::exchange(last_row[g], i) != i ? -1 : 0;
      const Index at = place[g] + ((next - place[g]) & is_new);
      next += height & is_new;
      place[g] = at;
      label_of_place[at] = g;
      sum[at] += a;
    });
    return next >> lower.shift;
  }

  Slices<Real> lower_;
  const Index *label_;
  std::vector<Index> last_row_, place_, label_of_place_;
  std::vector<Real> sum_;
};

}  // namespace

// A device would have to fetch the matrix for each new set of values.
template <class Real>
bool MergedTriangle<Real>::pays(const SplitMatrix<Real> &matrix) {
  // In one triangle. With 7 it takes a third more memory, and pays for its set-up only after 15 iterations.
  constexpr double long_row = 10;
  return matrix.executor().on_host() && matrix.numbering() != nullptr && matrix.symmetric() &&
         matrix.sliced_entries() >= long_row * matrix.size();
}

template <class Real>
MergedTriangle<Real>::MergedTriangle(const SplitMatrix<Real> &matrix, const Mirrored<Index> &label, Index count)
    : matrix_(matrix), label_(label), count_(count), rows_(matrix.executor()), columns_(matrix.executor()) {
  refresh();
}

template <class Real>
void MergedTriangle<Real>::refresh() {
  matrix_.executor().flush();
  merge();
  transpose();
}

template <class Real>
void MergedTriangle<Real>::merge() {
  const Slices<Real> lower = matrix_.rows(Side::Host).lower;
  const Index n = matrix_.size();
  const Index slices = ((n - 1) >> lower.shift) + 1;
  SliceShape shape{std::vector<Index>(slices), 0};
  std::vector<SliceMerger<Real>> parts(threads_for(matrix_.executor(), n), {lower, label_.host(), count_});
  in_parts(matrix_.executor(), static_cast<int>(parts.size()), slices, [&](int part, Index begin, Index end) {
    const auto places = static_cast<std::size_t>(lower.start[end] - lower.start[begin]) << lower.shift;
    parts[part].column.reserve(places);
    parts[part].value.reserve(places);
    for (Index s = begin; s < end; ++s)
      shape.width[s] = parts[part].append(s << lower.shift, std::min(n, (s + 1) << lower.shift));
  });
  rows_.shape(shape);
  Index *column = rows_.columns().host();
  Real *value = rows_.values().host();
  for (const SliceMerger<Real> &part : parts) {
    column = std::copy(part.column.begin(), part.column.end(), column);
    value = std::copy(part.value.begin(), part.value.end(), value);
  }
  rows_.publish();
}

/// Window by window, so that the rows being filled stay in the cache.
template <class Real>
void MergedTriangle<Real>::transpose() {
  const Slices<Real> merged = rows_.view(Side::Host);
  const Index height = 1 << merged.shift;
  std::vector<Index> lengths(count_ + 1);
  Index *length = lengths.data() + 1;
  for (std::size_t k = 0, places = rows_.columns().size(); k < places; ++k) ++length[merged.column[k]];
  SliceShape shape{std::vector<Index>((count_ >> merged.shift) + 1), 0};
  for (Index g = 0; g < count_; ++g)
    shape.width[g >> merged.shift] = std::max(shape.width[g >> merged.shift], length[g]);
  shape.entries = std::accumulate(length, length + count_, std::size_t{0});
  // A last slice takes the entries without an aggregate, all in one place.
  shape.width.push_back(1);
  columns_.shape(shape);

  const Slices<Real> target = columns_.view(Side::Host);
  Index *row = columns_.columns().host();
  Real *value = columns_.values().host();
  std::vector<std::size_t> places(count_ + 1, columns_.columns().size() - 1);
  std::size_t *next = places.data() + 1;
  for (Index g = 0; g < count_; ++g) next[g] = target.first_place(g);
  const auto scatter = [&](Index begin, Index end) {
    for (Index first = (begin + height - 1) & -height; first < end; first += height) {
      for (std::size_t k = merged.first_place(first), last = merged.end_place(first); k < last; ++k) {
        const Index g = merged.column[k];
        const std::size_t at = next[g];
        row[at] = first + static_cast<Index>(k & (height - 1));
        value[at] = merged.value[k];
        next[g] = at + (g >= 0 ? height : 0);
      }
    }
  };
  for (Index window = 0; window < windows_of(matrix_.size()); ++window)
    matrix_.windows(Side::Host).each_piece(window, scatter);
  for (Index g = 0; g < count_; ++g) {
    for (std::size_t k = next[g], end = target.end_place(g); k < end; k += height) {
      row[k] = 0;
      value[k] = 0;
    }
  }
  columns_.publish();
}

template <class Real>
void MergedTriangle<Real>::restrict_residual(const Real *y, const Real *base, Real *coarse) const {
  GeneralProduct<Real> kernel{};
  kernel.rows.rest = columns_.view();
  kernel.factor = -1;
  kernel.x = y;
  kernel.base = base;
  kernel.y = coarse;
  matrix_.executor().run(kernel, count_);
  matrix_.executor().log_flops(2.0 * static_cast<double>(columns_.entries()));
}

template class MergedTriangle<float>;
template class MergedTriangle<double>;

}  // namespace dpcg
