#include "hierarchy/scaled_operator.hpp"

#include <cmath>

#include "intake/mat_rows.hpp"
#include "rows/migrated_rows.hpp"

namespace dpcg {
namespace {

Domain domain_without_entries(Mat matrix) {
  PetscInt rows = 0;
  check(MatGetLocalSize(matrix, &rows, nullptr));
  Domain domain;
  domain.layout = Layout(Communicator(comm_of(matrix)), rows);
  domain.reach.rows = static_cast<Index>(rows);
  return domain;
}

}  // namespace

template <class Real>
ScaledOperator<Real>::ScaledOperator(Executor &exec, bool strips)
    : exec_(exec),
      finest_(exec, strips),
      weight_(exec),
      unknowns_(exec),
      rescaled_inverse_(exec),
      probed_inverse_(exec) {}

template <class Real>
void ScaledOperator<Real>::assign(Mat amat, std::optional<Intake> intake, bool general) {
  matrix_ = intake ? &finest_.store(*intake, general).entries() : nullptr;
  form_ = intake ? std::move(intake->form) : Symmetrisation();
  if (form_.rescaled) take_scales(intake->given_weight);
  if (form_.weighted) weight_.assign(std::exchange(form_.weight, {}));

  side_.matrix = Owned<Mat>::share(amat);
  side_.domain = intake ? matrix_->domain() : domain_without_entries(amat);
  side_.arrangement = intake ? intake->arrangement() : Arrangement();
  side_.scale = form_.scale;
  side_.weight = form_.weighted ? weight_.data() : nullptr;
  side_.unknowns = form_.rescaled ? unknowns_.data() : nullptr;
  probed_symmetric_ = true;
  by_mat_mult_.reset();
  if (!dpcg::has_entries(amat)) by_mat_mult_ = std::make_unique<MatOperator<Real>>(exec_, side_);
  norm_of_level_ = has_entries() ? find_norm_of_level() : 0;
}

template <class Real>
void ScaledOperator<Real>::take_scales(const std::vector<double> &given_weight) {
  const Index n = matrix_->size();
  if (!std::exchange(form_.weighted, true)) form_.weight.assign(n, 1);
  for (Index i = 0; i < n; ++i) form_.weight[i] *= given_weight[i];
  unknowns_.assign(std::exchange(form_.unknowns, {}));
  rescaled_inverse_.reserve(n);
  Convert<Real, Real> product = conversion(rescaled_inverse_.data(), 1, matrix_->inverse_diagonal());
  product.times = unknowns_;
  if constexpr (std::is_same_v<Real, double>) exec_.run(product, n);
}

template <class Real>
double ScaledOperator<Real>::find_norm_of_level() const {
  if (!matrix_->sealed() && !matrix_->has_held_rows() && !form_.may_float) return 0;
  if (matrix_->sealed() && !form_.rescaled) return std::sqrt(matrix_->domain().layout.global_size());
  TiedRows<Real> kernel{};
  kernel.matrix = matrix_->rows();
  kernel.unknowns = unknowns();
  std::array<double, 2> sums = sums_of(exec_, kernel, matrix_->size());
  matrix_->comm().reduce(sums.data(), sums.size(), MPI_SUM);
  return sums[0] > 0 && !form_.may_float ? 0 : std::sqrt(sums[1]);
}

template <class Real>
Operator<Real> &ScaledOperator<Real>::op() {
  if (by_mat_mult_) return *by_mat_mult_;
  return finest_.system().op();
}

/// An operator without entries may be too noisy for its residual to replace the recurrence, so the two stay apart.
template <class Real>
std::unique_ptr<Mapping<Real>> ScaledOperator<Real>::make_mapping(LinearSystem &system, bool mixed) {
  const RowScales<Real> scales{weight(), inverse_diagonal(), residual_scale()};
  if (has_entries()) return finest_.system().make_mapping(system, scales, mixed);
  return std::make_unique<AllRows<Real>>(exec_, system, domain().reach, scales, false);
}

template <class Real>
bool ScaledOperator<Real>::refill() {
  std::unique_ptr<RowSource> source = open_rows(side_.matrix);
  if (side_.arrangement.migration) source = migrated(*source, *side_.arrangement.migration);
  Weighting weighting;
  weighting.scale = form_.scale;
  weighting.weight = side_.weight;
  weighting.fixed = fixed_rows();
  if (!entries().refill(*source, weighting)) return false;
  const bool had_negative_sums = has_negative_sums();
  entries().classify_row_sums(true);
  norm_of_level_ = find_norm_of_level();
  return !hides_noise() && (had_negative_sums || !has_negative_sums());
}

template <class Real>
bool ScaledOperator<Real>::probe() {
  if (has_entries()) return false;
  const bool was_symmetric = is_symmetric();
  const OperatorProperties found = probe_properties(exec_, *by_mat_mult_);
  probed_symmetric_ = found.symmetric;
  if (found.negative) side_.scale = -side_.scale;
  return found.negative || is_symmetric() != was_symmetric;
}

template <class Real>
void ScaledOperator<Real>::probe_diagonal() {
  if (!has_system()) probed_inverse_.assign(inverse_row_norms(exec_, *by_mat_mult_));
}

template <class Real>
bool ScaledOperator<Real>::matches(Mat amat, bool transposed) {
  ApplicationSide now = side_;
  now.matrix = Owned<Mat>::share(amat);
  now.transposed = transposed;
  MatOperator<Real> original(exec_, now);
  return seem_equal<Real>(exec_, entries(), original, inverse_diagonal(), fixed_rows());
}

template class ScaledOperator<float>;
template class ScaledOperator<double>;

}  // namespace dpcg
