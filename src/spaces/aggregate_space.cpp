#include "spaces/aggregate_space.hpp"

#include "exec/scalars.hpp"
#include "spaces/galerkin.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
AggregateSpace<Real>::AggregateSpace(const SplitMatrix<Real> &matrix, Aggregates aggregates)
    : matrix_(matrix), exec_(matrix.executor()), aggregates_(std::move(aggregates)), start_(exec_), member_(exec_) {
  const Logged logged(Event::Galerkin);
  list_members();
  if (MergedTriangle<Real>::pays(matrix))
    merged_ = std::make_unique<MergedTriangle<Real>>(matrix, aggregates_.label, aggregates_.count);
}

template <class Real>
void AggregateSpace<Real>::list_members() {
  const Index n = matrix_.size();
  const Index *label = aggregates_.label.host();
  std::vector<Index> next(aggregates_.count + 2);
  for (Index i = 0; i < n; ++i) ++next[label[i] + 1];
  // Rows outside every aggregate come first in the list, and no aggregate's range includes them.
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0);
  start_.assign({next.begin() + 1, next.end()});
  member_.reserve(n);
  Index *member = member_.host();
  for (Index i = 0; i < n; ++i) member[next[label[i] + 1]++] = i;
  member_.publish();
  aggregates_.label.publish();
}

template <class Real>
std::unique_ptr<RowSource> AggregateSpace<Real>::galerkin(bool keep_image) {
  const Logged logged(Event::Galerkin);
  const Layout coarse(matrix_.comm(), aggregates_.count);
  const Index *label = aggregates_.label.host();

  std::vector<double> ghost_label, grounded(aggregates_.count);
  std::vector<Entry> crossing;
  if (const Halo *halo = matrix_.boundary().halo()) {
    crossing.reserve(matrix_.boundary().entries());
    ghost_label = halo->fetch([&](Index i) { return label[i] < 0 ? -1 : coarse.first() + label[i]; });
    matrix_.boundary().each([&](Index i, Index ghost, Real a) {
      if (label[i] < 0) return;
      if (ghost_label[ghost] < 0) {
        grounded[label[i]] -= a;
      } else {
        crossing.push_back({label[i], static_cast<PetscInt>(ghost_label[ghost]), a});
      }
    });
  }

  Csr own = has_regular_galerkin(matrix_, aggregates_)
                ? galerkin_by_bands(matrix_, aggregates_, grounded)
                : galerkin_by_windows(matrix_, aggregates_, merged_.get(), grounded);
  Csr others = crossing.empty() ? Csr() : compress(std::move(crossing), aggregates_.count);
  auto result = std::make_unique<StoredRows>(coarse, coarse, std::move(own), std::move(others));
  result->holds_row_sums = true;
  result->unsymmetric = !matrix_.symmetric();
  if (keep_image) store_image(coarse, ghost_label);
  log_flops(2 * matrix_.triangle_entries());
  return result;
}

template <class Real>
void AggregateSpace<Real>::store_image(const Layout &coarse, const std::vector<double> &ghost_label) {
  const SplitRows<Real> a = matrix_.rows(Side::Host);
  const Index *label = aggregates_.label.host();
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
  this->image_ =
      std::make_unique<GeneralMatrix<Real>>(exec_, StoredRows(matrix_.domain().layout, coarse, std::move(entries)));
}

template <class Real>
bool AggregateSpace<Real>::refresh_galerkin(SplitMatrix<Real> &galerkin) {
  if (merged_) merged_->refresh();
  const Scalars misfits(exec_, Communicator());
  GalerkinRows<Real> kernel{};
  kernel.fine = matrix_.rows();
  kernel.target = galerkin.rows();
  kernel.place = galerkin.places();
  kernel.label = aggregates_.label.data();
  kernel.start = start_.data();
  kernel.member = member_.data();
  exec_.run(kernel, aggregates_.count, misfits.into(0));
  return misfits.read()[0] == 0;
}

template <class Real>
void AggregateSpace<Real>::restrict_to(const Real *r, Real *coarse) {
  Restrict<Real> kernel{};
  kernel.terms = member_.size();
  kernel.start = start_.data();
  kernel.member = member_.data();
  kernel.r = r;
  kernel.coarse = coarse;
  exec_.run(kernel, aggregates_.count);
  log_flops(matrix_.size());
}

template <class Real>
void AggregateSpace<Real>::prolong(const Real *e, Real *z) {
  Prolong<Real> kernel{};
  kernel.label = aggregates_.label.data();
  kernel.e = e;
  kernel.z = z;
  exec_.sweep(kernel, matrix_.domain().reach);
  log_flops(matrix_.size());
}

template class AggregateSpace<float>;
template class AggregateSpace<double>;

}  // namespace dpcg
