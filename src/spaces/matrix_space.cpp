#include "spaces/matrix_space.hpp"

#include "factors/ldl.hpp"
#include "factors/ordering.hpp"
#include "intake/mat_rows.hpp"
#include "intake/survey.hpp"
#include "support/log.hpp"
#include "systems/banded/banded_matrix.hpp"

namespace dpcg {
namespace {

/// Z^T Y
std::unique_ptr<RowSource> inner_products(Mat basis, Mat other) {
  Owned<Mat> transpose, product;
  check(MatTranspose(basis, MAT_INITIAL_MATRIX, transpose.out()));
  check(MatMatMult(transpose, other, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
  return open_rows(product);
}

Owned<Mat> checked_copy(Executor &exec, const Domain &domain, const RowSource &basis) {
  const Communicator &comm = domain.layout.comm();
  comm.agree([&] {
    require(basis.rows.size() == domain.size(), PETSC_ERR_ARG_SIZ, "The deflation matrix Z has ", basis.rows.size(),
            " local rows, and the operator has ", domain.size());
  });
  Owned<Mat> aij = to_aij(basis);
  // Z has full rank if Z^T Z does. The first rank factors it.
  const auto gram = inner_products(aij, aij);
  std::vector<Entry> entries;
  gram->each_entry([&](Index i, PetscInt j, double a) { entries.push_back({gram->rows.first() + i, j, a}); });
  entries = comm.deliver(entries, [](const Entry & /*entry*/) { return 0; });
  comm.agree([&] {
    if (comm.rank() > 0) return;
    const Layout whole(Communicator(), gram->rows.global_size());
    const StoredRows rows(whole, whole, std::move(entries));
    BandedMatrix<double> matrix(exec);
    require(survey(exec, rows).finite, PETSC_ERR_FP, "The deflation matrix Z holds NaN or Inf");
    matrix.assign(rows);
    const std::vector<double> pivots = factor_semidefinite(matrix, fill_reducing_order(rows), false).inverse_pivot;
    const auto rank = whole.size() - std::count(pivots.begin(), pivots.end(), 0.0);
    require(rank == whole.size(), PETSC_ERR_ARG_WRONG, "The deflation matrix Z is rank-deficient: its ", whole.size(),
            " columns span only ", rank, " dimensions");
  });
  return aij;
}

}  // namespace

template <class Real>
MatrixSpace<Real>::MatrixSpace(Executor &exec, Operator<Real> &a, const SplitMatrix<Real> *matrix,
                               const RowSource &basis)
    : Space<Real>(basis.columns),
      exec_(exec),
      a_(a),
      matrix_(matrix),
      aij_(checked_copy(exec, a.domain(), basis)),
      basis_(exec, basis),
      transpose_(basis_, basis) {}

template <class Real>
std::unique_ptr<Rows> MatrixSpace<Real>::galerkin(bool /*keep_image*/) {
  const Logged logged(Event::Galerkin);
  const Owned<Mat> image = matrix_ != nullptr ? image_by_entries() : image_by_products();
  this->image_ = std::make_unique<GeneralMatrix<Real>>(exec_, *open_rows(image));
  std::unique_ptr<RowSource> result = inner_products(aij_, image);
  result->unsymmetric = matrix_ != nullptr && !matrix_->symmetric();
  return result;
}

template <class Real>
Owned<Mat> MatrixSpace<Real>::image_by_entries() const {
  Owned<Mat> image;
  check(MatMatMult(to_aij(*matrix_->to_rows()), aij_, MAT_INITIAL_MATRIX, PETSC_DEFAULT, image.out()));
  return image;
}

/// With one application of the operator for each column.
template <class Real>
Owned<Mat> MatrixSpace<Real>::image_by_products() {
  constexpr PetscInt most_columns = 16384;
  require(columns_.global_size() <= most_columns, PETSC_ERR_SUP, "An operator without entries is applied once for each",
          " deflation vector, and ", columns_.global_size(), " is past the limit of ", most_columns,
          ". Use fewer vectors, or pass an assembled preconditioning matrix");
  const Domain &domain = a_.domain();
  Mirrored<Real> unit(exec_), image(exec_);
  Buffer<Real> column(exec_);
  unit.shape(columns_.size());
  image.shape(domain.size());
  domain.shape(column);
  std::vector<Entry> entries;
  for (PetscInt j = 0; j < columns_.global_size(); ++j) {
    for (Index k = 0; k < columns_.size(); ++k) unit.host()[k] = columns_.first() + k == j ? 1 : 0;
    unit.publish();
    basis_.apply(1, unit.data(), nullptr, column);
    a_.product(column, column, image.data(), {});
    image.fetch();
    for (Index i = 0; i < domain.size(); ++i)
      if (image.host()[i] != 0) entries.push_back({domain.layout.first() + i, j, image.host()[i]});
  }
  return to_aij(StoredRows(domain.layout, columns_, std::move(entries)));
}

template class MatrixSpace<float>;
template class MatrixSpace<double>;

}  // namespace dpcg
