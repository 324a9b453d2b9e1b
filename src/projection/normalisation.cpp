#include "projection/normalisation.hpp"

#include <cmath>

namespace dpcg {
namespace {

/// The rows of a source, each multiplied by a factor.
class ScaledRows final : public RowSource {
 public:
  ScaledRows(const RowSource &source, const double *factor) : source_(source), factor_(factor) {
    rows = source.rows;
    columns = source.columns;
    ghost_ids = source.ghost_ids;
    ghost = source.ghost;
    if (ghost.start == nullptr) return;
    for (Index i = 0; i < rows.size(); ++i)
      for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
        ghost_values_.push_back(factor[i] * ghost.value[k]);
    ghost.value = ghost_values_.data();
  }
  CsrView own(Index begin, Index end, Csr &scratch) const override {
    scratch.clear();
    source_.each_row(begin, end, [&](Index i, const CsrView &view, Index at) {
      for (PetscInt k = view.start[at]; k < view.start[at + 1]; ++k)
        scratch.add(view.column[k], factor_[i] * view.value[k]);
      scratch.end_row();
    });
    return scratch.view();
  }

 private:
  const RowSource &source_;
  const double *factor_;
  std::vector<double> ghost_values_;
};

/// Each row is first divided by its largest entry, so that no square overflows.
std::vector<double> row_norms(const RowSource &source) {
  const Index n = source.rows.size();
  std::vector<double> largest(n), norm(n);
  source.each_entry([&](Index i, PetscInt /*j*/, double a) { largest[i] = std::max(largest[i], std::abs(a)); });
  source.each_entry([&](Index i, PetscInt /*j*/, double a) { norm[i] += a != 0 ? std::pow(a / largest[i], 2) : 0; });
  for (Index i = 0; i < n; ++i) norm[i] = largest[i] * std::sqrt(norm[i]);
  return norm;
}

}  // namespace

template <class Real>
void RowNormalisation<Real>::set_up(const RowSource &source) {
  const Index n = source.rows.size();
  const std::vector<double> norm = row_norms(source);
  greatest_norm_ = source.rows.comm().max(norm.empty() ? 0 : *std::max_element(norm.begin(), norm.end()));
  inverse_norm_.shape(n);
  weight_.shape(n);
  uniform_ = true;
  for (Index i = 0; i < n; ++i) {
    inverse_norm_.host()[i] = norm[i] > 0 ? 1 / norm[i] : 0;
    weight_.host()[i] = static_cast<Real>(norm[i] > 0 ? norm[i] / greatest_norm_ : 0);
    uniform_ = uniform_ && norm[i] > (1 - 1e-12) * greatest_norm_;
  }
  inverse_norm_.publish();
  weight_.publish();
}

template <class Real>
std::unique_ptr<RowSource> RowNormalisation<Real>::rows_of(const RowSource &source) const {
  return std::make_unique<ScaledRows>(source, inverse_norm_.host());
}

template <class Real>
void RowNormalisation<Real>::apply(double *vector) const {
  Convert<double, double> kernel = conversion(vector, 1, vector);
  kernel.times = inverse_norm_.data();
  exec_.run(kernel, static_cast<Index>(inverse_norm_.size()));
}

template class RowNormalisation<float>;
template class RowNormalisation<double>;

}  // namespace dpcg
