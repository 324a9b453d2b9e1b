// Filling a MATDIA: preallocation, options, insertion and assembly.
#include <petscdm.h>

#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

void set_up(Mat matrix) {
  if (!dia_of(matrix).storage) reset_storage(matrix);
}

/// Diagonals need no counts. But programs preallocate in place of MatSetUp(), and to start again with an empty matrix.
template <class... Counts>
void preallocate(Mat matrix, Counts... /*counts*/) {
  dia_of(matrix).settings.new_entries = NewEntries::Accept;
  reset_storage(matrix);
}

void fill_from_csr(Mat matrix, const PetscInt *start, const PetscInt *columns, const PetscScalar *values) {
  preallocate(matrix);
  DiagonalStorage &storage = storage_of(matrix);
  storage.rows.comm().agree([&] {
    require(storage.rows.size() == 0 || start[0] == 0, PETSC_ERR_ARG_OUTOFRANGE, "The first row must start at 0");
    for (Index i = 0; i < storage.rows.size(); ++i) {
      require(start[i] <= start[i + 1], PETSC_ERR_ARG_OUTOFRANGE, "Local row ", i, " has a negative length");
      for (PetscInt k = start[i]; k < start[i + 1]; ++k)
        if (columns[k] >= 0)
          storage.insert({{storage.rows.first() + i, columns[k], values != nullptr ? values[k] : 0}});
    }
  });
  assemble(matrix);
}

void set_option(Mat matrix, MatOption option, PetscBool value) {
  DiaMat::Settings &settings = dia_of(matrix).settings;
  const bool on = value == PETSC_TRUE;
  if (option == MAT_ROW_ORIENTED) settings.row_oriented = on;
  if (option == MAT_IGNORE_OFF_PROC_ENTRIES) settings.ignore_other_rows = on;
  if (option == MAT_IGNORE_ZERO_ENTRIES) settings.ignore_zeros = on;
  // As in AIJ, the last of these three decides. No entry exceeds the allocation.
  if (option == MAT_NEW_NONZERO_LOCATIONS) settings.new_entries = on ? NewEntries::Accept : NewEntries::Ignore;
  // A DM sets the second on every matrix that it makes, to guard a preallocation that this type does not need.
  DM dm = nullptr;
  check(MatGetDM(matrix, &dm));
  if (option == MAT_NEW_NONZERO_LOCATION_ERR)
    settings.new_entries = on && dm == nullptr ? NewEntries::Refuse : NewEntries::Accept;
  if (option == MAT_NEW_NONZERO_ALLOCATION_ERR) settings.new_entries = NewEntries::Accept;
}

/// Does not communicate.
void set_values(Mat matrix, PetscInt m, const PetscInt *rows, PetscInt n, const PetscInt *columns,
                const PetscScalar *values, InsertMode mode) {
  DiaMat &dia = dia_of(matrix);
  const DiaMat::Settings &settings = dia.settings;
  if (!dia.storage && Communicator(comm_of(matrix)).size() == 1) reset_storage(matrix);
  require(dia.storage || !settings.ignore_other_rows, PETSC_ERR_ARG_WRONGSTATE,
          "The matrix is not set up: call MatSetUp() first");
  DiagonalStorage *storage = dia.storage ? &storage_of(matrix) : nullptr;
  for (PetscInt r = 0; r < m; ++r) {
    if (rows[r] < 0 || (settings.ignore_other_rows && !storage->rows.owns(rows[r]))) continue;
    for (PetscInt c = 0; c < n; ++c) {
      if (columns[c] < 0) continue;
      const double value = values == nullptr ? 0 : values[settings.row_oriented ? r * n + c : c * m + r];
      const bool adds_no_entry = settings.ignore_zeros && value == 0 && rows[r] != columns[c];
      const Insertion insertion{
          {rows[r], columns[c], value}, mode == ADD_VALUES, adds_no_entry ? NewEntries::Ignore : settings.new_entries};
      if (storage != nullptr) {
        storage->insert(insertion);
      } else {
        dia.early.push_back(insertion);
      }
    }
  }
}

