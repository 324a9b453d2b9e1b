#include "solve/border.hpp"

#include "exec/backend.hpp"
#include "intake/entry_pairs.hpp"
#include "intake/mat_rows.hpp"
#include "matrix/components.hpp"

namespace dpcg {
namespace {

/// Calls visit(k, entry) for the listed rows that this rank has.
template <class Entries, class Visit>
void each_listed(Vec vector, const std::vector<PetscInt> &rows, Visit visit) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(VecGetOwnershipRange(vector, &first, &end));
  const Entries entries(vector);
  for (std::size_t k = 0; k < rows.size(); ++k)
    if (rows[k] >= first && rows[k] < end) visit(k, entries[rows[k] - first]);
}

std::vector<double> entries_at(Vec vector, const std::vector<PetscInt> &rows) {
  std::vector<double> values(rows.size());
  each_listed<ReadEntries>(vector, rows, [&](std::size_t k, double entry) { values[k] = entry; });
  Communicator(comm_of(vector)).reduce(values.data(), static_cast<int>(values.size()), MPI_SUM);
  return values;
}

Owned<Vec> single_entry(Vec model, PetscInt row, double value) {
  Owned<Vec> result = duplicate(model);
  check(VecSet(result, 0));
  each_listed<WriteEntries>(result, {row}, [&](std::size_t /*k*/, double &entry) { entry = value; });
  return result;
}

Owned<Mat> as_aij(Mat matrix, bool transposed) {
  if (transposed) return to_aij(*dpcg::transposed(*open_rows(matrix)));
  PetscBool is_aij = PETSC_FALSE;
  check(PetscObjectBaseTypeCompareAny(object(matrix), &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscInt block_size = 1;
  check(MatGetBlockSize(matrix, &block_size));
  return is_aij == PETSC_TRUE && block_size == 1 ? Owned<Mat>::share(matrix) : to_aij(*open_rows(matrix));
}

Owned<IS> rows_besides(Mat matrix, const std::vector<PetscInt> &left_out) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  std::vector<PetscInt> rows;
  for (PetscInt i = first; i < end; ++i)
    if (!std::binary_search(left_out.begin(), left_out.end(), i)) rows.push_back(i);
  Owned<IS> result;
  check(ISCreateGeneral(comm_of(matrix), static_cast<PetscInt>(rows.size()), rows.data(), PETSC_COPY_VALUES,
                        result.out()));
  return result;
}

/// The global row with the least key; -1 if all are infinite.
PetscInt row_of_least(const Layout &layout, const std::vector<double> &key) {
  constexpr double none = std::numeric_limits<double>::infinity();
  const auto own = std::min_element(key.begin(), key.end());
  const double least = layout.comm().min(own != key.end() ? *own : none);
  if (least == none) return -1;
  const bool is_here = own != key.end() && *own == least;
  return static_cast<PetscInt>(
      layout.comm().max(is_here ? static_cast<double>(layout.first() + (own - key.begin())) : -1));
}

/// For each row, how firmly its region is tied to the ground: zero if its rows or its columns sum to zero.
std::vector<double> firmness_of_regions(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                        const ComponentTotals &totals) {
  std::vector<double> of_column = pairs.column_totals([](Index /*i*/, double a) { return a; });
  std::vector<double> of_row(pairs.size());
  std::vector<double> size(pairs.size());
  for (Index i = 0; i < pairs.size(); ++i) {
    pairs.entries(i, [&](Index /*j*/, double a) { of_row[i] += a; });
    of_row[i] = std::abs(of_row[i] + diagonal[i]);
    of_column[i] = std::abs(of_column[i] + diagonal[i]);
    size[i] = std::abs(diagonal[i]);
  }
  of_row = totals.of(of_row);
  of_column = totals.of(of_column);
  size = totals.of(size);
  std::vector<double> firmness(pairs.size(), std::numeric_limits<double>::infinity());
  for (Index i = 0; i < pairs.size(); ++i)
    if (size[i] > 0) firmness[i] = std::min(of_row[i], of_column[i]) / size[i];
  return firmness;
}

}  // namespace

/// A zero in a row of the usual length is more likely a mistake, or one of many in a saddle point.
std::vector<PetscInt> find_constraints(Mat matrix) {
  constexpr int most = 16;  // each costs up to two solves, and four vectors
  constexpr double dense = 4;
  const std::unique_ptr<RowSource> source = open_rows(matrix);
  const Layout &layout = source->rows;
  const Communicator &comm = layout.comm();
  std::vector<double> length(layout.size());
  std::vector<char> has_diagonal(layout.size());
  source->each_entry([&](Index i, PetscInt j, double a) {
    if (a != 0) ++length[i];
    if (a != 0 && j == layout.first() + i) has_diagonal[i] = 1;
  });
  const auto rows = static_cast<double>(layout.global_size());
  const double mean = comm.sum(std::accumulate(length.begin(), length.end(), 0.0)) / rows;
  const double least_length = std::min(dense * mean, rows - most);

  std::vector<double> own;
  bool are_dense = true;
  for (Index i = 0; i < layout.size(); ++i) {
    if (has_diagonal[i] != 0 || length[i] == 0) continue;
    own.push_back(static_cast<double>(layout.first() + i));
    are_dense = are_dense && length[i] >= least_length && length[i] > mean;
  }
  const Layout found(comm, static_cast<PetscInt>(own.size()));
  if (!comm.all(are_dense) || found.global_size() > most) return {};
  std::vector<double> all(found.global_size());
  std::copy(own.begin(), own.end(), all.begin() + found.first());
  comm.reduce(all.data(), static_cast<int>(all.size()), MPI_SUM);
  return {all.begin(), all.end()};
}

Border::Border(Mat matrix, std::vector<PetscInt> constraints, bool transposed)
    : constraints_(std::move(constraints)), other_rows_(rows_besides(matrix, constraints_)) {
  const Owned<Mat> aij = as_aij(matrix, transposed);
  check(MatCreateSubMatrix(aij, other_rows_, other_rows_, MAT_INITIAL_MATRIX, interior_.out()));
  tied_rows_ = choose_tied_rows();
  take_constraints(aij);
  tie_rows();
}

void Border::take_constraints(Mat aij) {
  Owned<Vec> image;
  Owned<Vec> part;
  check(MatCreateVecs(aij, image.out(), nullptr));
  check(MatCreateVecs(interior_, part.out(), nullptr));
  for (const PetscInt constraint : constraints_) {
    const Owned<Vec> unit = single_entry(image, constraint, 1);
    check(MatMult(aij, unit, image));
    corner_.push_back(split(image, column_.emplace_back(duplicate(part))));
    check(MatMultTranspose(aij, unit, image));
    split(image, row_.emplace_back(duplicate(part)));
  }
}

/// One row in each of the loosest regions, and in no more than there are constraints. The error in that row, times its
/// tie, acts on the whole region as a source. So it is the row with the least diagonal entry.
std::vector<PetscInt> Border::choose_tied_rows() const {
  constexpr double none = std::numeric_limits<double>::infinity();
  const std::unique_ptr<Executor> exec = make_executor(interior_.get());
  const std::unique_ptr<RowSource> source = open_rows(interior_);
  const Layout &layout = source->rows;
  const RowFacts facts = row_facts(*source);
  const EntryPairs pairs(*exec, *source, facts.alone);
  const auto edges = [&](Index i, auto visit) {
    pairs.entries(i, [&](Index j, double /*a*/) { visit(j, [] { return 1.0; }); });
  };
  const std::vector<PetscInt> region = find_components(layout, pairs.halo(), edges).root;
  std::vector<double> firmness = firmness_of_regions(pairs, facts.diagonal, ComponentTotals(*exec, layout, region));

  std::vector<PetscInt> rows;
  while (rows.size() < constraints_.size()) {
    const PetscInt loosest = row_of_least(layout, firmness);
    if (loosest < 0) break;
    const bool is_here = layout.owner(loosest) == layout.comm().rank();
    const double root = layout.comm().max(is_here ? static_cast<double>(region[loosest - layout.first()]) : 0);
    std::vector<double> diagonal(layout.size(), none);
    for (Index i = 0; i < layout.size(); ++i) {
      if (static_cast<double>(region[i]) != root) continue;
      diagonal[i] = std::abs(facts.diagonal[i]);
      firmness[i] = none;
    }
    rows.push_back(row_of_least(layout, diagonal));
  }
  return rows;
}

void Border::tie_rows() {
  const Owned<Vec> diagonal = duplicate(column_[0]);
  const Owned<Vec> ties = duplicate(diagonal);
  check(MatGetDiagonal(interior_, diagonal));
  check(VecSet(ties, 0));
  for (const PetscInt row : tied_rows_) {
    const double conductance = entries_at(diagonal, {row})[0];
    const Owned<Vec> tie = single_entry(diagonal, row, -conductance);
    check(VecAXPY(ties, -1, tie));
    corner_.emplace_back(size()).at(column_.size()) = conductance;
    column_.push_back(tie);
    row_.push_back(tie);
  }
  check(MatSetOption(interior_, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  check(MatDiagonalSet(interior_, ties, ADD_VALUES));
}

std::vector<double> Border::rows_times(Vec x, const std::vector<double> &y) const {
  const std::vector<Vec> rows(row_.begin(), row_.end());
  std::vector<double> result(size());
  check(VecMDot(x, static_cast<PetscInt>(size()), rows.data(), result.data()));
  for (std::size_t j = 0; j < size(); ++j)
    for (std::size_t i = 0; i < size(); ++i) result[i] += corner_[j][i] * y[j];
  return result;
}

std::vector<double> Border::split(Vec whole, Vec part) const {
  check(VecISCopy(whole, other_rows_, SCATTER_REVERSE, part));
  std::vector<double> border = entries_at(whole, constraints_);
  border.resize(size());
  return border;
}

std::vector<double> Border::split_unknowns(Vec whole, Vec part) const {
  std::vector<double> y = split(whole, part);
  const std::vector<double> of_ties = entries_at(part, tied_rows_);
  std::copy_backward(of_ties.begin(), of_ties.end(), y.end());
  return y;
}

void Border::join(Vec part, const std::vector<double> &y, Vec whole) const {
  check(VecISCopy(whole, other_rows_, SCATTER_FORWARD, part));
  each_listed<WriteEntries>(whole, constraints_, [&](std::size_t k, double &entry) { entry = y[k]; });
}

}  // namespace dpcg
