#include "mat/storage/aij_view.hpp"

#include <petscdpcg.h>

#include <limits>

#include "intake/mat_rows.hpp"

namespace dpcg {
namespace {

Csr compressed_rows(const DiagonalStorage &storage, Part part) {
  const PetscInt first_column = part == Part::Whole ? 0 : storage.columns.first();
  Csr rows;
  // PETSc takes no null arrays, even empty ones.
  rows.reserve(storage.rows.size(), storage.entries() * (storage.symmetric() ? 2 : 1) + 1);
  for (Index i = 0; i < storage.rows.size(); ++i) {
    storage.each_in_row(i, [&](PetscInt j, double a) {
      if (part == Part::Whole || storage.columns.owns(j)) rows.add(j - first_column, a);
    });
    rows.end_row();
  }
  require(rows.column.size() <= static_cast<std::size_t>(std::numeric_limits<PetscInt>::max()), PETSC_ERR_SUP,
          "This operation needs an AIJ copy, and a rank has too many entries for one; use more ranks");
  return rows;
}

Owned<Mat> create_aij(Mat dia, Part part) {
  Owned<Mat> aij;
  check(MatCreate(part == Part::Whole ? comm_of(dia) : PETSC_COMM_SELF, aij.out()));
  if (part == Part::Whole) {
    check(MatSetLayouts(aij, dia->rmap, dia->cmap));
  } else {
    check(MatSetSizes(aij, dia->rmap->n, dia->cmap->n, dia->rmap->n, dia->cmap->n));
    check(MatSetBlockSizesFromMats(aij, dia, dia));
  }
  check(MatSetType(aij, part == Part::Whole && has_type(dia, {MATMPIDIA}) ? MATMPIAIJ : MATSEQAIJ));
  check(MatSetVecType(aij, dia->defaultvectype));
  return aij;
}

/// What can change without a change of the entries.
void copy_properties(Mat dia, Mat aij) {
  check(MatPropagateSymmetryOptions(dia, aij));
  aij->erroriffailure = dia->erroriffailure;
}

}  // namespace

Owned<Mat> copy_to_aij(Mat dia, const DiagonalStorage &storage, Part part) {
  Csr rows;
  const Communicator comm = part == Part::Whole ? storage.rows.comm() : Communicator();
  comm.agree([&] { rows = compressed_rows(storage, part); });
  Owned<Mat> aij = create_aij(dia, part);
  // Under a prefix of its own, the copy's assembly does not answer to -mat_view.
  check(MatSetOptionsPrefix(aij, "dia_as_aij_"));
  check(MatSeqAIJSetPreallocationCSR(aij, rows.start.data(), rows.column.data(), rows.value.data()));
  check(MatMPIAIJSetPreallocationCSR(aij, rows.start.data(), rows.column.data(), rows.value.data()));
  check(MatSetOptionsPrefix(aij, object(dia)->prefix));
  copy_properties(dia, aij);
  return aij;
}

AijValues::AijValues(Mat aij) : own_block_(aij) {
  if (has_type(aij, {MATMPIAIJ})) check(MatMPIAIJGetSeqAIJ(aij, &own_block_, &other_block_, nullptr));
  check(MatSeqAIJGetArray(own_block_, &own));
  if (other_block_ != nullptr) check(MatSeqAIJGetArray(other_block_, &others));
}

AijValues::~AijValues() {
  if (other_block_ != nullptr) (void)MatSeqAIJRestoreArray(other_block_, &others);
  (void)MatSeqAIJRestoreArray(own_block_, &own);
}

Mat AijView::get(Mat dia, const DiagonalStorage &storage) {
  const Mat aij = aij_;
  // New block sizes come with new layouts.
  const bool same_shape = exists() && (part_ == Part::OwnBlock || (aij->rmap == dia->rmap && aij->cmap == dia->cmap));
  if (!same_shape || !revision_ || revision_->pattern != storage.revision().pattern) {
    rebuild(dia, storage);
  } else if (revision_->values != storage.revision().values) {
    refill(storage);
  }
  copy_properties(dia, aij_);
  revision_ = storage.revision();
  state_ = object(aij_.get())->state;
  nonzero_state_ = aij_.get()->nonzerostate;
  return aij_;
}

void AijView::rebuild(Mat dia, const DiagonalStorage &storage) {
  Owned<Mat> fresh = copy_to_aij(dia, storage, part_);
  check(MatSetOption(fresh, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_TRUE));
  if (!exists()) {
    aij_ = std::move(fresh);
    return;
  }
  fresh.get()->nonzerostate = aij_.get()->nonzerostate + 1;
  Mat handle = fresh.release();
  check(MatHeaderReplace(aij_, &handle));
}

void AijView::refill(const DiagonalStorage &storage) {
  const AijValues values(aij_);
  double *own = values.own;
  double *others = values.others;
  for (Index i = 0; i < storage.rows.size(); ++i)
    storage.each_in_row(i, [&](PetscInt j, double a) {
      if (storage.columns.owns(j)) {
        *own++ = a;
      } else if (part_ == Part::Whole) {
        *others++ = a;
      }
    });
  check(PetscObjectStateIncrease(object(aij_.get())));
}

void AijView::write_back(DiagonalStorage &storage) {
  if (!revision_) return;
  const Mat block = aij_;
  // Factors made in place are not entries of the matrix.
  if (block->factortype != MAT_FACTOR_NONE) {
    invalidate();
    return;
  }
  if (block->assembled == PETSC_FALSE) assemble(block);
  if (object(block)->state == state_) return;
  // The block may have lost entries, as it does in MatZeroRows().
  storage.transform([&](Index /*i*/, PetscInt j, double a) { return storage.columns.owns(j) ? 0 : a; });
  open_rows(block)->each_entry([&](Index i, PetscInt j, double a) {
    storage.insert({{storage.rows.first() + i, storage.columns.first() + j, a}, false, NewEntries::Ignore});
  });
  state_ = object(block)->state;
  if (block->nonzerostate != nonzero_state_) invalidate();
}

}  // namespace dpcg
