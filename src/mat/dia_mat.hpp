// The operations of a MATDIA.
#pragma once

#include <petsc/private/matimpl.h>
#include <petscdpcg.h>

#include <cmath>

#include "cpu/cpu_executor.hpp"
#include "mat/dia_product.hpp"
#include "support/options.hpp"
#include "support/view.hpp"

namespace dpcg {

class DiaMat {
 public:
  explicit DiaMat(Mat matrix) : mat_(matrix) {}

  static DiaMat &of(Mat matrix) { return *static_cast<DiaMat *>(matrix->data); }

  void set_symmetric(bool symmetric) {
    if (symmetric == symmetric_) return;
    require(!touched_, PETSC_ERR_ARG_WRONGSTATE, "Choose symmetric storage before the first value is set");
    symmetric_ = symmetric;
    if (storage_) set_up();
  }
  void read_options(OptionItems items) {
    bool symmetric = symmetric_;
    Options(items, "-mat_dia_").flag("symmetric", "Store the upper triangle only, and ignore the lower", symmetric);
    set_symmetric(symmetric);
  }
  void set_up() {
    check(PetscLayoutSetUp(mat_->rmap));
    check(PetscLayoutSetUp(mat_->cmap));
    const Team team(comm_of(mat_));
    require(!symmetric_ || team.all(mat_->rmap->n == mat_->cmap->n), PETSC_ERR_ARG_SIZ,
            "A symmetric matrix must be square");
    storage_ = std::make_unique<DiagonalStorage>(Layout(team, mat_->rmap->n), Layout(team, mat_->cmap->n), symmetric_);
    mat_->preallocated = PETSC_TRUE;
  }

  void set_values(PetscInt m, const PetscInt *rows, PetscInt n, const PetscInt *columns, const PetscScalar *values,
                  InsertMode mode) {
    DiagonalStorage &entries = storage();
    touched_ = true;
    for (PetscInt r = 0; r < m; ++r)
      for (PetscInt c = 0; c < n; ++c) {
        if (rows[r] < 0 || columns[c] < 0 || (ignore_others_ && !entries.rows.owns(rows[r]))) continue;
        require(rows[r] < mat_->rmap->N && columns[c] < mat_->cmap->N, PETSC_ERR_ARG_OUTOFRANGE, "Entry (", rows[r],
                ", ", columns[c], ") is outside the matrix");
        const double value = values == nullptr ? 0 : values[row_oriented_ ? r * n + c : c * m + r];
        entries.set(rows[r], columns[c], value, mode == ADD_VALUES);
      }
  }
  void get_values(PetscInt m, const PetscInt *rows, PetscInt n, const PetscInt *columns, PetscScalar *values) {
    for (PetscInt r = 0; r < m; ++r)
      for (PetscInt c = 0; c < n; ++c)
        if (rows[r] >= 0 && columns[c] >= 0) values[r * n + c] = storage().get(local(rows[r]), columns[c]);
  }
  void assemble(MatAssemblyType type) {
    storage().exchange();
    if (type == MAT_FLUSH_ASSEMBLY) return;
    if (storage_->assemble()) ++mat_->nonzerostate;
    if (symmetric_) mat_->symmetric = mat_->structurally_symmetric = PETSC_BOOL3_TRUE;
    changed();
  }
  void set_option(MatOption option, PetscBool value) {
    if (option == MAT_ROW_ORIENTED) row_oriented_ = value == PETSC_TRUE;
    if (option == MAT_IGNORE_OFF_PROC_ENTRIES) ignore_others_ = value == PETSC_TRUE;
  }

  /// z = y + A x or y + A^T x, where y may be null.
  void multiply(bool transposed, Vec x, Vec y, Vec z) {
    if (!product_ || !product_->suits(x)) product_ = std::make_unique<DiaProduct>(comm_of(mat_), on_device(x));
    if (y != nullptr && y != z) check(VecCopy(y, z));
    product_->apply(storage(), transposed, x, y != nullptr, z);
  }

  void get_row(PetscInt row, PetscInt *count, PetscInt **columns, PetscScalar **values) {
    const Index i = local(row);
    const DiagonalStorage::Outside &outside = storage().outside();
    const PetscInt first = storage_->columns.first();
    row_.clear();
    auto other = outside.lower_bound({i, 0});
    for (; other != outside.end() && other->first < std::pair(i, first); ++other)
      row_.add(other->first.second, other->second);
    const std::size_t before = row_.column.size();
    storage_->append_own(i, row_);
    for (std::size_t k = before; k < row_.column.size(); ++k) row_.column[k] += first;
    for (; other != outside.end() && other->first.first == i; ++other) row_.add(other->first.second, other->second);
    if (count != nullptr) *count = static_cast<PetscInt>(row_.column.size());
    if (columns != nullptr) *columns = row_.column.data();
    if (values != nullptr) *values = row_.value.data();
  }
  void get_diagonal(Vec diagonal) {
    PetscInt size = 0;
    check(VecGetLocalSize(diagonal, &size));
    const WriteEntries entries(diagonal);
    for (Index i = 0; i < size; ++i) entries[i] = storage().get(i, mat_->rmap->rstart + i);
  }

