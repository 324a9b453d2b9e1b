// The arithmetic that a MATDIA does on its own diagonals.
#include "cpu/cpu_executor.hpp"
#include "intake/mat_rows.hpp"
#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

/// z = y + A x or y + A^T x, where y may be null.
template <bool Transposed>
void multiply_add(Mat matrix, Vec x, Vec y, Vec z) {
  const DiagonalStorage &storage = storage_of(matrix);
  if (!storage.banded()) {
    const Mat aij = kept_aij(matrix);
    const _MatOps &ops = *aij->ops;
    if (y == nullptr) check((Transposed ? ops.multtranspose : ops.mult)(aij, x, z));
    if (y != nullptr) check((Transposed ? ops.multtransposeadd : ops.multadd)(aij, x, y, z));
    return;
  }
  std::unique_ptr<DiaProduct> &product = dia_of(matrix).product;
  if (!product || !product->suits(x)) product = std::make_unique<DiaProduct>(comm_of(matrix), on_device(x));
  if (y != nullptr && y != z) check(VecCopy(y, z));
  product->apply(storage, Transposed, x, y != nullptr, z);
}

template <bool Transposed>
void multiply(Mat matrix, Vec x, Vec y) {
  multiply_add<Transposed>(matrix, x, nullptr, y);
}

void zero(Mat matrix) {
  if (!dia_of(matrix).storage) reset_storage(matrix);
  storage_of(matrix).zero();
  note_change(matrix);
}

void scale(Mat matrix, PetscScalar factor) {
  storage_of(matrix).transform([&](Index /*i*/, PetscInt /*j*/, double a) { return factor * a; });
  note_change(matrix);
}

void keep_as_it_is(Mat /*matrix*/) {}

/// This rank's entries of a vector that must have the given layout. Collective.
std::vector<double> local_entries(Vec vec, const Layout &layout) {
  PetscInt size = 0;
  check(VecGetLocalSize(vec, &size));
  require(layout.comm().all(size == layout.size()), PETSC_ERR_ARG_SIZ,
          "The vector is not shared out over the ranks as the matrix is");
  const ReadEntries entries(vec);
  const double *first = entries;
  return {first, first + size};
}

/// A value for each column that this rank has entries in, from the ranks that own the columns. Collective.
class ColumnValues {
 public:
  ColumnValues(const DiagonalStorage &storage, std::vector<double> own)
      : columns_(storage.columns), own_(std::move(own)), ghost_ids_(rows_of(storage)->ghost_ids) {
    const auto host = make_cpu_executor(InstructionSet::Portable, 1);
    ghosts_ = Halo(*host, columns_, ghost_ids_).fetch([&](Index i) { return own_[i]; });
  }
  double operator[](PetscInt j) const {
    if (columns_.owns(j)) return own_[j - columns_.first()];
    return ghosts_[std::lower_bound(ghost_ids_.begin(), ghost_ids_.end(), j) - ghost_ids_.begin()];
  }

 private:
  const Layout &columns_;
  std::vector<double> own_, ghosts_;
  std::vector<PetscInt> ghost_ids_;
};

void diagonal_scale(Mat matrix, Vec left, Vec right) {
  DiagonalStorage &storage = storage_of(matrix);
  const auto factors = [](Vec vec, const Layout &layout) {
    return vec != nullptr ? local_entries(vec, layout) : std::vector<double>(layout.size(), 1.0);
  };
  const std::vector<double> by_row = factors(left, storage.rows);
  const ColumnValues by_column(storage, factors(right, storage.columns));
  if (left != right) drop_symmetry(matrix);
  // In this order, the two copies of an entry that couples two ranks are rounded alike.
  storage.transform([&](Index i, PetscInt j, double a) {
    return j < storage.rows.first() + i && storage.symmetric() ? a * by_column[j] * by_row[i]
                                                               : a * by_row[i] * by_column[j];
  });
  note_change(matrix);
}

