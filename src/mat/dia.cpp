// MATDIA: diagonal storage as a PETSc matrix type.
#include "intake/mat_rows.hpp"
#include "mat/dia_mat.hpp"
#include "support/options.hpp"
#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

void destroy(Mat matrix) {
  const std::unique_ptr<DiaMat> dia(static_cast<DiaMat *>(std::exchange(matrix->data, nullptr)));
  if (!dia) return;
  for (const char *name : dia->methods) check(PetscObjectComposeFunction(object(matrix), name, nullptr));
}

void read_options(Mat matrix, OptionItems items) {
  bool symmetric = dia_of(matrix).settings.symmetric;
  Options(items, "-mat_dia_").flag("symmetric", "Store the upper triangle only, and ignore the lower", symmetric);
  set_symmetric(matrix, symmetric);
}

void view(Mat matrix, PetscViewer viewer) {
  PetscViewerFormat format = PETSC_VIEWER_DEFAULT;
  check(PetscViewerGetFormat(viewer, &format));
  if (is_ascii(viewer) && (format == PETSC_VIEWER_ASCII_INFO || format == PETSC_VIEWER_ASCII_INFO_DETAIL)) {
    const DiagonalStorage &storage = storage_of(matrix);
    const auto most = static_cast<int>(storage.rows.comm().max(static_cast<double>(storage.offsets().size())));
    const std::string diagonals = text(most, " diagonals", storage.symmetric() ? " of the upper triangle" : "");
    print_line(viewer, storage.banded() ? diagonals : "stored entry by entry");
    return;
  }
  const Owned<Mat> aij = passing_aij(matrix);
  if (object(matrix)->name != nullptr) check(PetscObjectSetName(object(aij.get()), object(matrix)->name));
  check(aij.get()->ops->view(aij, viewer));
}

std::unique_ptr<RowSource> open(Mat matrix) {
  return rows_of(storage_of(matrix));
}

template <bool Parallel>
void create(Mat matrix) {
  require(Parallel || Communicator(comm_of(matrix)).size() == 1, PETSC_ERR_ARG_WRONG,
          "The type seqdia is for one rank; use dia");
  matrix->data = new DiaMat;
  _MatOps &ops = *matrix->ops;
  ops = {};
  ops.destroy = guarded<destroy>;
  ops.setfromoptions = guarded<read_options>;
  ops.view = guarded<view>;
  check(PetscObjectChangeTypeName(object(matrix), Parallel ? MATMPIDIA : MATSEQDIA));
  add_method(matrix, open_rows_method, open);
  add_assembly(matrix);
  add_dmda_detour(matrix);
  add_algebra(matrix);
  add_copies(matrix);
  add_queries(matrix);
  add_matrix_products(matrix);
  add_factors_in_place(matrix);
  add_colouring(matrix);
}

}  // namespace

void register_dia() {
  check(MatRegisterRootName(MATDIA, MATSEQDIA, MATMPIDIA));
  check(MatRegister(MATSEQDIA, guarded<create<false>>));
  check(MatRegister(MATMPIDIA, guarded<create<true>>));
  register_dia_factors();
}

}  // namespace dpcg

PetscErrorCode MatDIASetSymmetric(Mat matrix, PetscBool symmetric) {
  return dpcg::guard([&] {
    if (dpcg::is_dia(matrix)) dpcg::set_symmetric(matrix, symmetric == PETSC_TRUE);
  });
}
