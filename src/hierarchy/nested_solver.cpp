// The inexact coarse solve that treats E as the finest level treats A.
#include "exec/scalars.hpp"
#include "hierarchy/two_level.hpp"

namespace dpcg {
namespace {

/// Flexible steps across ranks need reductions, twice as many on each further level. Below this many such levels the
/// steps are fixed. One level in place of two cost an eighth more iterations on 32 ranks.
constexpr int most_reducing_levels = 2;

template <class Real>
class NestedSolver final : public CoarseSolver<Real> {
 public:
  NestedSolver(Executor &exec, const RowSource &galerkin, CoarsePlan plan)
      : exec_(exec),
        flexible_(plan.flexible && (galerkin.rows.comm().size() == 1 || plan.reducing_levels < most_reducing_levels)),
        matrix_(exec),
        series_(matrix_),
        space_(matrix_),
        cycle_(exec),
        scalars_(exec, galerkin.rows.comm()),
        r_(exec),
        c_(exec),
        d_(exec),
        v_(exec) {
    // Two steps double the visits to all levels below, which a level can afford if it is this much smaller.
    constexpr double ratio_for_two_steps = 2.5;
    constexpr int series_order = 1;  // order 2 saves no iterations
    matrix_.assign(galerkin);
    aggregate(matrix_, plan.lattice, false, space_.aggregates);
    series_.set_up(series_order, matrix_.prepare_local_smoothing() ? Span::Local : Span::Global);
    const auto rows = static_cast<double>(galerkin.rows.global_size());
    two_steps_ = ratio_for_two_steps * rows <= plan.doubled_rows;
    if (two_steps_) plan.doubled_rows = rows;
    plan.reducing_levels += two_steps_ && matrix_.comm().size() > 1 ? 1 : 0;
    plan.finer_rows = rows;
    plan.lattice = space_.aggregates.lattice;
    coarse_ = make_coarse_solver<Real>(exec, *space_.galerkin(false), plan);
    cycle_.set_up({&matrix_, &series_, &space_, coarse_.get(), Variant::Sandwich, false});
    for (Buffer<Real> *vector : {&r_, &c_, &d_, &v_}) matrix_.domain().shape(*vector);
  }

  Real *rhs() override { return r_; }
  const Real *solve() override {
    const std::function<void()> work = [this] {
      cycle_.apply(r_, c_, r_, {});
      if (!two_steps_) return;
      if (!flexible_) return fixed_step();
      matrix_.symmetric() ? cg_step() : bounded_step();
    };
    matrix_.comm().size() == 1 ? exec_.replay(recording_, work) : work();
    return c_;
  }
  void summarise(std::vector<LevelSummary> &levels) const override {
    const char *flexible = matrix_.symmetric() ? "two flexible CG steps" : "two bounded steps";
    const char *two = flexible_ ? flexible : "two fixed steps";
    const char *steps = two_steps_ ? two : "one cycle";
    levels.push_back({matrix_.domain().layout.global_size(), matrix_.comm().size(),
                      text(steps, ", aggregated in ", space_.aggregates.lattice ? "split blocks" : "pairs")});
    coarse_->summarise(levels);
  }
  double greatest_resistance() const override {
    const Real *inverse = matrix_.rows(Side::Host).inverse_diagonal;
    const double own = matrix_.size() > 0 ? *std::max_element(inverse, inverse + matrix_.size()) : 0;
    return std::max(own, coarse_->greatest_resistance());
  }
  SplitMatrix<Real> *refreshable() override { return coarse_->refreshable() ? &matrix_ : nullptr; }
  void refresh() override {
    space_.refresh_galerkin(*coarse_->refreshable());
    coarse_->refresh();
  }

 private:
  void cg_step() {
    enum Slot { CV, CR, DAD, DR, DV };
    const Reach &reach = matrix_.domain().reach;
    matrix_.product(c_, r_, v_, scalars_.into(CV));
    scalars_.reduce(CV, 2);
    exec_.sweep(Combine<Real>{{}, scalars_.ratio(CR, CV, -1), v_, {1}, r_, r_}, reach);
    cycle_.apply(r_, d_, v_, scalars_.into(DV));
    matrix_.product(d_, r_, v_, scalars_.into(DAD));
    scalars_.reduce(DAD, 3);
    exec_.sweep(BestOfTwo<Real>{{}, scalars_.at(CV), c_, d_, c_}, reach);
  }

  /// Without symmetry: two steps that each leave a residual orthogonal to their direction. Steps of least residual come
  /// out near zero where a Newton term makes the level far from normal. These go wild where convection dominates, so
  /// their length is bounded; wider bounds than these tripled the iterations on a circulating flow.
  void bounded_step() {
    enum Slot { CV, CR, DV, DR };
    constexpr double shortest = 0.5, longest = 2.5;
    const Reach &reach = matrix_.domain().reach;
    const auto length = [&](int numerator, int denominator, double sign) {
      Ratio ratio = scalars_.ratio(numerator, denominator, sign);
      ratio.least = shortest;
      ratio.most = longest;
      return ratio;
    };
    matrix_.product(c_, r_, v_, scalars_.into(CV));
    scalars_.reduce(CV, 2);
    exec_.sweep(Combine<Real>{{}, length(CR, CV, -1), v_, {1}, r_, r_}, reach);
    cycle_.apply(r_, d_, v_, {});
    matrix_.product(d_, r_, v_, scalars_.into(DV));
    scalars_.reduce(DV, 2);
    exec_.sweep(Combine<Real>{{}, length(CR, CV, 1), c_, length(DR, DV, 1), d_, c_}, reach);
  }

  /// The eigenvalues x of a cycle lie in (0, 1], and two steps of this length map them to 1 - (1 - 1.6 x)^2, which is
  /// again in (0, 1]. So the whole is a fixed, symmetric, positive definite operator. Without symmetry they
  /// are complex, and steps of 1.5 already failed on a circulating flow.
  void fixed_step() {
    const double length = matrix_.symmetric() ? 1.6 : 1.3;
    const Reach &reach = matrix_.domain().reach;
    matrix_.product(c_, r_, v_, {});
    exec_.sweep(Combine<Real>{{}, {-length}, v_, {1}, r_, r_}, reach);
    cycle_.apply(r_, d_, v_, {});
    exec_.sweep(Combine<Real>{{}, {length}, c_, {length}, d_, c_}, reach);
  }

  Executor &exec_;
  bool flexible_, two_steps_ = false;
  SplitMatrix<Real> matrix_;
  NeumannSeries<Real> series_;
  AggregateSpace<Real> space_;
  std::unique_ptr<CoarseSolver<Real>> coarse_;
  TwoLevel<Real> cycle_;
  Scalars scalars_;
  Buffer<Real> r_, c_, d_, v_;
  std::unique_ptr<Recording> recording_;
};

}  // namespace

template <class Real>
std::unique_ptr<CoarseSolver<Real>> make_nested_solver(Executor &exec, const RowSource &galerkin,
                                                       const CoarsePlan &plan) {
  return std::make_unique<NestedSolver<Real>>(exec, galerkin, plan);
}

template std::unique_ptr<CoarseSolver<float>> make_nested_solver(Executor &, const RowSource &, const CoarsePlan &);
template std::unique_ptr<CoarseSolver<double>> make_nested_solver(Executor &, const RowSource &, const CoarsePlan &);

}  // namespace dpcg