std::vector<PetscInt> columns_of(const DiagonalStorage &storage, Index i) {
  std::vector<PetscInt> columns;
  storage.each_in_row(i, [&](PetscInt j, double /*a*/) { columns.push_back(j); });
  return columns;
}

void set_row(Mat matrix, PetscInt row, const PetscScalar *values) {
  DiagonalStorage &storage = storage_of(matrix);
  require(storage.rows.owns(row), PETSC_ERR_ARG_OUTOFRANGE, "Row ", row, " is not on this rank");
  for (const PetscInt j : columns_of(storage, static_cast<Index>(row - storage.rows.first())))
    storage.insert({{row, j, *values++}});
}

void set_random(Mat matrix, PetscRandom random) {
  DiagonalStorage &storage = storage_of(matrix);
  require(matrix->assembled == PETSC_TRUE, PETSC_ERR_ARG_WRONGSTATE,
          "Random values need a pattern: assemble the matrix first");
  for (Index i = 0; i < storage.rows.size(); ++i)
    for (const PetscInt j : columns_of(storage, i)) {
      double value = 0;
      check(PetscRandomGetValue(random, &value));
      storage.insert({{storage.rows.first() + i, j, value}});
    }
}

void end_assembly(Mat matrix, MatAssemblyType type) {
  DiaMat &dia = dia_of(matrix);
  if (!dia.storage) {
    // Some builds of PETSc give an empty range of rows before set-up, and a loop over it sets nothing.
    require(Communicator(comm_of(matrix)).any(!dia.early.empty()), PETSC_ERR_ARG_WRONGSTATE,
            "The matrix is not set up and has no values: call MatSetUp() before MatGetOwnershipRange()");
    reset_storage(matrix);
  }
  DiagonalStorage &storage = storage_of(matrix);
  collect_differences(matrix);
  storage.exchange();
  if (type == MAT_FLUSH_ASSEMBLY) return;
  if (storage.assemble()) ++matrix->nonzerostate;
  dia.lent_rows.clear();
  note_change(matrix);
}

void store_values(Mat matrix) {
  dia_of(matrix).stored = std::make_unique<DiagonalStorage>(storage_of(matrix));
}

void retrieve_values(Mat matrix) {
  const DiaMat &dia = dia_of(matrix);
  require(dia.stored != nullptr, PETSC_ERR_ORDER, "Call MatStoreValues() first");
  if (!dia.stored->symmetric()) drop_symmetry(matrix);
  storage_of(matrix).zero();
  add_rows(matrix, 1, *rows_of(*dia.stored));
}

}  // namespace

void add_assembly(Mat matrix) {
  using Counts = const PetscInt *;
  _MatOps &ops = *matrix->ops;
  ops.setup = guarded<set_up>;
  ops.setoption = guarded<set_option>;
  ops.setvalues = guarded<set_values>;
  ops.setvaluesrow = guarded<set_row>;
  ops.setrandom = guarded<set_random>;
  ops.assemblyend = guarded<end_assembly>;
  if (has_type(matrix, {MATSEQDIA})) {
    add_method(matrix, "MatSeqAIJSetPreallocation_C", guarded<preallocate<PetscInt, Counts>>);
    add_method(matrix, "MatSeqAIJSetPreallocationCSR_C", guarded<fill_from_csr>);
  } else {
    add_method(matrix, "MatMPIAIJSetPreallocation_C", guarded<preallocate<PetscInt, Counts, PetscInt, Counts>>);
    add_method(matrix, "MatMPIAIJSetPreallocationCSR_C", guarded<fill_from_csr>);
  }
  add_method(matrix, "MatResetPreallocation_C", guarded<preallocate<>>);
  add_method(matrix, "MatResetHash_C", guarded<preallocate<>>);
  add_method(matrix, "MatStoreValues_C", guarded<store_values>);
  add_method(matrix, "MatRetrieveValues_C", guarded<retrieve_values>);
}

}  // namespace dpcg
