#include "aij_copy.hpp"

#include <petsc/private/petscimpl.h>

#include <algorithm>
#include <array>
#include <numeric>

namespace dpcg::foam {
namespace {

template <class T>
bool are_equal(const Foam::UList<T> &one, const Foam::UList<T> &other) {
  return std::equal(one.begin(), one.end(), other.begin(), other.end());
}

}  // namespace

AijCopy::Change AijCopy::follow(const LduSystem &system) {
  const Foam::lduMatrix &ldu = system.matrix;
  number_cells(system.cells());
  std::vector<Coupling> couplings = find_couplings(system, numbers_);
  // Coefficients that are zero now can hide a coupling, so each solve has to look.
  const bool is_complete = are_complete(couplings, system, numbers_);
  std::array<int, 2> worst{static_cast<int>(compare(ldu, couplings)), is_complete ? 0 : 1};
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, worst.data(), worst.size(), MPI_INT, MPI_MAX, comm_));
  const auto change = static_cast<Change>(worst[0]);
  is_exact_ = worst[1] == 0;
  if (change == Change::None) return change;

  couplings_ = std::move(couplings);
  if (change == Change::Pattern) {
    owner_ = ldu.lduAddr().lowerAddr();
    neighbour_ = ldu.lduAddr().upperAddr();
    matrix_.reset();
    find_pattern();
  }
  copy_values(ldu);
  if (change == Change::Pattern) create_matrix();
  // The library finds symmetry by itself. This only tells it that an empty triangle, as from upwinding, is no mistake.
  check(MatSetOption(matrix_, MAT_SYMMETRIC, PETSC_FALSE));
  check(PetscObjectStateIncrease(object(matrix_.get())));
  return change;
}

std::optional<Foam::label> AijCopy::cell_of(std::int64_t row) const {
  if (row < first_ || row >= first_ + numbers_.size()) return std::nullopt;
  return static_cast<Foam::label>(row - first_);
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

/// Calls visit(place, value) for the terms, for as long as it returns true. Returns whether it always has.
template <class Visit>
bool AijCopy::each_value(const Foam::lduMatrix &ldu, const std::vector<Coupling> &couplings, Visit visit) const {
  const PetscInt *place = place_.data();
  for (const Foam::scalarField *coefficients : {&ldu.diag(), &ldu.upper(), &ldu.lower()})
    for (const double value : *coefficients)
      if (!visit(*place++, value)) return false;
  for (const Coupling &coupling : couplings)
    if (!visit(*place++, coupling.value)) return false;
  return true;
}

/// A mesh does not say what a change has left as it was, so its addressing is compared too.
AijCopy::Change AijCopy::compare(const Foam::lduMatrix &ldu, const std::vector<Coupling> &couplings) const {
  const auto in_place = [](const Coupling &a, const Coupling &b) { return a.row == b.row && a.column == b.column; };
  if (!matrix_ || is_renumbered_) return Change::Pattern;
  const bool same_faces =
      are_equal(ldu.lduAddr().lowerAddr(), owner_) && are_equal(ldu.lduAddr().upperAddr(), neighbour_);
  if (!same_faces || !std::equal(couplings.begin(), couplings.end(), couplings_.begin(), couplings_.end(), in_place))
    return Change::Pattern;
  const auto is_known = [&](PetscInt place, double value) { return values_[place] == value; };
  return each_value(ldu, couplings, is_known) ? Change::None : Change::Values;
}

void AijCopy::copy_values(const Foam::lduMatrix &ldu) {
  each_value(ldu, couplings_, [values = values_.data()](PetscInt place, double value) {
    values[place] = value;
    return true;
  });
  for (const SharedTerm &term : shared_terms_) values_[term.entry] = 0;
  for (const SharedTerm &term : shared_terms_) values_[term.entry] += values_[term.place];
}

/// Calls visit(row, global column, number of the term). Several terms may share an entry. In a mesh's usual order of
/// faces, the columns of a row ascend but for the couplings.
template <class Visit>
void AijCopy::each_term(Visit visit) const {
  const PetscInt faces = owner_.size();
  const PetscInt upper = numbers_.size();
  const PetscInt lower = upper + faces;
  for (Foam::label face = 0; face < faces; ++face) visit(neighbour_[face], first_ + owner_[face], lower + face);
  for (Foam::label cell = 0; cell < numbers_.size(); ++cell) visit(cell, first_ + cell, cell);
  for (Foam::label face = 0; face < faces; ++face) visit(owner_[face], first_ + neighbour_[face], upper + face);
  PetscInt number = lower + faces;
  for (const Coupling &coupling : couplings_) visit(coupling.row, coupling.column, number++);
}

void AijCopy::find_pattern() {
  struct Term {
    PetscInt column, number;
  };
  const auto cells = static_cast<PetscInt>(numbers_.size());
  std::vector<PetscInt> start(cells + 1);
  each_term([&](PetscInt row, PetscInt /*column*/, PetscInt /*number*/) { ++start[row + 1]; });
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<Term> terms(start.back());
  std::vector<PetscInt> next(start);
  each_term([&](PetscInt row, PetscInt column, PetscInt number) { terms[next[row]++] = {column, number}; });
  const auto by_column = [](const Term &a, const Term &b) { return a.column < b.column; };
  for (PetscInt row = 0; row < cells; ++row)
    std::sort(terms.begin() + start[row], terms.begin() + start[row + 1], by_column);

  place_.resize(terms.size());
  std::vector<PetscInt> shared;  // numbers of terms
  PetscInt entries = 0;
  // PETSc wants local columns in the rank's own block, and global ones in the other.
  const auto list_entries = [&](bool own) {
    Block block{{0}, {}};
    block.column.reserve(own ? terms.size() : couplings_.size());
    for (PetscInt row = 0; row < cells; ++row) {
      for (PetscInt k = start[row]; k < start[row + 1]; ++k) {
        const auto [column, number] = terms[k];
        if (own != (column >= first_ && column < first_ + cells)) continue;
        const bool follows_twin = k > start[row] && column == terms[k - 1].column;
        const bool precedes_twin = k + 1 < start[row + 1] && column == terms[k + 1].column;
        if (!follows_twin) {
          block.column.push_back(own ? column - first_ : column);
          ++entries;
        }
        place_[number] = entries - 1;
        if (follows_twin || precedes_twin) shared.push_back(number);
      }
      block.start.push_back(static_cast<PetscInt>(block.column.size()));
    }
    return block;
  };
  own_ = list_entries(true);
  others_ = list_entries(false);

  shared_terms_.clear();
  PetscInt places = entries;
  for (const PetscInt number : shared) {
    shared_terms_.push_back({place_[number], places});
    place_[number] = places;
    ++places;
  }
  values_.resize(places);
}

void AijCopy::create_matrix() {
  const auto cells = static_cast<PetscInt>(numbers_.size());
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
