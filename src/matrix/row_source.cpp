#include "matrix/row_source.hpp"

namespace dpcg {
namespace {

/// The arrays of a sequential AIJ matrix, borrowed.
class AijArrays {
 public:
  explicit AijArrays(Mat matrix) : matrix_(matrix) {
    PetscBool done = PETSC_FALSE;
    check(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &view.start, &view.column, &done));
    check(MatSeqAIJGetArrayRead(matrix, &view.value));
  }
  AijArrays(const AijArrays &) = delete;
  AijArrays &operator=(const AijArrays &) = delete;
  ~AijArrays() {
    PetscBool done = PETSC_FALSE;
    (void)MatSeqAIJRestoreArrayRead(matrix_, &view.value);
    (void)MatRestoreRowIJ(matrix_, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &view.start, &view.column, &done);
  }
  CsrView view;

 private:
  Mat matrix_;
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
    Mat own_block = matrix_, others = nullptr;
    const PetscInt *ids = nullptr;
    if (derives_from(matrix_, MATMPIAIJ)) check(MatMPIAIJGetSeqAIJ(matrix_, &own_block, &others, &ids));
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

}  // namespace

void Csr::append(const Csr &more) {
  const PetscInt base = start.back();
  for (std::size_t i = 1; i < more.start.size(); ++i) start.push_back(base + more.start[i]);
  column.insert(column.end(), more.column.begin(), more.column.end());
  value.insert(value.end(), more.value.begin(), more.value.end());
}

Csr compress(const std::vector<Entry> &entries, Index rows, PetscInt first_row) {
  std::vector<std::size_t> end(rows + 1);
  for (const Entry &entry : entries) ++end[entry.row - first_row + 1];
  std::partial_sum(end.begin(), end.end(), end.begin());
  std::vector<std::pair<PetscInt, double>> sorted(entries.size());
  for (const Entry &entry : entries) sorted[end[entry.row - first_row]++] = {entry.column, entry.value};
  Csr result;
  for (std::size_t i = 0, k = 0; i + 1 < end.size(); ++i) {
    std::sort(sorted.data() + k, sorted.data() + end[i],
              [](const auto &a, const auto &b) { return a.first < b.first; });
    for (const std::size_t begin = k; k < end[i]; ++k) {
      if (k == begin || sorted[k].first != sorted[k - 1].first) result.add(sorted[k].first, 0);
      result.value.back() += sorted[k].second;
    }
    result.end_row();
  }
  return result;
}

StoredRows::StoredRows(Layout row_layout, Layout column_layout, std::vector<Entry> entries) {
  rows = std::move(row_layout);
  columns = std::move(column_layout);
  if (rows.comm().size() == 1) {
    own_ = compress(entries, rows.size());
    return;
  }
  entries = rows.comm().deliver(entries, [&](const Entry &entry) { return rows.owner(entry.row); });
  const Csr all = compress(entries, rows.size(), rows.first());
  for (Index i = 0; i < rows.size(); ++i) {
    for (PetscInt k = all.start[i]; k < all.start[i + 1]; ++k) {
      const PetscInt j = all.column[k];
      columns.owns(j) ? own_.add(j - columns.first(), all.value[k]) : others_.add(j, all.value[k]);
    }
    own_.end_row();
    others_.end_row();
  }
  number_ghosts();
}

StoredRows::StoredRows(Layout row_layout, Layout column_layout, Csr own_block, Csr others)
    : own_(std::move(own_block)), others_(std::move(others)) {
  rows = std::move(row_layout);
  columns = std::move(column_layout);
  number_ghosts();
}

void StoredRows::number_ghosts() {
  ghost_ids = others_.column;
  std::sort(ghost_ids.begin(), ghost_ids.end());
  ghost_ids.erase(std::unique(ghost_ids.begin(), ghost_ids.end()), ghost_ids.end());
  for (PetscInt &j : others_.column)
    j = static_cast<PetscInt>(std::lower_bound(ghost_ids.begin(), ghost_ids.end(), j) - ghost_ids.begin());
  if (!ghost_ids.empty()) ghost = others_.view();
}

std::unique_ptr<StoredRows> transposed(const RowSource &source) {
  std::vector<Entry> entries;
  source.each_entry([&](Index i, PetscInt j, double a) { entries.push_back({j, source.rows.first() + i, a}); });
  return std::make_unique<StoredRows>(source.columns, source.rows, std::move(entries));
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
  if (open != nullptr) return open(matrix);
  Owned<Mat> aij = Owned<Mat>::share(matrix);
  if (!derives_from(matrix, MATSEQAIJ) && !derives_from(matrix, MATMPIAIJ))
    check(MatConvert(matrix, derives_from(matrix, MATMPISBAIJ) ? MATMPIAIJ : MATAIJ, MAT_INITIAL_MATRIX, aij.out()));
  return std::make_unique<AijRows>(std::move(aij));
}

void require_square(const RowSource &source) {
  require(source.rows.comm().all(source.rows.size() == source.columns.size()), PETSC_ERR_ARG_SIZ,
          "This method needs a square matrix, with as many columns as rows on each rank");
}

Owned<Mat> to_aij(const RowSource &source) {
  const Index n = source.rows.size();
  std::vector<PetscInt> own_count(n, source.holds_row_sums ? 1 : 0), other_count(n);
  source.each_entry(
      [&](Index i, PetscInt j, double /*a*/) { ++(source.columns.owns(j) ? own_count : other_count)[i]; });
  for (PetscInt &count : own_count) count = std::min<PetscInt>(count, source.columns.size());
  Owned<Mat> matrix;
  check(MatCreateAIJ(source.rows.comm().handle(), n, source.columns.size(), source.rows.global_size(),
                     source.columns.global_size(), 0, own_count.data(), 0, other_count.data(), matrix.out()));
  source.each_entry([&](Index i, PetscInt j, double a) {
    const PetscInt row = source.rows.first() + i;
    check(MatSetValue(matrix, row, j, a, ADD_VALUES));
    if (source.holds_row_sums && j != row) check(MatSetValue(matrix, row, row, -a, ADD_VALUES));
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace dpcg