  void zero() {
    storage().zero();
    changed();
  }
  void scale(double factor) {
    storage().transform([&](Index /*i*/, PetscInt /*j*/, double &a) { a *= factor; });
    changed();
  }
  void diagonal_scale(Vec left, Vec right) {
    if (left != right) drop_symmetry();
    if (left != nullptr) {
      const ReadEntries factor(left);
      storage().transform([&](Index i, PetscInt /*j*/, double &a) { a *= factor[i]; });
    }
    if (right != nullptr) {
      const auto factor = by_column(right);
      storage().transform([&](Index /*i*/, PetscInt j, double &a) { a *= factor(j); });
    }
    changed();
  }
  /// As MatZeroRows(), or MatZeroRowsColumns().
  void zero_rows(PetscInt count, const PetscInt *rows, double diagonal, Vec x, Vec b, bool columns_too) {
    if (!columns_too) drop_symmetry();
    const Layout &layout = storage().rows;
    std::vector<PetscInt> mine(rows, rows + count);
    mine.erase(std::remove_if(mine.begin(), mine.end(), [](PetscInt row) { return row < 0; }), mine.end());
    layout.team().agree([&] {
      for (const PetscInt row : mine)
        require(row < layout.global_size(), PETSC_ERR_ARG_OUTOFRANGE, "Row ", row, " is outside the matrix");
    });
    mine = layout.team().deliver(mine, [&](PetscInt row) { return layout.owner(row); });
    Owned<Vec> marks;
    check(MatCreateVecs(mat_, nullptr, marks.out()));
    check(VecSet(marks, 0));
    for (const PetscInt row : mine) WriteEntries(marks.get())[row - layout.first()] = 1;
    if (x != nullptr && b != nullptr) move_to_rhs(marks, diagonal, x, b, columns_too);
    {
      const ReadEntries mark(marks);
      storage_->transform([&](Index i, PetscInt /*j*/, double &a) { a = mark[i] != 0 ? 0 : a; });
    }
    if (columns_too) {
      const auto mark = by_column(marks);
      storage_->transform([&](Index /*i*/, PetscInt j, double &a) { a = mark(j) != 0 ? 0 : a; });
    }
    for (const PetscInt row : mine)
      if (diagonal != 0 && row < mat_->cmap->N) storage_->set(row, row, diagonal, false);
    finish_assembly();
  }
  /// A += factor B
  void add(double factor, Mat other) {
    if (other == mat_) return scale(1 + factor);
    PetscBool known = PETSC_FALSE, symmetric = PETSC_FALSE;
    check(MatIsSymmetricKnown(other, &known, &symmetric));
    if (touched_ && !(known == PETSC_TRUE && symmetric == PETSC_TRUE)) drop_symmetry();
    add(factor, *open_rows(other));
  }
  void add(double factor, const RowSource &source) {
    DiagonalStorage &entries = storage();
    touched_ = true;
    source.each_entry(
        [&](Index i, PetscInt j, double a) { entries.set(source.rows.first() + i, j, factor * a, true); });
    finish_assembly();
  }

  Owned<Mat> duplicate(MatDuplicateOption option) {
    Owned<Mat> copy = create_like(mat_->rmap, mat_->cmap, comm_of(mat_));
    DiaMat &other = of(copy);
    other.symmetric_ = symmetric_;
    other.touched_ = touched_;
    other.storage_ = std::make_unique<DiagonalStorage>(storage());
    if (option != MAT_COPY_VALUES) other.zero();
    check(MatSetVecType(copy, mat_->defaultvectype));
    other.finish_assembly();
    return copy;
  }
  static Owned<Mat> create_like(PetscLayout rows, PetscLayout columns, MPI_Comm comm) {
    Owned<Mat> result;
    check(MatCreate(comm, result.out()));
    check(MatSetSizes(result, rows->n, columns->n, rows->N, columns->N));
    check(MatSetBlockSizes(result, std::abs(rows->bs), std::abs(columns->bs)));
    check(MatSetType(result, MATDIA));
    check(MatSetUp(result));
    return result;
  }
  void load(PetscViewer viewer) {
    Owned<Mat> aij;
    check(MatCreate(comm_of(mat_), aij.out()));
    check(MatSetSizes(aij, mat_->rmap->n, mat_->cmap->n, mat_->rmap->N, mat_->cmap->N));
    check(MatSetType(aij, MATAIJ));
    check(MatLoad(aij, viewer));
    const Mat loaded = aij;
    check(MatSetSizes(mat_, loaded->rmap->n, loaded->cmap->n, loaded->rmap->N, loaded->cmap->N));
    set_up();
    ++mat_->nonzerostate;
    add(1, *open_rows(aij));
  }
  Owned<Mat> aij() { return to_aij(*rows_of(storage())); }
  /// A sequential AIJ copy, which block Jacobi can factor.
  Mat diagonal_block() {
    if (block_is_current_) return block_;
    Csr own;
    rows_of(storage())->own(0, storage_->rows.size(), own);
    block_ = to_aij(StoredRows(Layout(Team(), mat_->rmap->n), Layout(Team(), mat_->cmap->n), std::move(own), {}));
    block_is_current_ = true;
    return block_;
  }

