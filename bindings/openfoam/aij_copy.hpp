// OpenFOAM's matrix of faces, as PETSc's of rows.
#pragma once

#include <optional>

#include "couplings.hpp"
#include "support/owned.hpp"

namespace dpcg::foam {

class AijCopy {
 public:
  enum class Change { None, Values, Pattern };

  explicit AijCopy(MPI_Comm comm) : comm_(comm) {}

  /// Returns what has changed on any rank since the last call. A new pattern makes a new Mat. Collective.
  Change follow(const LduSystem &system);
  Mat matrix() const { return matrix_; }
  /// Whether no rank lacks a coupling.
  bool is_exact() const { return is_exact_; }
  /// This rank's cell for a row of the matrix, if it has that.
  std::optional<Foam::label> cell_of(std::int64_t row) const;

 private:
  /// Compressed rows, for the columns of this rank or of the others.
  struct Block {
    std::vector<PetscInt> start, column;
  };
  /// One of several terms of an entry, as where two faces join the same cells. It waits behind the entries.
  struct SharedTerm {
    PetscInt entry, place;
  };

  void number_cells(Foam::label cells);
  Change compare(const Foam::lduMatrix &ldu, const std::vector<Coupling> &couplings) const;
  template <class Visit>
  bool each_value(const Foam::lduMatrix &ldu, const std::vector<Coupling> &couplings, Visit visit) const;
  template <class Visit>
  void each_term(Visit visit) const;
  void find_pattern();
  void create_matrix();
  void copy_values(const Foam::lduMatrix &ldu);

  MPI_Comm comm_;
  Foam::label first_ = 0;
  Foam::labelList numbers_;  ///< of the cells
  bool is_renumbered_ = true, is_exact_ = true;

  // What it is a copy of.
  Foam::labelList owner_, neighbour_;
  std::vector<Coupling> couplings_;

  Block own_, others_;
  std::vector<double> values_;  ///< of both blocks, and then of the shared terms
  /// Among those, of each term: the diagonal, the upper and the lower coefficients, and the couplings.
  std::vector<PetscInt> place_;
  std::vector<SharedTerm> shared_terms_;
  Owned<Mat> matrix_;  ///< it works in these arrays
};

}  // namespace dpcg::foam
