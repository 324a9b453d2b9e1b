#include "factors/contraction.hpp"

namespace dpcg {
namespace {

/// The rounds of a contraction. Each rewrites all that is left, in the memory of the one before last.
class Contractor {
 public:
  explicit Contractor(Subnetwork network) : nodes_(network.size()), network_(std::move(network)), given_(nodes_) {
    std::iota(given_.begin(), given_.end(), 0);
    result_.order.reserve(nodes_);
    result_.factors.inverse_pivot.reserve(nodes_);
    result_.factors.upper.reserve(nodes_, network_.links.column.size());
  }

  /// Takes a round, unless it would eliminate too few nodes to be worth a pass over the others.
  bool eliminate(Index most_neighbours) {
    constexpr double least_share = 0.05;
    const Index chosen = choose(most_neighbours);
    if (chosen <= least_share * network_.size()) return false;
    note_factors();
    reduce();
    return true;
  }

  Contraction finish() {
    std::vector<Index> &order = result_.order;
    order.insert(order.end(), given_.begin(), given_.end());
    std::vector<Index> place(nodes_);
    for (Index p = 0; p < nodes_; ++p) place[order[p]] = p;
    Factors &factors = result_.factors;
    for (PetscInt &node : factors.upper.column) node = place[node];
    factors.upper.start.resize(nodes_ + 1, factors.upper.start.back());
    factors.inverse_pivot.resize(nodes_);
    factors.lower = scaled_transpose(factors.upper, factors.inverse_pivot);
    result_.rest = std::move(network_);
    return std::move(result_);
  }

 private:
  /// Greedily, so that no two are neighbours. Returns how many.
  Index choose(Index most_neighbours) {
    const CsrView links = network_.links.view();
    is_barred_ = network_.is_pinned;
    next_.resize(network_.size());
    Index kept = 0;
    auto place = static_cast<Index>(result_.order.size());
    for (Index i = 0; i < network_.size(); ++i) {
      if (is_barred_[i] != 0 || network_.neighbours(i) > most_neighbours) {
        next_[i] = kept++;
        continue;
      }
      next_[i] = ~place++;
      for (PetscInt k = links.start[i]; k < links.start[i + 1]; ++k) is_barred_[links.column[k]] = 1;
    }
    return network_.size() - kept;
  }

  /// The columns of U are the given nodes, until finish().
  void note_factors() {
    const CsrView links = network_.links.view();
    Factors &factors = result_.factors;
    for (Index i = 0; i < network_.size(); ++i) {
      if (next_[i] >= 0) continue;
      double pivot = network_.row_sum[i];
      for (PetscInt k = links.start[i]; k < links.start[i + 1]; ++k) {
        pivot -= links.value[k];
        factors.upper.add(given_[links.column[k]], links.value[k]);
      }
      factors.upper.end_row();
      factors.inverse_pivot.push_back(std::isnormal(pivot) ? 1 / pivot : 0);
      result_.order.push_back(given_[i]);
    }
    result_.round_start.push_back(static_cast<Index>(result_.order.size()));
  }

  /// Replaces the network by its Schur complement.
  void reduce() {
    spare_.links.clear();
    spare_.links.reserve(network_.size(), network_.links.column.size());
    spare_.row_sum.clear();
    spare_.is_pinned.clear();
    last_entry_.assign(network_.size(), -1);
    for (Index i = 0; i < network_.size(); ++i) {
      if (next_[i] < 0) continue;
      reduce_row(i);
      spare_.is_pinned.push_back(network_.is_pinned[i]);
      given_[next_[i]] = given_[i];
    }
    std::swap(network_, spare_);
    given_.resize(network_.size());
  }

  void reduce_row(Index i) {
    const CsrView links = network_.links.view();
    double sum = network_.row_sum[i];
    for (PetscInt k = links.start[i]; k < links.start[i + 1]; ++k) {
      const PetscInt j = links.column[k];
      if (next_[j] >= 0) {
        add_link(next_[j], links.value[k]);
        continue;
      }
      const double share = -links.value[k] * result_.factors.inverse_pivot[~next_[j]];
      sum += share * network_.row_sum[j];
      for (PetscInt m = links.start[j]; m < links.start[j + 1]; ++m)
        if (links.column[m] != i) add_link(next_[links.column[m]], share * links.value[m]);
    }
    spare_.links.end_row();
    spare_.row_sum.push_back(sum);
  }

  /// To the row in hand.
  void add_link(Index column, double value) {
    Csr &links = spare_.links;
    PetscInt &last = last_entry_[column];
    if (last >= links.start.back()) {
      links.value[last] += value;
      return;
    }
    last = static_cast<PetscInt>(links.column.size());
    links.add(column, value);
  }

  Index nodes_;
  Subnetwork network_, spare_;
  std::vector<Index> given_;  ///< the number that each node had at first
  std::vector<Index> next_;   ///< its number after this round; if it is eliminated, the complement of its place
  std::vector<char> is_barred_;
  std::vector<PetscInt> last_entry_;  ///< of each column, in the links of `spare_`
  Contraction result_;
};

}  // namespace

/// Stars wait until chains and dead ends have run out: their triangles would turn a tree into a strip.
Contraction contract(Subnetwork network) {
  Contractor contractor(std::move(network));
  bool goes_on = true;
  while (goes_on) goes_on = contractor.eliminate(2) || contractor.eliminate(3);
  return contractor.finish();
}

}  // namespace dpcg
