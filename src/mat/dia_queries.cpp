// Operations that leave a MATDIA as it is. Entries are read in place; all else is AIJ's work on a copy.
#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

Index local_row(const DiagonalStorage &storage, PetscInt row) {
  require(storage.rows.owns(row), PETSC_ERR_ARG_OUTOFRANGE, "Row ", row, " is not on this rank");
  return static_cast<Index>(row - storage.rows.first());
}

/// Whether MatGetValues() heeds MAT_ROW_ORIENTED in this PETSc. In older ones only MatSetValues() does.
bool aij_reads_by_columns() {
  static const bool answer = [] {
    constexpr std::array<PetscInt, 2> both = {0, 1};
    std::array<double, 4> values{};
    Owned<Mat> probe;
    check(MatCreateSeqAIJ(PETSC_COMM_SELF, 2, 2, 1, nullptr, probe.out()));
    check(MatSetOptionsPrefix(probe, "dia_as_aij_"));
    check(MatSetOption(probe, MAT_ROW_ORIENTED, PETSC_FALSE));
    check(MatSetValue(probe, 1, 0, 1, INSERT_VALUES));
    assemble(probe);
    check(MatGetValues(probe, 2, both.data(), 2, both.data(), values.data()));
    return values[1] == 1;
  }();
  return answer;
}

void get_values(Mat matrix, PetscInt m, const PetscInt *rows, PetscInt n, const PetscInt *columns,
                PetscScalar *values) {
  const DiagonalStorage &storage = storage_of(matrix);
  const bool by_rows = dia_of(matrix).settings.row_oriented || !aij_reads_by_columns();
  for (PetscInt r = 0; r < m; ++r)
    for (PetscInt c = 0; c < n; ++c) {
      if (rows[r] < 0 || columns[c] < 0) continue;
      require(columns[c] < matrix->cmap->N, PETSC_ERR_ARG_OUTOFRANGE, "Column ", columns[c], " is outside the matrix");
      values[by_rows ? r * n + c : c * m + r] = storage.get(local_row(storage, rows[r]), columns[c]);
    }
}

/// As with sequential AIJ, several rows may be out at once.
void get_row(Mat matrix, PetscInt row, PetscInt *count, PetscInt **columns, PetscScalar **values) {
  const DiagonalStorage &storage = storage_of(matrix);
  const Index i = local_row(storage, row);
  Csr &lent = dia_of(matrix).lent_rows[row];
  lent.clear();
  lent.reserve(0, 2 * storage.offsets().size());
  storage.each_in_row(i, [&](PetscInt j, double a) { lent.add(j, a); });
  if (count != nullptr) *count = static_cast<PetscInt>(lent.column.size());
  if (columns != nullptr) *columns = lent.column.data();
  if (values != nullptr) *values = lent.value.data();
}

void restore_row(Mat matrix, PetscInt row, PetscInt * /*count*/, PetscInt ** /*columns*/, PetscScalar ** /*values*/) {
  dia_of(matrix).lent_rows.erase(row);
}

void get_diagonal(Mat matrix, Vec diagonal) {
  const DiagonalStorage &storage = storage_of(matrix);
  PetscInt size = 0;
  check(VecGetLocalSize(diagonal, &size));
  require(size >= std::min(storage.rows.size(), storage.columns.size()), PETSC_ERR_ARG_SIZ,
          "The vector is too short for the diagonal");
  const WriteEntries entries(diagonal);
  for (Index i = 0; i < size; ++i) entries[i] = i < storage.rows.size() ? storage.get(i, storage.rows.first() + i) : 0;
}

void get_diagonal_block(Mat matrix, Mat *block) {
  *block = dia_of(matrix).own_block.get(matrix, storage_of(matrix));
}

void get_info(Mat matrix, MatInfoType type, MatInfo *info) {
  const DiagonalStorage &storage = storage_of(matrix);
  std::array<double, 2> counts = {static_cast<double>(storage.entries()), static_cast<double>(storage.places())};
  if (type != MAT_LOCAL) storage.rows.comm().reduce(counts.data(), 2, type == MAT_GLOBAL_MAX ? MPI_MAX : MPI_SUM);
  const auto [entries, places] = counts;
  *info = {};
  info->block_size = 1;
  info->nz_used = entries;
  info->nz_allocated = places;
  info->nz_unneeded = places - entries;
  info->memory = places * sizeof(double);
  info->assemblies = static_cast<double>(matrix->num_ass);
}

/// Parallel AIJ lets each rank judge its own rows.
void agree_on(Mat matrix, PetscBool *answer) {
  *answer = Communicator(comm_of(matrix)).all(*answer == PETSC_TRUE) ? PETSC_TRUE : PETSC_FALSE;
}

void test_symmetry(Mat matrix, PetscReal tolerance, PetscBool *answer) {
  *answer = PETSC_FALSE;
  if (matrix->rmap->N != matrix->cmap->N) return;
  const Owned<Mat> aij = passing_aij(matrix);
  check(MatIsTranspose(aij, aij, tolerance, answer));
  agree_on(matrix, answer);
}

void is_structurally_symmetric(Mat matrix, PetscBool *answer) {
  check(MatIsStructurallySymmetric(passing_aij(matrix), answer));
}

void is_transpose(Mat a, Mat b, PetscReal tolerance, PetscBool *answer) {
  check(MatIsTranspose(passing_aij(a), passing_aij(b), tolerance, answer));
  agree_on(a, answer);
}

