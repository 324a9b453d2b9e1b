#include "matrix/general_matrix.hpp"

#include "exec/vector_ops.hpp"
#include "matrix/reach.hpp"
#include "rows/row_sample.hpp"

namespace dpcg {

template <class Real>
GeneralMatrix<Real>::GeneralMatrix(Executor &exec)
    : exec_(exec),
      offset_(exec),
      long_start_(exec),
      long_column_(exec),
      band_(exec),
      long_value_(exec),
      long_result_(exec),
      rest_(exec),
      boundary_(exec) {}

template <class Real>
GeneralMatrix<Real>::GeneralMatrix(Executor &exec, const RowSource &source) : GeneralMatrix(exec) {
  const Index n = source.rows.size();
  offsets_ = sample_rows(source).offsets;
  const std::size_t stride = band_stride(n);
  offset_.assign(offsets_);
  band_.shape(stride * offsets_.size());
  Real *band = band_.host();
  source.each_row(0, n, [&](Index i, const CsrView &view, Index at) {
    std::size_t b = 0;
    for (PetscInt k = view.start[at]; k < view.start[at + 1]; ++k) {
      while (b < offsets_.size() && offsets_[b] < view.column[k] - i) ++b;
      if (b < offsets_.size() && offsets_[b] == view.column[k] - i)
        band[b * stride + i] = static_cast<Real>(view.value[k]);
    }
  });
  band_.publish();
  rows_.direct = {static_cast<int>(offsets_.size()), offset_.data(), band_.data(), stride};
  store_irregular(source, offsets_);
}

template <class Real>
GeneralMatrix<Real>::GeneralMatrix(const GeneralMatrix &matrix, const RowSource &source) : GeneralMatrix(matrix.exec_) {
  rows_.mirrored = matrix.rows_.direct;
  std::vector<Index> banded;
  for (const Index offset : matrix.offsets_) banded.insert(banded.begin(), -offset);
  std::vector<Entry> entries;
  source.each_entry([&](Index i, PetscInt j, double a) {
    if (!source.columns.owns(j) ||
        !std::binary_search(matrix.offsets_.begin(), matrix.offsets_.end(), j - source.columns.first() - i))
      entries.push_back({j, source.rows.first() + i, a});
  });
  store_irregular(StoredRows(source.columns, source.rows, std::move(entries)), banded);
}

template <class Real>
void GeneralMatrix<Real>::store_irregular(const RowSource &source, const std::vector<Index> &banded) {
  // From this length on, a row fills a warp or a vector register by itself, and may dwarf the others of its slice.
  constexpr std::size_t long_row = 64;
  const Index n = source.rows.size();
  EntryLists<Real> rest(1);
  std::vector<Index> start{0}, column;
  std::vector<double> value;
  Index bandwidth = banded.empty() ? 0 : std::max(std::abs(banded.front()), std::abs(banded.back()));
  source.each_row(0, n, [&](Index i, const CsrView &view, Index at) {
    const std::size_t before = rest[0].size();
    for (PetscInt k = view.start[at]; k < view.start[at + 1]; ++k) {
      const auto j = static_cast<Index>(view.column[k]);
      if (view.value[k] == 0 || std::binary_search(banded.begin(), banded.end(), j - i)) continue;
      rest[0].push_back({i, j, static_cast<Real>(view.value[k])});
      bandwidth = std::max(bandwidth, std::abs(j - i));
    }
    if (rest[0].size() - before >= long_row) {
      for (std::size_t k = before; k < rest[0].size(); ++k) {
        column.push_back(rest[0][k].column);
        value.push_back(rest[0][k].value);
      }
      rest[0].resize(before);
    }
    start.push_back(static_cast<Index>(column.size()));
  });
  rest_.assign(n, rest);
  if (!value.empty()) {
    long_start_.assign(start);
    long_column_.assign(column);
    long_value_.assign(value);
    long_result_.shape(n);
  }
  rows_.rest = rest_.view();
  rows_.columns = source.columns.size();
  boundary_.connect(source);
  boundary_.assign(source);
  reach_ = n == rows_.columns ? reach_of_band(n, bandwidth) : Reach{n, 0, 0};
  entries_ = static_cast<double>(banded.size() * n + rest_.entries() + value.size() + boundary_.entries());
}

template <class Real>
void GeneralMatrix<Real>::apply(double factor, const Real *x, const Real *base, Real *y, Sums sums) {
  Halo *halo = boundary_.halo();
  const bool complete = halo == nullptr && long_value_.size() == 0;
  if (halo) halo->begin(x);
  const VectorOps<Real> vectors(exec_, reach_);
  GeneralProduct<Real> short_rows{};
  short_rows.rows = rows_;
  short_rows.factor = static_cast<Real>(factor);
  short_rows.x = x;
  short_rows.base = base;
  short_rows.y = y;
  exec_.sweep(short_rows, reach_, complete ? sums : Sums{});
  if (long_value_.size() > 0) {
    RowSums<Real> long_rows{};
    long_rows.terms = long_value_.size();
    long_rows.start = long_start_.data();
    long_rows.column = long_column_.data();
    long_rows.value = long_value_.data();
    long_rows.x = x;
    long_rows.y = long_result_;
    exec_.run(long_rows, reach_.rows);
    vectors.add(y, factor, long_result_);
  }
  boundary_.finish_product(factor, y);
  if (!complete && sums.at != nullptr) vectors.dot(sums, y, y);
  exec_.log_flops(2 * entries_);
}

template class GeneralMatrix<float>;
template class GeneralMatrix<double>;

}  // namespace dpcg
