#include "aij_copy.hpp"

#include <petsc/private/petscimpl.h>

#include <algorithm>
#include <numeric>

namespace dpcg::foam {
namespace {

template <class T>
bool are_equal(const Foam::UList<T> &one, const Foam::UList<T> &other) {
  return std::equal(one.begin(), one.end(), other.begin(), other.end());
}

const Foam::scalarField &lower_unless_symmetric(const Foam::lduMatrix &ldu) {
  static const Foam::scalarField none;
  return ldu.hasLower() ? ldu.lower() : none;
}

}  // namespace

AijCopy::Change AijCopy::follow(const LduSystem &system) {
  const Foam::lduMatrix &ldu = system.matrix;
  number_cells(system.cells());
  std::vector<Coupling> couplings = find_couplings(system, numbers_);
  auto greatest = static_cast<int>(compare(ldu, couplings));
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &greatest, 1, MPI_INT, MPI_MAX, comm_));
  const auto change = static_cast<Change>(greatest);
  if (change == Change::None) return change;

  diagonal_ = ldu.diag();
  upper_ = ldu.upper();
  lower_ = lower_unless_symmetric(ldu);
  couplings_ = std::move(couplings);
  if (change == Change::Pattern) {
    owner_ = ldu.lduAddr().lowerAddr();
    neighbour_ = ldu.lduAddr().upperAddr();
    matrix_.reset();
    find_pattern();
  }
  add_up_terms();
  if (change == Change::Pattern) create_matrix();
  // The library finds symmetry by itself. This only tells it that an empty triangle, as from upwinding, is no mistake.
  check(MatSetOption(matrix_, MAT_SYMMETRIC, PETSC_FALSE));
  check(PetscObjectStateIncrease(object(matrix_.get())));
  return change;
}

void AijCopy::number_cells(Foam::label cells) {
  std::int64_t end = cells;
  check_mpi(MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_INT64_T, MPI_SUM, comm_));
  const auto first = static_cast<Foam::label>(end - cells);
  is_renumbered_ = first != first_ || cells != numbers_.size();
  if (!is_renumbered_) return;
  first_ = first;
  numbers_.resize(cells);
  std::iota(numbers_.begin(), numbers_.end(), first);
}

/// A mesh does not say what a change has left as it was, so its addressing is compared too.
AijCopy::Change AijCopy::compare(const Foam::lduMatrix &ldu, const std::vector<Coupling> &couplings) const {
  const auto couplings_agree = [&](auto agree) {
    return std::equal(couplings.begin(), couplings.end(), couplings_.begin(), couplings_.end(), agree);
  };
  const auto in_place = [](const Coupling &a, const Coupling &b) { return a.row == b.row && a.column == b.column; };
  const auto in_value = [](const Coupling &a, const Coupling &b) { return a.value == b.value; };
  const bool same_faces =
      are_equal(ldu.lduAddr().lowerAddr(), owner_) && are_equal(ldu.lduAddr().upperAddr(), neighbour_);
  if (!matrix_ || is_renumbered_ || !same_faces || !couplings_agree(in_place)) return Change::Pattern;
  const bool same_values = are_equal(ldu.diag(), diagonal_) && are_equal(ldu.upper(), upper_) &&
                           are_equal(lower_unless_symmetric(ldu), lower_) && couplings_agree(in_value);
  return same_values ? Change::None : Change::Values;
}

/// Calls visit(row, global column, value). Several terms may share an entry. In a mesh's usual order of faces, the
/// columns of a row ascend but for the couplings.
template <class Visit>
void AijCopy::each_term(Visit visit) const {
  const Foam::scalarList &lower = lower_.empty() ? upper_ : lower_;
  for (Foam::label face = 0; face < owner_.size(); ++face) visit(neighbour_[face], first_ + owner_[face], lower[face]);
  for (Foam::label cell = 0; cell < diagonal_.size(); ++cell) visit(cell, first_ + cell, diagonal_[cell]);
  for (Foam::label face = 0; face < owner_.size(); ++face) visit(owner_[face], first_ + neighbour_[face], upper_[face]);
  for (const Coupling &coupling : couplings_) visit(coupling.row, coupling.column, coupling.value);
}

void AijCopy::find_pattern() {
  struct Term {
    PetscInt column, number;
  };
  const auto cells = static_cast<PetscInt>(diagonal_.size());
  std::vector<PetscInt> end(cells + 1);
  each_term([&](PetscInt row, PetscInt /*column*/, double /*value*/) { ++end[row + 1]; });
  std::partial_sum(end.begin(), end.end(), end.begin());
  std::vector<Term> terms(end.back());
  PetscInt count = 0;
  each_term([&](PetscInt row, PetscInt column, double /*value*/) { terms[end[row]++] = {column, count++}; });

  // PETSc wants local columns in the rank's own block, and global ones in the other.
  own_ = {{0}, {}};
  others_ = {{0}, {}};
  own_.column.reserve(count);
  place_.resize(count);
  std::vector<PetscInt> terms_of_others;
  for (PetscInt row = 0, k = 0; row < cells; ++row) {
    const auto by_column = [](const Term &a, const Term &b) { return a.column < b.column; };
    std::sort(terms.begin() + k, terms.begin() + end[row], by_column);
    for (PetscInt last_column = -1; k < end[row]; ++k) {
      const auto [column, number] = terms[k];
      const bool is_own = column >= first_ && column < first_ + cells;
      std::vector<PetscInt> &columns = is_own ? own_.column : others_.column;
      if (column != last_column) columns.push_back(is_own ? column - first_ : column);
      last_column = column;
      place_[number] = static_cast<PetscInt>(columns.size()) - 1;
      if (!is_own) terms_of_others.push_back(number);
    }
    for (Block *block : {&own_, &others_}) block->start.push_back(static_cast<PetscInt>(block->column.size()));
  }
  for (const PetscInt number : terms_of_others) place_[number] += own_.start.back();
  values_.resize(own_.column.size() + others_.column.size());
}

void AijCopy::add_up_terms() {
  std::fill(values_.begin(), values_.end(), 0.0);
  const PetscInt *place = place_.data();
  each_term([&](PetscInt /*row*/, PetscInt /*column*/, double value) { values_[*place++] += value; });
}

void AijCopy::create_matrix() {
  const auto cells = static_cast<PetscInt>(diagonal_.size());
  int ranks = 0;
  check_mpi(MPI_Comm_size(comm_, &ranks));
  if (ranks == 1) {
    check(MatCreateSeqAIJWithArrays(comm_, cells, cells, own_.start.data(), own_.column.data(), values_.data(),
                                    matrix_.out()));
    return;
  }
  check(MatCreateMPIAIJWithSplitArrays(comm_, cells, cells, PETSC_DETERMINE, PETSC_DETERMINE, own_.start.data(),
                                       own_.column.data(), values_.data(), others_.start.data(), others_.column.data(),
                                       values_.data() + own_.column.size(), matrix_.out()));
}

}  // namespace dpcg::foam
