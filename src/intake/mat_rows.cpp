#include "intake/mat_rows.hpp"

namespace dpcg {
namespace {

/// The arrays of a sequential AIJ matrix, borrowed.
class AijArrays {
 public:
  explicit AijArrays(Mat matrix) : matrix_(matrix), values_(matrix) {
    PetscBool done = PETSC_FALSE;
    check(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &view.start, &view.column, &done));
    view.value = values_;
  }
  AijArrays(const AijArrays &) = delete;
  AijArrays &operator=(const AijArrays &) = delete;
  ~AijArrays() {
    PetscBool done = PETSC_FALSE;
    (void)MatRestoreRowIJ(matrix_, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &view.start, &view.column, &done);
  }
  CsrView view;

 private:
  Mat matrix_;
  ReadAijEntries values_;
  PetscInt rows_ = 0;
};

bool derives_from(Mat matrix, const char *type) {
  PetscBool match = PETSC_FALSE;
  check(PetscObjectBaseTypeCompare(object(matrix), type, &match));
  return match == PETSC_TRUE;
}

class AijRows final : public RowSource {
 public:
  explicit AijRows(Owned<Mat> matrix) : matrix_(std::move(matrix)) {
    const Communicator comm(comm_of(matrix_.get()));
    PetscInt row_count = 0, column_count = 0;
    check(MatGetLocalSize(matrix_, &row_count, &column_count));
    rows = Layout(comm, row_count);
    columns = Layout(comm, column_count);
    const auto [own_block, others, ids] = blocks_of(matrix_);
    own_ = std::make_unique<AijArrays>(own_block);
    if (others == nullptr || comm.size() == 1) return;
    PetscInt count = 0;
    check(MatGetSize(others, nullptr, &count));
    ghost_ids.assign(ids, ids + count);
    others_ = std::make_unique<AijArrays>(others);
    if (count > 0) ghost = others_->view;
  }
  CsrView own(Index begin, Index /*end*/, Csr & /*scratch*/) const override {
    return {own_->view.start + begin, own_->view.column, own_->view.value};
  }

 private:
  Owned<Mat> matrix_;
  std::unique_ptr<AijArrays> own_, others_;
};

Owned<Mat> as_aij(Mat matrix) {
  Owned<Mat> aij = Owned<Mat>::share(matrix);
  if (!derives_from(matrix, MATSEQAIJ) && !derives_from(matrix, MATMPIAIJ))
    check(MatConvert(matrix, derives_from(matrix, MATMPISBAIJ) ? MATMPIAIJ : MATAIJ, MAT_INITIAL_MATRIX, aij.out()));
  return aij;
}

}  // namespace

AijBlocks blocks_of(Mat aij) {
  AijBlocks blocks{aij};
  if (derives_from(aij, MATMPIAIJ)) check(MatMPIAIJGetSeqAIJ(aij, &blocks.own, &blocks.others, &blocks.ghost_ids));
  return blocks;
}

bool has_entries(Mat matrix) {
  if (has_type(matrix, {MATNEST})) {
    PetscInt rows = 0, columns = 0;
    Mat **blocks = nullptr;
    check(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
    for (PetscInt i = 0; i < rows; ++i)
      for (PetscInt j = 0; j < columns; ++j)
        if (blocks[i][j] != nullptr && !has_entries(blocks[i][j])) return false;
    return true;
  }
  if (has_type(matrix, {MATIS})) {
    Mat local = nullptr;
    check(MatISGetLocalMat(matrix, &local));
    return Communicator(comm_of(matrix)).all(has_entries(local));
  }
  PetscBool has_rows = PETSC_FALSE;
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  return has_rows == PETSC_TRUE || has_type(matrix, {MATMPISELL});
}

std::unique_ptr<RowSource> open_rows(Mat matrix) {
  require(has_entries(matrix), PETSC_ERR_SUP, "This method needs the entries of the matrix, and its type has none");
  PetscBool assembled = PETSC_FALSE;
  check(MatAssembled(matrix, &assembled));
  require(assembled == PETSC_TRUE, PETSC_ERR_ARG_WRONGSTATE, "The matrix is not assembled: call MatAssemblyEnd()");
  OpenRows open = nullptr;
  check(PetscObjectQueryFunction(object(matrix), open_rows_method, &open));
  std::unique_ptr<RowSource> rows = open != nullptr ? open(matrix) : std::make_unique<AijRows>(as_aij(matrix));
  PetscBool is_known = PETSC_FALSE, is_symmetric = PETSC_FALSE;
  check(MatIsSymmetricKnown(matrix, &is_known, &is_symmetric));
  rows->is_declared_unsymmetric = is_known == PETSC_TRUE && is_symmetric == PETSC_FALSE;
  return rows;
}

void require_square(const Rows &source) {
  require(source.rows.comm().all(source.rows.size() == source.columns.size()), PETSC_ERR_ARG_SIZ,
          "This method needs a square matrix, with as many columns as rows on each rank");
}

}  // namespace dpcg
