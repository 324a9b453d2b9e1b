#include "deflation/space.hpp"
#include "exec/parallel.hpp"
#include "exec/scalars.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Adds up the entries of one coarse row by column.
class RowAccumulator {
 public:
  explicit RowAccumulator(Index columns) : value_(columns + 1), seen_(columns + 1), column_(columns + 2) {}

  /// Column -1 collects what goes to rows outside every aggregate.
  void add(Index column, double a) {
    column_[length_] = column;
    length_ += seen_[column + 1] == 0 ? 1 : 0;
    seen_[column + 1] = 1;
    value_[column + 1] += a;
  }
  /// Appends the row, with `row_sum` on its diagonal, and clears it. Couplings within the aggregate cancel. Those to
  /// rows outside every aggregate act like a Dirichlet boundary.
  void emit(Index row, double row_sum, Csr &rows) {
    add(row, 0);
    value_[row + 1] = row_sum - value_[0];
    std::sort(column_.begin(), column_.begin() + length_);
    for (Index k = 0; k < length_; ++k) {
      const Index column = column_[k];
      if (column == row || (column >= 0 && value_[column + 1] != 0)) rows.add(column, value_[column + 1]);
      value_[column + 1] = 0;
      seen_[column + 1] = 0;
    }
    rows.end_row();
    length_ = 0;
  }

 private:
  std::vector<double> value_;
  std::vector<Index> seen_, column_;
  Index length_ = 0;
};

}  // namespace

template <class Real>
AggregateSpace<Real>::AggregateSpace(const SymmetricMatrix<Real> &matrix)
    : aggregates(matrix.executor()), matrix_(matrix), exec_(matrix.executor()), start_(exec_), member_(exec_) {}

template <class Real>
void AggregateSpace<Real>::list_members() {
  const Index n = matrix_.size(), *label = aggregates.label.host();
  std::vector<Index> next(aggregates.count + 2);
  for (Index i = 0; i < n; ++i) ++next[label[i] + 1];
  // Rows outside every aggregate come first in the list, and no aggregate's range includes them.
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0);
  start_.assign({next.begin() + 1, next.end()});
  member_.shape(n);
  Index *member = member_.host();
  for (Index i = 0; i < n; ++i) member[next[label[i] + 1]++] = i;
  member_.publish();
  aggregates.label.publish();
}

template <class Real>
std::unique_ptr<RowSource> AggregateSpace<Real>::galerkin(bool keep_image) {
  const Logged logged(Event::Galerkin);
  list_members();
  const Layout coarse(matrix_.team(), aggregates.count);
  const Index *label = aggregates.label.host(), *start = start_.host(), *member = member_.host();

  std::vector<double> ghost_label, grounded(aggregates.count);
  std::vector<Entry> crossing;
  if (const Halo *halo = matrix_.boundary().halo()) {
    ghost_label = halo->fetch([&](Index i) { return label[i] < 0 ? -1 : coarse.first() + label[i]; });
    matrix_.boundary().each([&](Index i, Index ghost, Real a) {
      if (label[i] < 0) return;
      if (ghost_label[ghost] < 0) grounded[label[i]] -= a;
      if (ghost_label[ghost] >= 0) crossing.push_back({label[i], static_cast<PetscInt>(ghost_label[ghost]), a});
    });
  }

  std::vector<Csr> parts(threads_for(exec_, matrix_.size()));
  in_parts(static_cast<int>(parts.size()), aggregates.count, [&](int part, Index begin, Index end) {
    const SymmetricRows<Real> a = matrix_.rows(Side::Host);
    RowAccumulator row(aggregates.count);
    Csr rows;
    rows.column.reserve(static_cast<std::size_t>(end - begin) * 9);
    rows.value.reserve(rows.column.capacity());
    for (Index g = begin; g < end; ++g) {
      double row_sum = grounded[g];
      for (Index m = start[g]; m < start[g + 1]; ++m) {
        row_sum += a.row_sum[member[m]];
        a.entries(member[m], [&](Index j, Real value) DPCG_LAMBDA {
          if (label[j] != g) row.add(label[j], value);
        });
      }
      row.emit(g, row_sum, rows);
    }
    parts[part] = std::move(rows);
  });
  for (std::size_t part = 1; part < parts.size(); ++part) parts[0].append(parts[part]);

  auto result = std::make_unique<StoredRows>(coarse, coarse, std::move(parts[0]), compress(crossing, aggregates.count));
  result->holds_row_sums = true;
  this->image_.reset();
  if (keep_image) store_image(coarse, ghost_label);
  log_flops(2 * matrix_.triangle_entries());
  return result;
}

template <class Real>
void AggregateSpace<Real>::store_image(const Layout &coarse, const std::vector<double> &ghost_label) {
  const SymmetricRows<Real> a = matrix_.rows(Side::Host);
  const Index *label = aggregates.label.host();
  const PetscInt first_row = matrix_.domain().layout.first();
  const auto column_of = [&](Index i) { return label[i] < 0 ? -1 : coarse.first() + label[i]; };
  std::vector<Entry> entries;
  const auto add = [&](Index i, PetscInt column, double value) {
    if (column >= 0 && value != 0) entries.push_back({first_row + i, column, value});
  };
  const auto couple = [&](Index i, PetscInt column, double value) {
    if (column == column_of(i)) return;
    add(i, column, value);
    add(i, column_of(i), -value);
  };
  for (Index i = 0; i < matrix_.size(); ++i) {
    add(i, column_of(i), a.row_sum[i]);
    a.entries(i, [&](Index j, Real value) { couple(i, column_of(j), value); });
  }
  matrix_.boundary().each(
      [&](Index i, Index ghost, Real value) { couple(i, static_cast<PetscInt>(ghost_label[ghost]), value); });
  this->image_ = std::make_unique<GeneralMatrix<Real>>(exec_, StoredRows(matrix_.domain().layout, coarse, std::move(entries)));
}

template <class Real>
void AggregateSpace<Real>::refresh_galerkin(SymmetricMatrix<Real> &galerkin) {
  const Scalars misfits(exec_, Team());
  exec_.run(GalerkinRows<Real>{{}, matrix_.rows(), galerkin.rows(), aggregates.label.data(), start_.data(), member_.data()},
            aggregates.count, misfits.into(0));
  if (misfits.read()[0] > 0) throw StalePattern();
}

template <class Real>
void AggregateSpace<Real>::restrict_to(const Real *r, Real *coarse) {
  exec_.run(Restrict<Real>{{{}, member_.size()}, start_.data(), member_.data(), r, coarse}, aggregates.count);
  log_flops(matrix_.size());
}

template <class Real>
void AggregateSpace<Real>::prolong(const Real *e, Real *z) {
  exec_.sweep(Prolong<Real>{{}, aggregates.label.data(), e, z}, matrix_.domain().reach);
  log_flops(matrix_.size());
}

template class AggregateSpace<float>;
template class AggregateSpace<double>;

}  // namespace dpcg
