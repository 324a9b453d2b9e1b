// Making one matrix from another: duplicates, copies, sums, conversions, transposes and files.
#include <petscdm.h>

#include <string_view>

#include "intake/mat_rows.hpp"
#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

/// An empty MATDIA. With the layouts it shares their block sizes and local numberings.
Owned<Mat> create_dia(Mat model, MatType type, PetscLayout rows, PetscLayout columns, DiaMat::Settings settings = {}) {
  Owned<Mat> result;
  check(MatCreate(comm_of(model), result.out()));
  check(MatSetLayouts(result, rows, columns));
  check(MatSetType(result, type));
  check(MatSetVecType(result, model->defaultvectype));
  dia_of(result).settings = settings;
  reset_storage(result);
  return result;
}

MatType type_of(Mat matrix) {
  return object(matrix)->type_name;
}

void share_composed(Mat from, Mat to, std::initializer_list<const char *> names) {
  for (const char *name : names) {
    PetscObject composed = nullptr;
    check(PetscObjectQuery(object(from), name, &composed));
    if (composed != nullptr) check(PetscObjectCompose(object(to), name, composed));
  }
}

/// The coordinates that MatSetPreallocationCOO() has left for MatSetValuesCOO().
void share_coordinates(Mat from, Mat to) {
  share_composed(from, to, {"__PETSc_coo_i", "__PETSc_coo_j"});
}

/// Gives `successor`, which is about to take the place of `matrix`, what a program has attached to that.
void bequeath(Mat matrix, Mat successor) {
  DM dm = nullptr;
  check(MatGetDM(matrix, &dm));
  if (dm != nullptr) check(MatSetDM(successor, dm));
  check(MatSetOptionsPrefix(successor, object(matrix)->prefix));
  if (object(matrix)->name != nullptr) check(PetscObjectSetName(object(successor), object(matrix)->name));
  // Moved rather than shared, since MatHeaderMerge() would leak them.
  std::swap(successor->nullsp, matrix->nullsp);
  std::swap(successor->transnullsp, matrix->transnullsp);
  std::swap(successor->nearnullsp, matrix->nearnullsp);
  successor->stencil = matrix->stencil;
  successor->erroriffailure = matrix->erroriffailure;
  // A PC that has seen the matrix must find its pattern changed.
  successor->nonzerostate = std::max(successor->nonzerostate, matrix->nonzerostate) + 1;
}

void replace(Mat matrix, Owned<Mat> successor) {
  bequeath(matrix, successor);
  Mat handle = successor.release();
  check(MatHeaderReplace(matrix, &handle));
}

/// Hands over a new matrix, for MAT_INITIAL_MATRIX or MAT_INPLACE_MATRIX.
void hand_over(Owned<Mat> result, Mat source, MatReuse reuse, Mat *target) {
  if (reuse == MAT_INPLACE_MATRIX) {
    replace(source, std::move(result));
  } else {
    *target = result.release();
  }
}

Owned<Mat> duplicate_of(Mat source, MatDuplicateOption option) {
  const DiagonalStorage &storage = storage_of(source);
  Owned<Mat> result = create_dia(source, type_of(source), source->rmap, source->cmap, dia_of(source).settings);
  dia_of(result).storage = std::make_unique<DiagonalStorage>(storage);
  if (option != MAT_COPY_VALUES) storage_of(result).zero();
  share_coordinates(source, result);
  assemble(result);
  return result;
}

void duplicate_matrix(Mat source, MatDuplicateOption option, Mat *result) {
  *result = duplicate_of(source, option).release();
}

/// Whether `target` stores one triangle, and can go on doing so when it takes in `source`.
bool stays_symmetric(Mat target, Mat source) {
  if (!dia_of(target).settings.symmetric) return false;
  // Parallel AIJ lets each rank judge its own rows.
  const Communicator comm(comm_of(source));
  if (comm.all(source->symmetric == PETSC_BOOL3_TRUE)) return true;
  // MatIsSymmetric() would leave its answer in the source, where some changes do not clear it.
  PetscBool symmetric = PETSC_FALSE;
  PetscErrorCode (*is_transpose)(Mat, Mat, PetscReal, PetscBool *) = nullptr;
  check(PetscObjectQueryFunction(object(source), "MatIsTranspose_C", &is_transpose));
  if (is_transpose != nullptr) check(is_transpose(source, source, 0, &symmetric));
  return comm.all(symmetric == PETSC_TRUE);
}

void make_room_for(Mat target, Mat source) {
  if (!stays_symmetric(target, source)) drop_symmetry(target);
}

void axpy(Mat target, PetscScalar factor, Mat source, MatStructure /*structure*/) {
  make_room_for(target, source);
  add_rows(target, factor, *open_rows(source));
}

/// For a sum with another type and pattern, PETSc fills this matrix and then merges it into `target`.
void create_sum(Mat target, Mat source, Mat *sum) {
  DiaMat::Settings settings = dia_of(target).settings;
  settings.symmetric = stays_symmetric(target, source);
  settings.new_entries = NewEntries::Accept;
  Owned<Mat> result = create_dia(target, type_of(target), target->rmap, target->cmap, settings);
  share_coordinates(target, result);
  bequeath(target, result);
  // The merge keeps the name and prefix of the target, and would leak these.
  check(MatSetOptionsPrefix(result, nullptr));
  check(PetscFree(object(result.get())->name));
  *sum = result.release();
}

