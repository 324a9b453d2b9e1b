#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

void declare_symmetry(Mat matrix, bool certain) {
  const PetscBool3 known = certain ? PETSC_BOOL3_TRUE : PETSC_BOOL3_UNKNOWN;
  matrix->symmetric = known;
  matrix->hermitian = known;
  matrix->structurally_symmetric = known;
  matrix->symmetry_eternal = certain ? PETSC_TRUE : PETSC_FALSE;
  matrix->structural_symmetry_eternal = matrix->symmetry_eternal;
  if (certain) return;
  matrix->spd = PETSC_BOOL3_UNKNOWN;
  matrix->spd_eternal = PETSC_FALSE;
}

/// Moves the pattern of a matrix of zeros, as a DM makes it, into one triangle.
void keep_upper_pattern(Mat matrix) {
  const DiagonalStorage both = std::move(storage_of(matrix));
  const bool assembled = matrix->assembled == PETSC_TRUE;
  reset_storage(matrix);
  DiagonalStorage &upper = storage_of(matrix);
  for (Index i = 0; i < both.rows.size(); ++i)
    both.each_in_row(i, [&](PetscInt j, double /*a*/) { upper.insert({{both.rows.first() + i, j, 0}, true}); });
  if (assembled) assemble(matrix);
}

void require_congruent(Mat matrix) {
  require(Communicator(comm_of(matrix)).all(matrix->rmap->n == matrix->cmap->n), PETSC_ERR_ARG_SIZ,
          "A symmetric matrix must be square");
}

}  // namespace

void reset_storage(Mat matrix) {
  DiaMat &dia = dia_of(matrix);
  check(PetscLayoutSetUp(matrix->rmap));
  check(PetscLayoutSetUp(matrix->cmap));
  if (dia.settings.symmetric) require_congruent(matrix);
  const Communicator comm(comm_of(matrix));
  Layout rows(comm, matrix->rmap->n);
  Layout columns(comm, matrix->cmap->n);
  dia.storage = std::make_unique<DiagonalStorage>(std::move(rows), std::move(columns), dia.settings.symmetric);
  dia.product.reset();
  dia.whole.invalidate();
  dia.own_block.invalidate();
  dia.differences.reset();
  matrix->preallocated = PETSC_TRUE;
  matrix->assembled = PETSC_FALSE;
  matrix->was_assembled = PETSC_FALSE;
  ++matrix->nonzerostate;
  check(PetscObjectStateIncrease(object(matrix)));
  const std::vector<Insertion> early = std::exchange(dia.early, {});
  comm.agree([&] {
    for (const Insertion &insertion : early) dia.storage->insert(insertion);
  });
}

DiagonalStorage &storage_of(Mat matrix) {
  DiaMat &dia = dia_of(matrix);
  require(dia.storage != nullptr, PETSC_ERR_ARG_WRONGSTATE, "The matrix is not set up: call MatSetUp() first");
  dia.own_block.write_back(*dia.storage);
  return *dia.storage;
}

void note_change(Mat matrix) {
  DiaMat &dia = dia_of(matrix);
  if (dia.product) dia.product->invalidate();
  if (dia.settings.symmetric) declare_symmetry(matrix, true);
  // Whoever holds the block expects it to follow without being asked for again.
  if (dia.own_block.exists()) dia.own_block.get(matrix, *dia.storage);
  check(PetscObjectStateIncrease(object(matrix)));
}

void drop_symmetry(Mat matrix) {
  DiaMat &dia = dia_of(matrix);
  if (dia.settings.symmetric || matrix->symmetry_eternal == PETSC_FALSE) declare_symmetry(matrix, false);
  if (!dia.settings.symmetric) return;
  dia.settings.symmetric = false;
  if (dia.storage) storage_of(matrix).drop_symmetry();
  dia.product.reset();
}

void set_symmetric(Mat matrix, bool symmetric) {
  DiaMat &dia = dia_of(matrix);
  if (symmetric == dia.settings.symmetric) return;
  if (dia.storage) {
    DiagonalStorage &storage = storage_of(matrix);
    storage.exchange();
    require(storage.rows.comm().all(storage.is_zero()), PETSC_ERR_ARG_WRONGSTATE,
            "Choose symmetric storage before the first value is set");
    require_congruent(matrix);
  }
  if (!symmetric) {
    drop_symmetry(matrix);
    return;
  }
  dia.settings.symmetric = true;
  if (dia.storage) keep_upper_pattern(matrix);
}

void add_rows(Mat matrix, double factor, const RowSource &rows) {
  DiagonalStorage &storage = storage_of(matrix);
  rows.each_entry([&](Index i, PetscInt j, double a) {
    storage.insert({{rows.rows.first() + i, j, factor * a}, true});
  });
  assemble(matrix);
}

Mat kept_aij(Mat matrix) {
  require(matrix->assembled == PETSC_TRUE, PETSC_ERR_ARG_WRONGSTATE,
          "The matrix is not assembled: call MatAssemblyEnd()");
  return dia_of(matrix).whole.get(matrix, storage_of(matrix));
}

Owned<Mat> passing_aij(Mat matrix) {
  if (dia_of(matrix).whole.exists()) return Owned<Mat>::share(kept_aij(matrix));
  return copy_to_aij(matrix, storage_of(matrix), Part::Whole);
}

}  // namespace dpcg
