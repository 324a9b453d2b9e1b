// Each entry of a square matrix beside its mirror image: what it takes to judge and to repair symmetry.
#pragma once

#include "matrix/halo.hpp"
#include "matrix/row_source.hpp"

namespace dpcg {

/// The non-zero entries off the diagonal and outside the columns of fixed rows. Ghosts are numbered after the rank's
/// rows. The source must outlive it. All calls but row() are collective.
class EntryPairs {
 public:
  /// `halo` is that of the source's ghosts, and null on one rank.
  EntryPairs(const RowSource &source, const std::vector<char> &fixed, const Halo *halo);

  const Layout &layout() const { return source_.rows; }
  const Halo *halo() const { return halo_; }
  Index size() const { return layout().size(); }
  PetscInt global(Index j) const { return j < size() ? layout().first() + j : source_.ghost_ids[j - size()]; }

  /// Calls visit(j, a_ij, a_ji).
  template <class Visit>
  void row(Index i, Visit visit) const {
    for (PetscInt k = own_.start[i]; k < own_.start[i + 1]; ++k) {
      const auto j = static_cast<Index>(own_.column[k]);
      if (j != i && own_.value[k] != 0 && fixed_[j] == 0) visit(j, own_.value[k], own_mirror_[k]);
    }
    const CsrView &ghost = source_.ghost;
    if (ghost.start == nullptr) return;
    for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k) {
      const Index j = size() + static_cast<Index>(ghost.column[k]);
      if (ghost.value[k] != 0 && fixed_[j] == 0) visit(j, ghost.value[k], ghost_mirror_[k]);
    }
  }
  /// The values of the rows, followed by those of the ghosts.
  std::vector<double> extended(std::vector<double> values) const;
  /// The reverse: each row's value, with those of its ghosts on other ranks added.
  std::vector<double> summed(std::vector<double> values) const;

 private:
  void mirror_own_block();
  void mirror_ghosts();

  const RowSource &source_;
  const Halo *halo_;
  Csr scratch_;
  CsrView own_;
  std::vector<double> fixed_, own_mirror_, ghost_mirror_;
};

}  // namespace dpcg