/// Gives a target of any type the values of `rows`, and zeros in the rest of its pattern.
void overwrite(Mat target, const RowSource &rows) {
  if (is_dia(target)) {
    check(MatSetUp(target));
    storage_of(target).zero();
    add_rows(target, 1, rows);
    return;
  }
  if (target->assembled == PETSC_TRUE) check(MatZeroEntries(target));
  rows.each_entry(
      [&](Index i, PetscInt j, double a) { check(MatSetValue(target, rows.rows.first() + i, j, a, INSERT_VALUES)); });
  assemble(target);
}

void copy(Mat source, Mat target, MatStructure structure) {
  if (is_dia(target)) make_room_for(target, source);
  if (is_dia(target) || structure == SAME_NONZERO_PATTERN) {
    overwrite(target, *open_rows(source));
  } else {
    check(MatCopy(passing_aij(source), target, structure));
  }
}

/// The matrix itself if it has entries to read, and an AIJ copy of a shell.
Owned<Mat> with_entries(Mat matrix) {
  Owned<Mat> result = Owned<Mat>::share(matrix);
  if (!has_entries(matrix)) check(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, result.out()));
  return result;
}

void require_same_size(Mat target, PetscInt rows, PetscInt columns) {
  require(target->rmap->N == rows && target->cmap->N == columns, PETSC_ERR_ARG_SIZ, "The matrix to reuse must have ",
          rows, " rows and ", columns, " columns");
}

void convert_from(Mat source, MatType type, MatReuse reuse, Mat *target) {
  if (reuse == MAT_REUSE_MATRIX) {
    require_same_size(*target, source->rmap->N, source->cmap->N);
    if (is_dia(*target)) make_room_for(*target, source);
    overwrite(*target, *open_rows(with_entries(source)));
    return;
  }
  Owned<Mat> result = create_dia(source, type, source->rmap, source->cmap);
  add_rows(result, 1, *open_rows(with_entries(source)));
  hand_over(std::move(result), source, reuse, target);
}

/// An AIJ copy for a program to own, and so to add entries to.
Owned<Mat> independent_aij(Mat dia) {
  Owned<Mat> aij = copy_to_aij(dia, storage_of(dia), Part::Whole);
  check(MatSetOption(aij, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  check(MatSetOptionsPrefix(aij, nullptr));
  aij.get()->symmetry_eternal = PETSC_FALSE;
  aij.get()->structural_symmetry_eternal = PETSC_FALSE;
  aij.get()->spd_eternal = PETSC_FALSE;
  return aij;
}

void convert_to(Mat source, MatType type, MatReuse reuse, Mat *target) {
  Owned<Mat> result = independent_aij(source);
  if (reuse == MAT_REUSE_MATRIX) {
    check(MatConvert(result, type, reuse, target));
    return;
  }
  if (std::string_view(type) != MATAIJ && !has_type(result.get(), {type})) {
    const Owned<Mat> aij = result;
    check(MatConvert(aij, type, MAT_INITIAL_MATRIX, result.out()));
  }
  hand_over(std::move(result), source, reuse, target);
}

void transpose(Mat source, MatReuse reuse, Mat *target) {
  if (reuse == MAT_REUSE_MATRIX) {
    require_same_size(*target, source->cmap->N, source->rmap->N);
    if (is_dia(*target)) make_room_for(*target, source);
    overwrite(*target, *transposed(*open_rows(source)));
    return;
  }
  Owned<Mat> result = create_dia(source, type_of(source), source->cmap, source->rmap, dia_of(source).settings);
  add_rows(result, 1, *transposed(*open_rows(source)));
  if (reuse == MAT_INPLACE_MATRIX) std::swap(source->nullsp, source->transnullsp);
  hand_over(std::move(result), source, reuse, target);
}

void load(Mat matrix, PetscViewer viewer) {
  Owned<Mat> aij;
  check(MatCreate(comm_of(matrix), aij.out()));
  check(MatSetOptionsPrefix(aij, object(matrix)->prefix));
  check(MatSetSizes(aij, matrix->rmap->n, matrix->cmap->n, matrix->rmap->N, matrix->cmap->N));
  check(MatSetBlockSizesFromMats(aij, matrix, matrix));
  check(MatSetType(aij, MATAIJ));
  check(MatLoad(aij, viewer));
  if (matrix->rmap->setupcalled == PETSC_FALSE || matrix->cmap->setupcalled == PETSC_FALSE)
    check(MatSetLayouts(matrix, aij.get()->rmap, aij.get()->cmap));
  reset_storage(matrix);
  add_rows(matrix, 1, *open_rows(aij));
}

}  // namespace

void become_dia(Mat aij, bool symmetric) {
  Owned<Mat> dia = create_dia(aij, MATDIA, aij->rmap, aij->cmap, {symmetric});
  if (aij->assembled == PETSC_TRUE) add_rows(dia, 1, *open_rows(aij));
  replace(aij, std::move(dia));
}

void become_aij(Mat dia) {
  replace(dia, independent_aij(dia));
}

void add_copies(Mat matrix) {
  _MatOps &ops = *matrix->ops;
  ops.duplicate = guarded<duplicate_matrix>;
  ops.copy = guarded<copy>;
  ops.axpy = guarded<axpy>;
  ops.convert = guarded<convert_to>;
  ops.convertfrom = guarded<convert_from>;
  ops.transpose = guarded<transpose>;
  ops.load = guarded<load>;
  add_method(matrix, "MatAXPYGetPreallocation_C", guarded<create_sum>);
}

}  // namespace dpcg
