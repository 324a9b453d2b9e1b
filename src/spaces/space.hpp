// The deflation space Z: products with it, with its transpose and with AZ, and the Galerkin matrix.
#pragma once

#include "aggregation/aggregates.hpp"
#include "matrix/general_matrix.hpp"
#include "systems/system.hpp"

namespace dpcg {

/// Collective. Vectors are in the executor's memory. Fine ones have an entry for each unknown of the System, and coarse
/// ones for each of the rank's columns.
template <class Real>
class Space {
 public:
  explicit Space(Layout columns) : columns_(std::move(columns)) {}
  virtual ~Space() = default;

  /// The rows of E. If the aggregates have `vectors`, these are only pieces of them.
  const Layout &columns() const { return columns_; }
  PetscInt vectors() const {
    return aggregates() != nullptr && aggregates()->vectors > 0 ? aggregates()->vectors : columns_.global_size();
  }

  /// Returns E = Z^T A Z. With `keep_image`, also stores AZ.
  virtual std::unique_ptr<Rows> galerkin(bool keep_image) = 0;
  /// Writes the new values of E into its old pattern. Returns false if it cannot, or they do not fit.
  virtual bool refresh_galerkin(SplitMatrix<Real> & /*galerkin*/) { return false; }
  /// Null unless the columns of Z are aggregates.
  virtual const Aggregates *aggregates() const { return nullptr; }
  /// As CoarseSolver::greatest_resistance(), for the rows that it solves by itself.
  virtual double greatest_resistance() const { return 0; }

  /// coarse = Z^T r, for an r that is shaped by its domain.
  virtual void restrict_to(const Real *r, Real *coarse) = 0;
  /// z += Z e
  virtual void prolong(const Real *e, Real *z) = 0;
  /// w -= AZ e, if the space was asked to keep AZ.
  void subtract_image(const Real *e, Real *w) { image_->apply(-1, e, w, w); }

 protected:
  Layout columns_;
  std::unique_ptr<GeneralMatrix<Real>> image_;
};

}  // namespace dpcg
