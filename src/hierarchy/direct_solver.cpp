// The exact coarse solves: by the explicit inverse, or by triangular solves with sparse factors.
#include "factors/dense_inverse.hpp"
#include "factors/ldl.hpp"
#include "factors/ordering.hpp"
#include "hierarchy/coarse.hpp"
#include "systems/banded/banded_matrix.hpp"

namespace dpcg {
namespace {

template <class Real>
class DirectSolver final : public CoarseSolver<Real> {
 public:
  DirectSolver(Executor &exec, const RowSource &galerkin, const CoarsePlan &plan)
      : exec_(exec),
        inverse_(plan.kind == CoarseKind::Inverse),
        exact_sums_(galerkin.holds_row_sums),
        order_(plan.order != nullptr ? *plan.order : fill_reducing_order(galerkin)),
        matrix_(exec),
        dense_(exec),
        rhs_(exec),
        solution_(exec),
        wide_(exec) {
    matrix_.assign(galerkin);
    rhs_.shape(matrix_.size());
    solution_.shape(matrix_.size(), 1);
    if (!inverse_) wide_.shape(matrix_.size());
    factor();
  }

  Real *rhs() override { return rhs_; }
  const Real *solve() override {
    const Index n = matrix_.size();
    if (inverse_) {
      DenseProduct<Real> product{};
      product.terms = dense_.size();
      product.size = n;
      product.value = dense_.data();
      product.x = rhs_;
      product.y = solution_;
      exec_.run(product, n);
      exec_.log_flops(2.0 * n * n);
    } else {
      const VectorOps<Real> vectors(exec_, n);
      vectors.widen(wide_, 1, rhs_);
      sparse_->solve(wide_, wide_);
      vectors.narrow(solution_, 1, wide_);
    }
    return solution_;
  }
  void summarise(std::vector<LevelSummary> &levels) const override {
    const char *factors = matrix_.symmetric() ? "sparse Cholesky" : "sparse LU";
    const std::string method = inverse_ ? "explicit inverse" : text(factors, " with ", sparse_->entries(), " entries");
    levels.push_back({matrix_.size(), 1, method});
  }
  double greatest_resistance() const override { return greatest_resistance_; }
  bool is_doubtful() const override { return is_doubtful_; }
  bool refresh(Space<Real> &space) override {
    if (!space.refresh_galerkin(matrix_)) return false;
    factor();
    return true;
  }

 private:
  void factor() {
    const std::vector<Index> order = inverse_ ? order_ : with_firmest_rows_last(matrix_, order_);
    const Factors factors = factor_semidefinite(matrix_, order, exact_sums_);
    is_doubtful_ = factors.is_doubtful;
    greatest_resistance_ = 0;
    for (const double inverse : factors.inverse_pivot)
      greatest_resistance_ = std::max(greatest_resistance_, std::abs(inverse));
    if (inverse_) {
      dense_.assign(dense_inverse(factors, order, matrix_.diagonal()));
    } else {
      sparse_ = std::make_unique<TriangularSolver>(exec_, factors, order);
    }
  }

  Executor &exec_;
  bool inverse_, exact_sums_, is_doubtful_ = false;
  double greatest_resistance_ = 0;
  std::vector<Index> order_;
  BandedMatrix<Real> matrix_;
  Mirrored<double> dense_;
  std::unique_ptr<TriangularSolver> sparse_;
  Buffer<Real> rhs_, solution_;
  Buffer<double> wide_;
};

}  // namespace

template <class Real>
std::unique_ptr<CoarseSolver<Real>> make_direct_solver(Executor &exec, const RowSource &galerkin,
                                                       const CoarsePlan &plan) {
  return std::make_unique<DirectSolver<Real>>(exec, galerkin, plan);
}

template std::unique_ptr<CoarseSolver<float>> make_direct_solver(Executor &, const RowSource &, const CoarsePlan &);
template std::unique_ptr<CoarseSolver<double>> make_direct_solver(Executor &, const RowSource &, const CoarsePlan &);

}  // namespace dpcg