  void view(PetscViewer viewer) {
    PetscViewerFormat format = PETSC_VIEWER_DEFAULT;
    check(PetscViewerGetFormat(viewer, &format));
    if (is_ascii(viewer) && (format == PETSC_VIEWER_ASCII_INFO || format == PETSC_VIEWER_ASCII_INFO_DETAIL)) {
      const double most = storage().rows.team().max(static_cast<double>(storage_->offsets().size()));
      return print_line(viewer, text(static_cast<int>(most), " diagonals", symmetric_ ? " of the upper triangle" : ""));
    }
    const Owned<Mat> copy = aij();
    check(copy.get()->ops->view(copy, viewer));
  }
  void get_info(MatInfoType type, MatInfo *info) {
    std::array<double, 2> counts = {0, static_cast<double>(storage().values().size() + storage_->outside().size())};
    storage_->transform([&](Index /*i*/, PetscInt /*j*/, const double &a) { counts[0] += a != 0 ? 1 : 0; });
    if (type != MAT_LOCAL) storage_->rows.team().reduce(counts.data(), 2, type == MAT_GLOBAL_MAX ? MPI_MAX : MPI_SUM);
    *info = {};
    info->block_size = 1;
    info->nz_used = counts[0];
    info->nz_allocated = counts[1];
    info->nz_unneeded = counts[1] - counts[0];
    info->memory = counts[1] * sizeof(double);
    info->assemblies = static_cast<double>(mat_->num_ass);
  }

  DiagonalStorage &storage() {
    if (!storage_) set_up();
    return *storage_;
  }

 private:
  Index local(PetscInt row) {
    require(storage().rows.owns(row), PETSC_ERR_ARG_OUTOFRANGE, "Row ", row, " is not on this rank");
    return static_cast<Index>(row - storage_->rows.first());
  }
  void changed() {
    if (product_) product_->invalidate();
    block_is_current_ = false;
  }
  void finish_assembly() {
    check(MatAssemblyBegin(mat_, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(mat_, MAT_FINAL_ASSEMBLY));
  }
  void drop_symmetry() {
    if (!std::exchange(symmetric_, false)) return;
    storage().drop_symmetry();
    mat_->symmetric = mat_->structurally_symmetric = PETSC_BOOL3_UNKNOWN;
  }
  /// The entries of `vec` as a function of the global index, for all columns that this rank has entries in.
  std::function<double(PetscInt)> by_column(Vec vec) {
    const Layout &columns = storage().columns;
    const ReadEntries entries(vec);
    const std::vector<double> own(&entries[0], &entries[0] + columns.size());
    const std::vector<PetscInt> ids = rows_of(*storage_)->ghost_ids;
    const auto host = make_cpu_executor(InstructionSet::Portable, 1);
    const std::vector<double> ghost = Halo(*host, columns, ids).fetch([&](Index i) { return own[i]; });
    return [=](PetscInt j) {
      return columns.owns(j) ? own[j - columns.first()]
                             : ghost[std::lower_bound(ids.begin(), ids.end(), j) - ids.begin()];
    };
  }
  void move_to_rhs(Vec marks, double diagonal, Vec x, Vec b, bool columns_too) {
    if (columns_too) {
      const Owned<Vec> known = dpcg::duplicate(x);
      check(VecPointwiseMult(known, marks, x));
      check(VecScale(known, -1));
      multiply(false, known, b, b);
    }
    const ReadEntries mark(marks), solution(x);
    const WriteEntries rhs(b);
    for (Index i = 0; i < storage_->rows.size(); ++i)
      if (mark[i] != 0) rhs[i] = diagonal * solution[i];
  }

  Mat mat_;
  std::unique_ptr<DiagonalStorage> storage_;
  std::unique_ptr<DiaProduct> product_;
  Csr row_;
  Owned<Mat> block_;
  bool symmetric_ = false, touched_ = false, row_oriented_ = true, ignore_others_ = false, block_is_current_ = false;
};

}  // namespace dpcg