void equal(Mat a, Mat b, PetscBool *answer) {
  check(MatEqual(passing_aij(a), passing_aij(b), answer));
}

void concatenate(MPI_Comm comm, Mat piece, PetscInt columns, MatReuse reuse, Mat *result) {
  check(MatCreateMPIMatConcatenateSeqMat(comm, passing_aij(piece), columns, reuse, result));
}

/// The graph that AIJ shows has one vertex for each group of like rows, and its factorisations need orderings that keep
/// those groups together. This and the next go back from groups to rows.
void ungroup_ordering(Mat matrix, IS *rows, IS *columns) {
  check(MatInodeAdjustForInodes(kept_aij(matrix), rows, columns));
}

void ungroup_colouring(Mat matrix, PetscInt colours, PetscInt size, ISColoringValue *values, ISColoring *result) {
  check(MatColoringPatch(kept_aij(matrix), colours, size, values, result));
}

void reorder_for_diagonal(Mat matrix, PetscReal tolerance, IS rows, IS columns) {
  check(MatReorderForNonzeroDiagonal(passing_aij(matrix), tolerance, rows, columns));
}

void compress_by_colours(MatTransposeColoring colours, Mat matrix, Mat dense) {
  check(MatTransColoringApplySpToDen(colours, passing_aij(matrix), dense));
}

/// An operation keeps the view if it is called over and over, or lends out the view's memory.
enum class View { Kept, Passing };

template <auto Operation, View Life, class... Arguments>
PetscErrorCode on_aij(Mat matrix, Arguments... arguments) {
  const auto body = [&] {
    const Owned<Mat> aij = Life == View::Kept ? Owned<Mat>::share(kept_aij(matrix)) : passing_aij(matrix);
    const auto operation = aij.get()->ops[0].*Operation;
    require(operation != nullptr, PETSC_ERR_SUP, "Neither dia nor aij has this operation");
    check(operation(aij, arguments...));
  };
  return guard(body, "MatOperation_DIA");
}

template <View Life, auto Operation, auto... Others>
void leave_to_aij(_MatOps &ops) {
  ops.*Operation = on_aij<Operation, Life>;
  if constexpr (sizeof...(Others) > 0) leave_to_aij<Life, Others...>(ops);
}

/// Calls set(ops) if it compiles. PETSc adds and removes operations from release to release.
template <class Set>
void if_present(_MatOps &ops, Set set) {
  if constexpr (std::is_invocable_v<Set, _MatOps *>) set(&ops);
}

#define DPCG_LEAVE_TO_AIJ_IF_PRESENT(ops, name)                                 \
  if_present(ops, [](auto *table) -> decltype(void(table->name)) {              \
    leave_to_aij<View::Passing, &std::decay_t<decltype(*table)>::name>(*table); \
  })

}  // namespace

void add_queries(Mat matrix) {
  Ops &ops = *matrix->ops;
  ops.getvalues = guarded<get_values>;
  ops.getrow = guarded<get_row>;
  ops.restorerow = guarded<restore_row>;
  ops.getdiagonal = guarded<get_diagonal>;
  ops.getinfo = guarded<get_info>;
  ops.issymmetric = guarded<test_symmetry>;
  ops.ishermitian = guarded<test_symmetry>;
  ops.isstructurallysymmetric = guarded<is_structurally_symmetric>;
  ops.equal = guarded<equal>;
  ops.creatempimatconcatenateseqmat = guarded<concatenate>;
  add_method(matrix, "MatIsTranspose_C", guarded<is_transpose>);
  leave_to_aij<View::Kept, &Ops::sor, &Ops::invertblockdiagonal>(ops);
  leave_to_aij<View::Passing, &Ops::norm, &Ops::getrowmax, &Ops::getrowmin, &Ops::getrowmaxabs, &Ops::getrowminabs,
               &Ops::getcolumnreductions, &Ops::findzerodiagonals, &Ops::findnonzerorows,
               &Ops::findoffblockdiagonalentries, &Ops::invertvariableblockdiagonal>(ops);
  leave_to_aij<View::Passing, &Ops::createsubmatrices, &Ops::createsubmatricesmpi, &Ops::increaseoverlap, &Ops::permute,
               &Ops::getmultiprocblock, &Ops::transposesymbolic, &Ops::creategraph>(ops);
  DPCG_LEAVE_TO_AIJ_IF_PRESENT(ops, missingdiagonal);
  DPCG_LEAVE_TO_AIJ_IF_PRESENT(ops, getrowsumabs);
  if (has_type(matrix, {MATSEQDIA})) {
    leave_to_aij<View::Kept, &Ops::getrowij, &Ops::restorerowij, &Ops::getcolumnij, &Ops::restorecolumnij>(ops);
    ops.transcoloringapplysptoden = guarded<compress_by_colours>;
    add_method(matrix, "MatReorderForNonzeroDiagonal_C", guarded<reorder_for_diagonal>);
    ops.coloringpatch = guarded<ungroup_colouring>;
    add_method(matrix, "MatInodeAdjustForInodes_C", guarded<ungroup_ordering>);
  } else {
    ops.getdiagonalblock = guarded<get_diagonal_block>;
    leave_to_aij<View::Kept, &Ops::getghosts>(ops);
    leave_to_aij<View::Passing, &Ops::createsubmatrix, &Ops::getseqnonzerostructure>(ops);
    DPCG_LEAVE_TO_AIJ_IF_PRESENT(ops, getordering);
  }
}

}  // namespace dpcg
