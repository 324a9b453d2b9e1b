// What a MATDIA holds, and what its operations share.
#pragma once

#include <petsc/private/matimpl.h>
#include <petscdpcg.h>

#include "mat/storage/aij_view.hpp"
#include "mat/storage/dia_product.hpp"

namespace dpcg {

using Ops = _MatOps;

/// PETSc moves this from one Mat to another, so it keeps no handle of its own.
struct DiaMat {
  /// What MatSetOption() and MatDIASetSymmetric() choose, and duplicates inherit.
  struct Settings {
    bool symmetric = false, row_oriented = true, ignore_other_rows = false, ignore_zeros = false;
    NewEntries new_entries = NewEntries::Accept;
  };

  Settings settings;
  std::unique_ptr<DiagonalStorage> storage;  ///< null before set-up; reach it through storage_of()
  std::vector<Insertion> early;              ///< values set before that, since set-up is collective
  std::unique_ptr<DiagonalStorage> stored;   ///< by MatStoreValues()
  std::unique_ptr<DiaProduct> product;
  AijView whole{Part::Whole};
  AijView own_block{Part::OwnBlock};
  Owned<Mat> differences;             ///< the AIJ matrix that the latest MatFDColoring writes to
  std::map<PetscInt, Csr> lent_rows;  ///< between MatGetRow() and MatRestoreRow()
  std::vector<const char *> methods;  ///< the names of the composed functions
};

inline bool is_dia(Mat matrix) {
  return has_type(matrix, {MATSEQDIA, MATMPIDIA});
}

inline DiaMat &dia_of(Mat matrix) {
  return *static_cast<DiaMat *>(matrix->data);
}

/// Composes a function with the matrix for as long as it has this type.
template <class Function>
void add_method(Mat matrix, const char *name, Function function) {
  check(PetscObjectComposeFunction(object(matrix), name, function));
  dia_of(matrix).methods.push_back(name);
}

/// Gives the matrix empty storage. Collective.
void reset_storage(Mat matrix);
/// Throws an Error before set-up.
DiagonalStorage &storage_of(Mat matrix);
/// To be called on all ranks after any change of values.
void note_change(Mat matrix);
/// Stores both triangles from now on, and forgets any symmetry that is not promised for ever.
void drop_symmetry(Mat matrix);
/// Collective.
void set_symmetric(Mat matrix, bool symmetric);
/// A += factor B, whatever the options say about new entries. Collective.
void add_rows(Mat matrix, double factor, const RowSource &rows);

/// The AIJ view, which the matrix keeps from now on. Collective.
Mat kept_aij(Mat matrix);
/// The AIJ view if there is one, and otherwise a copy, so that a single query does not cost memory for good.
/// Collective.
Owned<Mat> passing_aij(Mat matrix);

/// These change the type in place. A matrix that is not assembled loses its entries.
void become_dia(Mat aij, bool symmetric);
void become_aij(Mat dia);
/// Takes over what a MatFDColoring has computed since the last call.
void collect_differences(Mat matrix);

// Each of these gives a new matrix one family of operations.
void add_assembly(Mat matrix);
void add_dmda_detour(Mat matrix);
void add_algebra(Mat matrix);
void add_copies(Mat matrix);
void add_queries(Mat matrix);
void add_matrix_products(Mat matrix);
void add_factors_in_place(Mat matrix);
void add_colouring(Mat matrix);

/// Offers each factorisation of AIJ that this PETSc has.
void register_dia_factors();

}  // namespace dpcg
