#include "factors/subnetwork.hpp"

namespace dpcg {
namespace {

/// The couplings with other ranks that are in this rank's part. Their columns are places in the halo. Collective.
template <class Real>
std::vector<LocalEntry<Real>> own_crossings(const SplitMatrix<Real> &matrix) {
  const Boundary<Real> &boundary = matrix.boundary();
  const SplitRows<Real> a = matrix.rows(Side::Host);
  const BoundaryRows<Real> listed = boundary.view(Side::Host);
  std::vector<Index> neighbours(matrix.size());
  for (Index b = 0; b < boundary.rows(); ++b) {
    const auto count = [&](Index /*column*/, Real /*value*/) { ++neighbours[listed.row[b]]; };
    a.entries(listed.row[b], count);
    listed.entries(b, count);
  }
  const std::vector<double> of_ghost = boundary.halo()->fetch([&](Index i) { return neighbours[i]; });

  std::vector<LocalEntry<Real>> result;
  boundary.each([&](Index i, Index ghost, Real value) {
    const bool comes_first = matrix.domain().layout.first() < boundary.halo()->ids()[ghost];
    if (neighbours[i] < of_ghost[ghost] || (neighbours[i] == of_ghost[ghost] && comes_first))
      result.push_back({i, ghost, value});
  });
  return result;
}

/// Makes nodes of the ghosts that the crossings lead to, and pins their rows on the ranks that own them. Collective.
template <class Real>
std::vector<Index> adopt_ghosts(const Halo &halo, std::vector<LocalEntry<Real>> &crossings, Subnetwork &network) {
  const Index rows = network.size();
  std::vector<Index> ghosts;
  std::vector<Index> node_of(halo.size(), -1);
  std::vector<double> is_adopted(halo.size());
  for (LocalEntry<Real> &crossing : crossings) {
    const Index ghost = crossing.column;
    if (node_of[ghost] < 0) {
      node_of[ghost] = rows + static_cast<Index>(ghosts.size());
      ghosts.push_back(ghost);
      is_adopted[ghost] = 1;
    }
    crossing.column = node_of[ghost];
  }
  std::vector<double> adoptions(rows);
  halo.add_on_host(is_adopted, adoptions.data());
  for (Index i = 0; i < rows; ++i)
    if (adoptions[i] > 0) network.is_pinned[i] = 1;
  network.row_sum.resize(rows + ghosts.size(), 0);
  network.is_pinned.resize(rows + ghosts.size(), 1);
  return ghosts;
}

/// `each_link(visit)` calls visit(i, j, a) once for each pair of neighbours.
template <class EachLink>
void connect(Subnetwork &network, EachLink each_link) {
  Csr &links = network.links;
  links.start.assign(network.size() + 1, 0);
  each_link([&](Index i, Index j, double /*a*/) {
    ++links.start[i];
    ++links.start[j];
  });
  std::partial_sum(links.start.begin(), links.start.end(), links.start.begin());
  links.column.resize(links.start.back());
  links.value.resize(links.start.back());
  // Each row is filled from its end, which leaves its start.
  const auto add = [&](Index i, Index j, double a) {
    const PetscInt k = --links.start[i];
    links.column[k] = j;
    links.value[k] = a;
    if (a > 0) network.is_pinned[i] = 1;
  };
  each_link([&](Index i, Index j, double a) {
    add(i, j, a);
    add(j, i, a);
  });
}

}  // namespace

/// One triangle stands for both, since they may differ by rounding even in their patterns.
template <class Real>
Subnetwork subnetwork_of(const SplitMatrix<Real> &matrix, std::vector<Index> &ghosts) {
  const Index rows = matrix.size();
  const SplitRows<Real> a = matrix.rows(Side::Host);
  Subnetwork network;
  network.row_sum.assign(a.row_sum, a.row_sum + rows);
  network.is_pinned.resize(rows);
  for (Index i = 0; i < rows; ++i) network.is_pinned[i] = a.row_sum[i] < 0 ? 1 : 0;

  std::vector<LocalEntry<Real>> crossings;
  if (const Halo *halo = matrix.boundary().halo()) {
    crossings = own_crossings(matrix);
    ghosts = adopt_ghosts(*halo, crossings, network);
  }
  connect(network, [&](auto visit) {
    for (Index i = 0; i < rows; ++i) a.lower_entries(i, [&](Index j, Real value) { visit(i, j, value); });
    for (const LocalEntry<Real> &crossing : crossings) visit(crossing.row, crossing.column, crossing.value);
  });
  return network;
}

template Subnetwork subnetwork_of(const SplitMatrix<float> &, std::vector<Index> &);
template Subnetwork subnetwork_of(const SplitMatrix<double> &, std::vector<Index> &);

}  // namespace dpcg
