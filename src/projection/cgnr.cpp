// CGNR: conjugate gradients on the normal equations.
#include "projection/row_methods.hpp"

namespace dpcg {
namespace {

/// CG on the normal equations, in the arrangement of Chronopoulos and Gear: with z = A^T r and s = A z in hand, both
/// coefficients are known, so an iteration has one reduction and a CPU reads A once for both products.
template <class Real>
class Cgnr final : public RowMethod<Real> {
 public:
  Cgnr(Executor &executor, const RowSource &rows, const Real *weight)
      : RowMethod<Real>(executor, rows, weight),
        transpose_(this->matrix_, rows),
        z_(executor),
        p_(executor),
        s_(executor),
        w_(executor) {
    for (Buffer<Real> *vector : {&z_, &p_}) vector->shape(this->columns_.rows);
    for (Buffer<Real> *vector : {&s_, &w_}) vector->shape(this->rows_.rows);
  }

  void start() override {
    for (Buffer<Real> *vector : {&this->e, &p_, &w_}) vector->zero();
    this->on_rows().copy(this->r_, this->b);
    gradient_ = 0;
    products();
  }
  RowNorms step() override {
    if (this->rows_.rows == this->columns_.rows) {
      advance_in_one_pass();
    } else {
      advance();
    }
    this->exec.log_flops(10.0 * this->rows_.rows);
    return products();
  }

 private:
  /// p = z + beta p, e += alpha p, w = s + beta w, r -= alpha w
  void advance() {
    this->on_columns().combine(p_, 1, z_, beta_, p_);
    this->on_columns().add(this->e, alpha_, p_);
    this->on_rows().combine(w_, 1, s_, beta_, w_);
    this->on_rows().add(this->r_, -alpha_, w_);
  }
  /// The same for as many rows as columns.
  void advance_in_one_pass() {
    NormalStep<Real> kernel{};
    kernel.alpha = static_cast<Real>(alpha_);
    kernel.beta = static_cast<Real>(beta_);
    kernel.z = z_;
    kernel.s = s_;
    kernel.p = p_;
    kernel.w = w_;
    kernel.e = this->e;
    kernel.r = this->r_;
    this->exec.sweep(kernel, this->rows_);
  }

  /// z = A^T r and s = A z, and from their sums the next coefficients.
  RowNorms products() {
    enum Slot { RR, WeightedRR, ZZ, SS = ZZ + 2, SW = SS + 2, WW };
    const Scalars &scalars = this->scalars_;
    this->sum_squares();
    transpose_.apply(1, this->r_, nullptr, z_, scalars.into(ZZ));
    this->matrix_.apply(1, z_, nullptr, s_, scalars.into(SS));
    this->on_rows().dots(scalars.into(SW), w_, s_, w_);
    const Scalars::Values sums = scalars.read(0, Scalars::slots);
    beta_ = gradient_ > 0 ? sums[ZZ] / gradient_ : 0;
    gradient_ = sums[ZZ];
    const double curvature = sums[SS] + beta_ * (2 * sums[SW] + beta_ * sums[WW]);
    alpha_ = curvature > 0 ? gradient_ / curvature : 0;
    return {sums[RR], sums[WeightedRR], gradient_, !(alpha_ > 0)};
  }

  GeneralMatrix<Real> transpose_;
  Buffer<Real> z_, p_, s_, w_;
  double alpha_ = 0, beta_ = 0, gradient_ = 0;
};

}  // namespace

template <class Real>
std::unique_ptr<RowMethod<Real>> make_cgnr(Executor &exec, const RowSource &rows, const Real *weight) {
  return std::make_unique<Cgnr<Real>>(exec, rows, weight);
}

template std::unique_ptr<RowMethod<float>> make_cgnr(Executor &, const RowSource &, const float *);
template std::unique_ptr<RowMethod<double>> make_cgnr(Executor &, const RowSource &, const double *);

}  // namespace dpcg
