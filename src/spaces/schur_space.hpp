// The space of the rows that a Contraction leaves. The eliminated rows follow them exactly, so E is their Schur
// complement, and a level that solves with E exactly has no error left.
#pragma once

#include "factors/contraction.hpp"
#include "spaces/space.hpp"

namespace dpcg {

/// It holds values of the matrix, which must be symmetric, and so serves for no others.
template <class Real>
class SchurSpace final : public Space<Real> {
 public:
  explicit SchurSpace(const SplitMatrix<Real> &matrix);

  /// Only once, and without the image.
  std::unique_ptr<Rows> galerkin(bool /*keep_image*/) override { return std::move(complement_); }
  double greatest_resistance() const override { return greatest_resistance_; }

  void restrict_to(const Real *r, Real *coarse) override;
  /// It also adds the solution of the eliminated rows for the last r, which Z e leaves out.
  void prolong(const Real *e, Real *z) override;

 private:
  /// L or U.
  struct Triangle {
    explicit Triangle(Executor &exec) : start(exec), column(exec), value(exec) {}
    void assign(const Csr &rows);

    Mirrored<Index> start, column;
    Mirrored<Real> value;
  };

  void store_factors(const Contraction &contraction);
  std::vector<PetscInt> number_ghosts(const Halo &of_matrix, const std::vector<Index> &ghosts) const;
  void assemble_complement(const Subnetwork &rest, const std::vector<PetscInt> &ghost_ids);
  void substitute(const Triangle &triangle, const Real *inverse_pivot, Index begin, Index end);
  Index first_kept() const { return round_start_.back(); }
  Index first_ghost() const { return reach_.rows; }

  Executor &exec_;
  Reach reach_;
  std::vector<Index> round_start_;
  Mirrored<Index> order_, place_;
  Triangle lower_, upper_;
  Mirrored<Real> inverse_pivot_;
  double greatest_resistance_ = 0;
  std::optional<Halo> halo_;  ///< of the coarse rows; none on one rank
  Buffer<Real> y_;            ///< by places
  std::unique_ptr<Rows> complement_;
};

}  // namespace dpcg
