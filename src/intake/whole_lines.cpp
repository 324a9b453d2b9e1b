#include "intake/whole_lines.hpp"

#include <cmath>

#include "matrix/components.hpp"
#include "rows/row_sample.hpp"
#include "rows/slabs.hpp"
#include "rows/strong_pair.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Ghosts are numbered after the rank's own rows.
DPCG_INLINE StrongPair with_ghosts(StrongPair pair, const RowSource &source, Index i) {
  const CsrView &ghost = source.ghost;
  if (ghost.start == nullptr) return pair;
  for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
    pair.add(source.rows.size() + static_cast<Index>(ghost.column[k]), ghost.value[k]);
  return pair;
}

/// By a sample.
bool has_cut_lines(const RowSource &source) {
  constexpr double many = 0.005;  // of the ties; each cut adds about three coarse rows
  const Index n = source.rows.size();
  const std::vector<Index> list = sampled_rows(n);
  const Csr picked = source.picked(list);
  std::array<double, 2> totals{};
  auto &[ties, cuts] = totals;
  for (std::size_t s = 0; s < list.size(); ++s) {
    const StrongPair own(picked.view(), static_cast<Index>(s), list[s]);
    const Pair<Index> strong = with_ghosts(own, source, list[s]).telling_columns();
    const double weight = n / static_cast<double>(list.size());
    for (const Index j : {strong.first, strong.second}) {
      if (j >= 0) ties += weight;
      if (j >= n) cuts += weight;
    }
  }
  source.rows.comm().reduce(totals.data(), totals.size(), MPI_SUM);
  return ties > least_line_share * 2 * static_cast<double>(source.rows.global_size()) && cuts > many * ties;
}

/// The least global row of each row's line.
std::vector<PetscInt> find_first_rows(Executor &exec, const RowSource &source) {
  const Layout &layout = source.rows;
  const Index n = layout.size();
  std::vector<Pair<Index>> strong(n);
  source.each_row(0, n, [&](Index i, const CsrView &own, Index at) {
    strong[i] = with_ghosts(StrongPair(own, at, i), source, i).columns(tying_factor);
  });
  const auto global = [&](Index j) { return j < 0 ? -1 : j < n ? layout.first() + j : source.ghost_ids[j - n]; };
  const Halo halo(exec, layout, source.ghost_ids);
  const std::vector<double> first = halo.fetch([&](Index i) { return global(strong[i].first); });
  const std::vector<double> second = halo.fetch([&](Index i) { return global(strong[i].second); });
  const auto is_mutual = [&](Index i, Index j) {
    const auto row = static_cast<double>(layout.first() + i);
    return j < n ? includes(strong[j], i) : first[j - n] == row || second[j - n] == row;
  };
  const auto edges = [&](Index i, auto visit) {
    for (const Index j : {strong[i].first, strong[i].second})
      if (j >= 0) visit(j, [&] { return is_mutual(i, j) ? 1.0 : 0.0; });
  };
  return find_components(layout, &halo, edges).root;
}

/// The slab that the middle of each row's line lies in.
std::vector<int> slabs_of_lines(const Layout &layout, const Migration &slabs, const ComponentTotals &totals,
                                const std::vector<double> &length) {
  std::vector<double> of_row(layout.size());
  for (Index i = 0; i < layout.size(); ++i) of_row[i] = layout.owner(slabs.new_numbers()[i]);
  of_row = totals.of(of_row);
  std::vector<int> slab(layout.size());
  for (Index i = 0; i < layout.size(); ++i) slab[i] = static_cast<int>(std::lround(of_row[i] / length[i]));
  return slab;
}

/// Where each line begins, in its first row, if they come slab by slab.
std::vector<double> starts_of_lines(const Layout &layout, const std::vector<PetscInt> &first_row,
                                    const std::vector<int> &slab, const std::vector<double> &length) {
  const Communicator &comm = layout.comm();
  const auto leads = [&](Index i) { return first_row[i] == layout.first() + i; };
  std::vector<double> here(comm.size());
  for (Index i = 0; i < layout.size(); ++i)
    if (leads(i)) here[slab[i]] += length[i];
  std::vector<double> next = here;
  std::vector<double> before = here;
  comm.scan(next.data(), comm.size());
  comm.reduce(before.data(), comm.size(), MPI_SUM);
  std::exclusive_scan(before.begin(), before.end(), before.begin(), 0.0);
  for (int s = 0; s < comm.size(); ++s) next[s] += before[s] - here[s];
  std::vector<double> start(layout.size());
  for (Index i = 0; i < layout.size(); ++i) {
    if (!leads(i)) continue;
    start[i] = next[slab[i]];
    next[slab[i]] += length[i];
  }
  return start;
}

/// The lines take their places one after the other. Each rank must get as many rows as it has, so its last line is cut.
std::vector<int> deal_out_lines(Executor &exec, const Layout &layout, const std::vector<PetscInt> &first_row,
                                const Migration *slabs) {
  const Communicator &comm = layout.comm();
  const Index n = layout.size();
  const ComponentTotals totals(exec, layout, first_row);
  const std::vector<double> length = totals.of(std::vector<double>(n, 1));
  const std::vector<int> slab = slabs != nullptr ? slabs_of_lines(layout, *slabs, totals, length) : std::vector<int>(n);
  const std::vector<double> start = totals.of(starts_of_lines(layout, first_row, slab, length));

  std::vector<int> destination(n);
  std::vector<Index> in_cut_lines;
  std::vector<double> here(comm.size());  // rows of the line that is cut at the end of each rank
  for (Index i = 0; i < n; ++i) {
    destination[i] = layout.owner(static_cast<PetscInt>(start[i]));
    if (start[i] + length[i] <= static_cast<double>(layout.start(destination[i] + 1))) continue;
    in_cut_lines.push_back(i);
    ++here[destination[i]];
  }
  std::vector<double> next = here;
  comm.scan(next.data(), comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) next[rank] -= here[rank];
  for (const Index i : in_cut_lines)
    destination[i] = layout.owner(static_cast<PetscInt>(start[i] + next[destination[i]]++));
  return destination;
}

}  // namespace

std::shared_ptr<const Migration> find_whole_lines(Executor &exec, const RowSource &source, const Migration *slabs) {
  constexpr double far_more = 2;
  const Logged logged(Event::Number);
  if (!has_cut_lines(source)) return nullptr;
  const std::vector<int> destination = deal_out_lines(exec, source.rows, find_first_rows(exec, source), slabs);
  if (count_crossings(source, destination) > far_more * count_couplings(source).remote) return nullptr;
  return std::make_shared<Migration>(exec, source.rows, destination);
}

}  // namespace dpcg
