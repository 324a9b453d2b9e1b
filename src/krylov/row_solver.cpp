#include "krylov/row_solver.hpp"

#include <cmath>

#include "exec/backend.hpp"
#include "krylov/progress.hpp"
#include "sparse/symmetrise.hpp"

namespace dpcg {
namespace {

/// The rows of a source, each multiplied by a factor.
class ScaledRows final : public RowSource {
 public:
  ScaledRows(const RowSource &source, const double *factor) : source_(source), factor_(factor) {
    rows = source.rows;
    columns = source.columns;
    ghost_ids = source.ghost_ids;
    if ((ghost = source.ghost).start == nullptr) return;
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

template <class Real>
class RowSolverIn final : public RowSolver {
 public:
  RowSolverIn(Mat matrix, const RowSettings &settings)
      : exec_(make_executor(matrix)), system_(*exec_, matrix), inverse_norm_(*exec_), weight_(*exec_) {
    const std::unique_ptr<RowSource> source = open_rows(matrix);
    require_finite(*source);
    rows_ = source->rows.size();
    columns_ = source->columns.size();
    tall_ = source->rows.global_size() > source->columns.global_size();
    const bool uniform = normalise(*source);
    method_ = make_row_method<Real>(*exec_, ScaledRows(*source, inverse_norm_.host()),
                                    uniform ? nullptr : weight_.data(), settings);
  }

  KSPConvergedReason solve(Vec b, Vec x, bool zero_guess, double rtol, Judge &judge) override {
    system_.attach(b, x, zero_guess, false, nullptr);
    return system_.detach_after([&] { return iterate(rtol, judge); });
  }
  void build_solution(Vec copy) override {
    check(VecCopy(system_.x.vec(), copy));
    Shuttle shuttle(*exec_);
    shuttle.attach(copy);
    add_correction(shuttle.modify());
    shuttle.detach();
  }
  std::string description() const override { return exec_->description(); }

 private:
  /// Zero rows get the factor zero. Returns whether all rows have the same norm.
  bool normalise(const RowSource &source) {
    std::vector<double> largest(rows_), norm(rows_);
    source.each_entry([&](Index i, PetscInt /*j*/, double a) { largest[i] = std::max(largest[i], std::abs(a)); });
    source.each_entry([&](Index i, PetscInt /*j*/, double a) { norm[i] += a != 0 ? std::pow(a / largest[i], 2) : 0; });
    for (Index i = 0; i < rows_; ++i) norm[i] = largest[i] * std::sqrt(norm[i]);
    greatest_norm_ = source.rows.team().max(norm.empty() ? 0 : *std::max_element(norm.begin(), norm.end()));
    inverse_norm_.shape(rows_);
    weight_.shape(rows_);
    bool uniform = true;
    for (Index i = 0; i < rows_; ++i) {
      inverse_norm_.host()[i] = norm[i] > 0 ? 1 / norm[i] : 0;
      weight_.host()[i] = static_cast<Real>(norm[i] > 0 ? norm[i] / greatest_norm_ : 0);
      uniform = uniform && norm[i] > (1 - 1e-12) * greatest_norm_;
    }
    inverse_norm_.publish();
    weight_.publish();
    return uniform;
  }

  void add_correction(double *x) {
    exec_->run(Convert<double, Real>{{}, unit_, method_->e, x, nullptr, nullptr, x}, columns_);
  }

  /// Gives the method the true residual. Returns its norm of the kind that the judge wants.
  double restart(const Judge &judge) {
    const double plain = system_.residual();
    if (!std::isfinite(plain)) system_.refuse_non_finite();
    double *r = system_.r.modify();
    exec_->run(Convert<double, double>{{}, 1, r, r, inverse_norm_.data()}, rows_);
    unit_ = system_.norm(r);
    exec_->run(Convert<Real, double>{{}, std::isnormal(unit_) ? 1 / unit_ : 0, r, method_->b}, rows_);
    method_->start();
    return judge.norm_type() == KSP_NORM_PRECONDITIONED ? unit_ : plain;
  }

  KSPConvergedReason iterate(double rtol, Judge &judge) {
    constexpr double trusted_fall = std::is_same_v<Real, float> ? 1e-6 : 1e-15;
    const bool has_norm = judge.norm_type() != KSP_NORM_NONE;
    Progress progress;
    double norm = restart(judge);
    judge.report(0, has_norm ? norm : 0);
    KSPConvergedReason reason = judge.test(0, has_norm ? norm : 0);
    const auto verify = [&] {
      add_correction(system_.solution());
      progress.recomputed(norm = restart(judge));
    };
    for (PetscInt iteration = 1; reason == KSP_CONVERGED_ITERATING; ++iteration) {
      if (norm == 0) return KSP_CONVERGED_ATOL;
      const RowNorms norms = method_->step();
      if (!std::isfinite(norms.residual))
        throw Refusal(KSP_DIVERGED_NANORINF, "The iteration has overflowed; use a smaller relaxation parameter");
      norm = unit_ * (judge.norm_type() == KSP_NORM_PRECONDITIONED ? std::sqrt(norms.residual)
                                                                   : greatest_norm_ * std::sqrt(norms.weighted));
      const bool orthogonal = tall_ && norms.gradient >= 0 && norms.gradient <= rtol * rtol * norms.residual;
      const bool verified =
          norms.stuck || orthogonal || norm <= judge.target() || norms.residual < trusted_fall * trusted_fall;
      // The residual is orthogonal to the columns only if a fresh start from the true one says so too.
      const bool confirmed = orthogonal && steps_since_start_ == 0;
      steps_since_start_ = verified ? 0 : steps_since_start_ + 1;
      if (verified) verify();
      judge.report(iteration, has_norm ? norm : 0);
      reason = judge.test(iteration, has_norm ? norm : 0);
      if (reason != KSP_CONVERGED_ITERATING && !verified) {
        verify();
        if (reason > 0 && has_norm) reason = judge.test(iteration, norm);
      }
      if (reason == KSP_CONVERGED_ITERATING && confirmed) reason = converged_least_squares;
      if (reason == KSP_CONVERGED_ITERATING && has_norm && progress.at_floor() && !orthogonal)
        throw Refusal(KSP_DIVERGED_BREAKDOWN,
                      text("The iteration has stagnated at a residual of ", norm,
                           ": the system is inconsistent, or the tolerance cannot be attained"));
    }
    return reason;
  }

  std::unique_ptr<Executor> exec_;
  System system_;
  Mirrored<double> inverse_norm_;
  Mirrored<Real> weight_;
  std::unique_ptr<RowMethod<Real>> method_;
  Index rows_ = 0, columns_ = 0;
  PetscInt steps_since_start_ = 0;
  double greatest_norm_ = 0, unit_ = 0;
  bool tall_ = false;
};

}  // namespace

std::unique_ptr<RowSolver> make_row_solver(Mat matrix, const RowSettings &settings, bool single) {
  if (single) return std::make_unique<RowSolverIn<float>>(matrix, settings);
  return std::make_unique<RowSolverIn<double>>(matrix, settings);
}

}  // namespace dpcg
