#include "spaces/schur_space.hpp"

#include "support/log.hpp"

namespace dpcg {
namespace {

template <class To, class From>
void assign_converted(Mirrored<To> &array, const std::vector<From> &values) {
  array.reserve(values.size());
  std::transform(values.begin(), values.end(), array.host(), [](From value) { return static_cast<To>(value); });
  array.publish();
}

}  // namespace

template <class Real>
void SchurSpace<Real>::Triangle::assign(const Csr &rows) {
  assign_converted(start, rows.start);
  assign_converted(column, rows.column);
  assign_converted(value, rows.value);
}

template <class Real>
SchurSpace<Real>::SchurSpace(const SplitMatrix<Real> &matrix)
    : Space<Real>(Layout()),
      exec_(matrix.executor()),
      reach_(matrix.domain().reach),
      order_(exec_),
      place_(exec_),
      lower_(exec_),
      upper_(exec_),
      inverse_pivot_(exec_),
      y_(exec_) {
  const Logged logged(Event::Factor);
  std::vector<Index> ghosts;
  const Contraction contraction = contract(subnetwork_of(matrix, ghosts));
  store_factors(contraction);
  this->columns_ = Layout(matrix.comm(), first_ghost() - first_kept());
  std::vector<PetscInt> ghost_ids;
  if (const Halo *of_matrix = matrix.boundary().halo()) {
    ghost_ids = number_ghosts(*of_matrix, ghosts);
    halo_.emplace(exec_, this->columns_, ghost_ids);
  }
  assemble_complement(contraction.rest, ghost_ids);
}

/// Ghosts are pinned, and so keep the last places. Their right-hand side is r[-1], which is zero.
template <class Real>
void SchurSpace<Real>::store_factors(const Contraction &contraction) {
  round_start_ = contraction.round_start;
  const auto places = static_cast<Index>(contraction.order.size());
  order_.reserve(places);
  place_.reserve(reach_.rows);
  for (Index p = 0; p < first_ghost(); ++p) {
    order_.host()[p] = contraction.order[p];
    place_.host()[contraction.order[p]] = p;
  }
  std::fill(order_.host() + first_ghost(), order_.host() + places, -1);
  order_.publish();
  place_.publish();
  y_.reserve(places);

  const Factors &factors = contraction.factors;
  lower_.assign(factors.lower);
  upper_.assign(factors.upper);
  assign_converted(inverse_pivot_, factors.inverse_pivot);
  for (const double inverse : factors.inverse_pivot) greatest_resistance_ = std::max(greatest_resistance_, inverse);
}

/// Their rows of E. Collective.
template <class Real>
std::vector<PetscInt> SchurSpace<Real>::number_ghosts(const Halo &of_matrix, const std::vector<Index> &ghosts) const {
  const PetscInt shift = this->columns_.first() - first_kept();
  const std::vector<double> of_ghost = of_matrix.fetch([&](Index i) { return shift + place_.host()[i]; });
  std::vector<PetscInt> ids;
  ids.reserve(ghosts.size());
  for (const Index ghost : ghosts) ids.push_back(static_cast<PetscInt>(of_ghost[ghost]));
  return ids;
}

template <class Real>
void SchurSpace<Real>::assemble_complement(const Subnetwork &rest, const std::vector<PetscInt> &ghost_ids) {
  const Layout &coarse = this->columns_;
  const auto id_of = [&](PetscInt node) {
    return node < coarse.size() ? coarse.first() + node : ghost_ids[node - coarse.size()];
  };
  std::vector<Entry> entries;
  entries.reserve(rest.size() + rest.links.column.size());
  for (Index i = 0; i < rest.size(); ++i) {
    entries.push_back({id_of(i), id_of(i), rest.row_sum[i]});
    for (PetscInt k = rest.links.start[i]; k < rest.links.start[i + 1]; ++k)
      entries.push_back({id_of(i), id_of(rest.links.column[k]), rest.links.value[k]});
  }
  complement_ = std::make_unique<StoredRows>(coarse, coarse, std::move(entries));
  complement_->holds_row_sums = true;
}

/// On the places [begin, end), which do not depend on each other.
template <class Real>
void SchurSpace<Real>::substitute(const Triangle &triangle, const Real *inverse_pivot, Index begin, Index end) {
  SubstituteRows<Real> kernel{};
  kernel.terms = triangle.start.host()[end] - triangle.start.host()[begin];
  kernel.first = begin;
  kernel.start = triangle.start.data();
  kernel.column = triangle.column.data();
  kernel.value = triangle.value.data();
  kernel.inverse_pivot = inverse_pivot;
  kernel.y = y_;
  exec_.run(kernel, end - begin);
  exec_.log_flops(2.0 * static_cast<double>(kernel.terms));
}

template <class Real>
void SchurSpace<Real>::restrict_to(const Real *r, Real *coarse) {
  const auto places = static_cast<Index>(order_.size());
  Permute<Real> permute{};
  permute.from = order_.data();
  permute.x = r;
  permute.y = y_;
  exec_.run(permute, places);
  for (std::size_t round = 1; round + 1 < round_start_.size(); ++round)
    substitute(lower_, nullptr, round_start_[round], round_start_[round + 1]);
  substitute(lower_, nullptr, first_kept(), places);
  VectorOps<Real>(exec_, this->columns_.size()).copy(coarse, y_ + first_kept());
  if (!halo_) return;
  VectorOps<Real>(exec_, halo_->size()).widen(halo_->ghosts(), 1, y_ + first_ghost());
  halo_->add_to(coarse);
}

template <class Real>
void SchurSpace<Real>::prolong(const Real *e, Real *z) {
  if (halo_) halo_->begin(e);
  VectorOps<Real>(exec_, this->columns_.size()).copy(y_ + first_kept(), e);
  if (halo_) VectorOps<Real>(exec_, halo_->size()).narrow(y_ + first_ghost(), 1, halo_->end());
  for (std::size_t round = round_start_.size() - 1; round > 0; --round)
    substitute(upper_, inverse_pivot_.data(), round_start_[round - 1], round_start_[round]);
  Prolong<Real> add{};
  add.label = place_.data();
  add.e = y_;
  add.z = z;
  exec_.sweep(add, reach_);
}

template class SchurSpace<float>;
template class SchurSpace<double>;

}  // namespace dpcg