/// 1 for each of this rank's rows that some rank lists, and 0 for the others. Collective.
std::vector<double> mark_rows(const Layout &layout, PetscInt count, const PetscInt *rows) {
  std::vector<PetscInt> listed;
  layout.comm().agree([&] {
    for (PetscInt k = 0; k < count; ++k) {
      require(rows[k] < layout.global_size(), PETSC_ERR_ARG_OUTOFRANGE, "Row ", rows[k], " is outside the matrix");
      if (rows[k] >= 0) listed.push_back(rows[k]);
    }
  });
  std::vector<double> marks(layout.size());
  for (const PetscInt row : layout.comm().deliver(listed, [&](PetscInt row_id) { return layout.owner(row_id); }))
    marks[row - layout.first()] = 1;
  return marks;
}

/// b = diagonal x in the marked rows. With `columns_too`, the other rows lose what the marked columns contribute.
void move_to_rhs(const DiagonalStorage &storage, const std::vector<double> &marks, double diagonal, Vec x, Vec b,
                 bool columns_too) {
  std::vector<double> known = local_entries(x, storage.columns);
  std::vector<double> rhs = local_entries(b, storage.rows);
  for (Index i = 0; i < storage.rows.size(); ++i)
    if (marks[i] == 0) known[i] = 0;
  if (columns_too) {
    const ColumnValues by_column(storage, known);
    for (Index i = 0; i < storage.rows.size(); ++i)
      storage.each_in_row(i, [&](PetscInt j, double a) { rhs[i] -= a * by_column[j]; });
  }
  const WriteEntries result(b);
  for (Index i = 0; i < storage.rows.size(); ++i) result[i] = marks[i] != 0 ? diagonal * known[i] : rhs[i];
}

/// MatZeroRows() or MatZeroRowsColumns(). The pattern is kept, since diagonals gain nothing by a smaller one.
template <bool ColumnsToo>
void zero_rows(Mat matrix, PetscInt count, const PetscInt *rows, PetscScalar diagonal, Vec x, Vec b) {
  DiagonalStorage &storage = storage_of(matrix);
  const bool with_rhs = x != nullptr && b != nullptr;
  if (ColumnsToo || with_rhs) require_square(*rows_of(storage));
  const std::vector<double> marks = mark_rows(storage.rows, count, rows);
  if (with_rhs) move_to_rhs(storage, marks, diagonal, x, b, ColumnsToo);
  if (ColumnsToo) {
    const ColumnValues column_marks(storage, marks);
    storage.transform([&](Index /*i*/, PetscInt j, double a) { return column_marks[j] != 0 ? 0 : a; });
  } else {
    drop_symmetry(matrix);
  }
  storage.transform([&](Index i, PetscInt /*j*/, double a) { return marks[i] != 0 ? 0 : a; });
  for (Index i = 0; i < storage.rows.size(); ++i) {
    const PetscInt row = storage.rows.first() + i;
    if (marks[i] != 0 && diagonal != 0 && row < storage.columns.global_size()) storage.insert({{row, row, diagonal}});
  }
  assemble(matrix);
}

}  // namespace

void add_algebra(Mat matrix) {
  _MatOps &ops = *matrix->ops;
  ops.mult = guarded<multiply<false>>;
  ops.multadd = guarded<multiply_add<false>>;
  ops.multtranspose = guarded<multiply<true>>;
  ops.multtransposeadd = guarded<multiply_add<true>>;
  ops.zeroentries = guarded<zero>;
  ops.scale = guarded<scale>;
  ops.diagonalscale = guarded<diagonal_scale>;
  ops.zerorows = guarded<zero_rows<false>>;
  ops.zerorowscolumns = guarded<zero_rows<true>>;
  ops.conjugate = guarded<keep_as_it_is>;
  ops.realpart = guarded<keep_as_it_is>;
  ops.imaginarypart = guarded<zero>;
}

}  // namespace dpcg
