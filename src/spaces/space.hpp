// The deflation space Z: products with it, with its transpose and with AZ, and the Galerkin matrix.
#pragma once

#include "aggregation/aggregates.hpp"
#include "matrix/general_matrix.hpp"

namespace dpcg {

/// Collective. Vectors are in the executor's memory; coarse ones have one entry for each of the rank's columns.
template <class Real>
class Space {
 public:
  virtual ~Space() = default;
  /// coarse = Z^T r
  virtual void restrict_to(const Real *r, Real *coarse) = 0;
  /// z += Z e
  virtual void prolong(const Real *e, Real *z) = 0;
  /// w -= AZ e, if the space was asked to keep AZ.
  void subtract_image(const Real *e, Real *w) { image_->apply(-1, e, w, w); }

 protected:
  std::unique_ptr<GeneralMatrix<Real>> image_;
};

/// New values need more than the old pattern of a coarse level offers.
struct StalePattern : std::exception {};

/// Z as one label for each row.
template <class Real>
class AggregateSpace final : public Space<Real> {
 public:
  explicit AggregateSpace(const SplitMatrix<Real> &matrix);

  /// For the caller to fill before galerkin().
  Aggregates aggregates;

  /// Returns E = Z^T A Z, with row sums on its diagonal. With `keep_image`, also stores AZ. A row of AZ has at most
  /// the entries of that row of A, and is stored like them, so the product with it is as regular as that with A.
  std::unique_ptr<RowSource> galerkin(bool keep_image);

  void restrict_to(const Real *r, Real *coarse) override;
  void prolong(const Real *e, Real *z) override;

  /// Writes the new values of E into its old pattern, on one rank. Throws StalePattern if they do not fit.
  void refresh_galerkin(SplitMatrix<Real> &galerkin);

 private:
  void list_members();
  void store_image(const Layout &coarse, const std::vector<double> &ghost_label);

  const SplitMatrix<Real> &matrix_;
  Executor &exec_;
  Mirrored<Index> start_, member_;
};

/// Any Z.
template <class Real>
class MatrixSpace final : public Space<Real> {
 public:
  /// Throws an Error unless Z has the rows of `domain` and independent columns.
  MatrixSpace(Executor &exec, const Domain &domain, const RowSource &basis);

  /// Returns E and stores AZ, by a sparse product.
  std::unique_ptr<RowSource> galerkin(const SplitMatrix<Real> &matrix);
  /// The same with one application of the operator for each column.
  std::unique_ptr<RowSource> galerkin(Operator<Real> &op);

  void restrict_to(const Real *r, Real *coarse) override { transpose_.apply(1, r, nullptr, coarse); }
  void prolong(const Real *e, Real *z) override { basis_.apply(1, e, z, z); }

 private:
  std::unique_ptr<RowSource> galerkin(Mat image);

  Executor &exec_;
  Layout columns_;
  Owned<Mat> aij_;
  GeneralMatrix<Real> basis_, transpose_;
};

}  // namespace dpcg
