#include "projection/row_methods.hpp"

namespace dpcg {

template <class Real>
RowMethod<Real>::RowMethod(Executor &executor, const RowSource &rows, const Real *weight)
    : exec(executor),
      b(exec),
      e(exec),
      matrix_(exec, rows),
      scalars_(exec, rows.rows.comm()),
      rows_(matrix_.reach()),
      r_(exec),
      weight_(weight) {
  columns_ = rows.columns.size() == rows_.rows ? rows_ : Reach{rows.columns.size(), 0, 0};
  b.shape(rows_.rows);
  r_.shape(rows_.rows);
  e.shape(columns_.rows);
}

template <class Real>
void RowMethod<Real>::sum_squares() {
  Squares<Real> squares{};
  squares.r = r_;
  squares.weight = weight_;
  exec.sweep(squares, rows_, scalars_.into(0));
}

template <class Real>
void RowMethod<Real>::update_residual() {
  matrix_.apply(-1, e, b, r_);
  sum_squares();
}

template class RowMethod<float>;
template class RowMethod<double>;

template <class Real>
std::unique_ptr<RowMethod<Real>> make_row_method(Executor &exec, const RowSource &rows, const Real *weight,
                                                 const RowSettings &settings) {
  if (settings.kind == RowKind::Cgnr) return make_cgnr(exec, rows, weight);
  if (settings.kind == RowKind::Kaczmarz) return make_kaczmarz(exec, rows, weight, settings);
  if (settings.kind == RowKind::Cimmino || settings.kind == RowKind::Cav)
    return make_simultaneous(exec, rows, weight, settings);
  return make_swept_cg(exec, rows, weight, settings);
}

template std::unique_ptr<RowMethod<float>> make_row_method(Executor &, const RowSource &, const float *,
                                                           const RowSettings &);
template std::unique_ptr<RowMethod<double>> make_row_method(Executor &, const RowSource &, const double *,
                                                            const RowSettings &);

}  // namespace dpcg
