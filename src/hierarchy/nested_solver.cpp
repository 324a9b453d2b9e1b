// The inexact coarse solve that treats E as the finest level treats A.
#include "exec/scalars.hpp"
#include "hierarchy/level.hpp"
#include "spaces/make_space.hpp"
#include "systems/banded/banded_system.hpp"
#include "systems/coloured/coloured_system.hpp"

namespace dpcg {
namespace {

LevelFacts facts_of(const Rows &galerkin, const CoarsePlan &plan) {
  LevelFacts facts;
  facts.rows = galerkin.rows.global_size();
  facts.ranks = galerkin.rows.comm().size();
  facts.is_symmetric = !galerkin.unsymmetric;
  facts.is_resident = galerkin.resident() != nullptr;
  facts.has_lattice = plan.lattice.has_value();
  return facts;
}

template <class Real>
std::unique_ptr<System<Real>> make_system(Executor &exec, const Rows &galerkin, const NestedPlan &plan) {
  if (const std::shared_ptr<const Numbering> numbering =
          plan.seeks_colours ? number_rows(exec, *galerkin.on_host()) : nullptr) {
    auto coloured = std::make_unique<ColouredSystem<Real>>(exec);
    coloured->matrix.assign(galerkin, numbering, {});
    return coloured;
  }
  auto banded = std::make_unique<BandedSystem<Real>>(exec);
  banded->matrix.assign(galerkin, plan.seeks_bands ? sample_rows(galerkin) : RowSample(), {}, Diagonal::Dominant);
  return banded;
}

template <class Real>
Level<Real> make_level(Executor &exec, System<Real> &system, const std::optional<Lattice> &lattice,
                       const NestedPlan &plan) {
  SplitMatrix<Real> &matrix = system.entries();
  SpacePlan space;
  space.lattice = lattice;
  space.resistive = plan.below.is_resistive;
  CoarsePlan coarse;
  coarse.descent = plan.below;
  coarse.finer_rows = static_cast<double>(matrix.domain().layout.global_size());

  typename Level<Real>::Parts parts;
  parts.a = &matrix;
  parts.variant = Variant::Sandwich;
  parts.space = make_space<Real>(exec, matrix, &system, space);
  parts.coarse = make_coarse_solver(exec, *parts.space, coarse, false);
  const bool any_rank_is_coloured = matrix.comm().any(matrix.numbering() != nullptr);
  parts.first = system.make_smoother(plan.series_order, choose_span(any_rank_is_coloured, remote_weight(matrix)));
  return Level<Real>(exec, std::move(parts));
}

template <class Real>
class NestedSolver final : public CoarseSolver<Real> {
 public:
  NestedSolver(Executor &exec, const Rows &galerkin, const CoarsePlan &plan)
      : exec_(exec),
        plan_(choose_nested_plan(facts_of(galerkin, plan), plan.descent)),
        system_(make_system<Real>(exec, galerkin, plan_)),
        matrix_(system_->entries()),
        level_(make_level(exec, *system_, plan.lattice, plan_)),
        scalars_(exec, galerkin.rows.comm()),
        r_(exec),
        c_(exec),
        d_(exec),
        v_(exec) {
    for (Buffer<Real> *vector : {&r_, &c_, &d_, &v_}) matrix_.domain().shape(*vector);
  }

  /// Under a numbering, d holds the right-hand side and the solution in the caller's order.
  Real *rhs() override { return matrix_.numbering() != nullptr ? d_ : r_; }
  const Real *solve() override {
    if (matrix_.comm().size() == 1) {
      exec_.replay(recording_, [this] { solve_in_stored_order(); });
    } else {
      solve_in_stored_order();
    }
    return matrix_.numbering() != nullptr ? d_ : c_;
  }
  void summarise(std::vector<LevelSummary> &levels) const override {
    const char *aggregates = level_.parts().space->aggregates()->lattice ? "in split blocks" : "around roots";
    levels.push_back({matrix_.domain().layout.global_size(), matrix_.comm().size(),
                      text(name_of_steps(), ", aggregated ", aggregates)});
    level_.parts().coarse->summarise(levels);
  }
  double greatest_resistance() const override {
    return std::max(matrix_.greatest_inverse(), level_.greatest_resistance());
  }
  bool refresh(Space<Real> &space) override { return space.refresh_galerkin(matrix_) && level_.refresh(); }

 private:
  const char *name_of_steps() const {
    if (plan_.steps == Steps::One) return "one cycle";
    if (plan_.steps == Steps::OneLengthened) return "one lengthened cycle";
    if (plan_.steps == Steps::TwoFixed) return "two fixed steps";
    return matrix_.symmetric() ? "two flexible CG steps" : "two bounded steps";
  }

  void solve_in_stored_order() {
    const Numbering *numbering = matrix_.numbering();
    if (numbering != nullptr) numbering->to_stored<Real>(r_, d_);
    take_steps();
    if (numbering != nullptr) numbering->to_given<Real>(d_, c_);
  }

  /// c = B r, or the result of two steps along such directions.
  void take_steps() {
    if (plan_.steps == Steps::One) level_.apply(r_, c_, r_, {});
    if (plan_.steps == Steps::OneLengthened) lengthened_step();
    if (plan_.steps == Steps::TwoFixed) fixed_steps();
    if (plan_.steps == Steps::TwoFlexible && matrix_.symmetric()) cg_steps();
    if (plan_.steps == Steps::TwoFlexible && !matrix_.symmetric()) bounded_steps();
  }

  /// A cycle falls short on smooth errors. With three levels of plain ones below two of CG, a layered square took 10
  /// iterations in the place of 7; with these, 8.
  void lengthened_step() {
    constexpr double length = 1.5;
    level_.apply(r_, c_, r_, {});
    matrix_.vectors().scale(c_, length, c_);
  }

  /// c = B r, with this rank's sums c.Ac and c.r.
  void first_direction(Sums sums) {
    level_.begin(r_, c_);
    level_.finish_for_step(r_, c_, r_, true, sums);
  }

  /// v = A c and r -= length v. It begins d = B r.
  void first_step(Ratio length) {
    CoarseStep<Real> step{};
    step.alpha = length;
    step.v = v_;
    step.r = r_;
    level_.step(step, d_);
  }

  /// Any length of the first step gives the same two directions, so it need not wait for its sums. One near CG's own
  /// keeps them apart.
  void cg_steps() {
    constexpr double length = 1.3;
    using Slot = typename BestOfTwo<Real>::Slot;
    first_direction(scalars_.into(Slot::CV));
    first_step(length);
    level_.finish_for_step(r_, d_, v_, false, scalars_.into(Slot::DAD));
    scalars_.reduce(Slot::CV, 5);
    BestOfTwo<Real> best{};
    best.sums = scalars_.at(0);
    best.length = length;
    best.c = c_;
    best.d = d_;
    best.e = c_;
    exec_.sweep(best, matrix_.domain().reach);
  }

  /// Without symmetry: two steps that each leave a residual orthogonal to their direction. Steps of least residual come
  /// out near zero where a Newton term makes the level far from normal. These go wild where convection dominates, so
  /// their length is bounded; wider bounds than these tripled the iterations on a circulating flow.
  void bounded_steps() {
    enum Slot { CV, CR, DV, DR };
    constexpr double shortest = 0.5, longest = 2.5;
    const auto length = [&](int numerator, int denominator) {
      Ratio ratio = scalars_.ratio(numerator, denominator);
      ratio.least = shortest;
      ratio.most = longest;
      return ratio;
    };
    first_direction(scalars_.into(CV));
    scalars_.reduce(CV, 2);
    first_step(length(CR, CV));
    level_.finish_for_step(r_, d_, v_, false, scalars_.into(DV));
    scalars_.reduce(DV, 2);
    matrix_.vectors().combine(c_, length(CR, CV), c_, length(DR, DV), d_);
  }

  /// The eigenvalues x of a cycle lie in (0, 1], and two steps of this length map them to 1 - (1 - 1.6 x)^2, which is
  /// again in (0, 1]. So the whole is a fixed, symmetric, positive definite operator. Without symmetry they
  /// are complex, and steps of 1.5 already failed on a circulating flow.
  void fixed_steps() {
    const double length = matrix_.symmetric() ? 1.6 : 1.3;
    first_direction(scalars_.into(0));
    first_step(length);
    level_.finish(r_, d_, v_, {});
    matrix_.vectors().combine(c_, length, c_, length, d_);
  }

  Executor &exec_;
  NestedPlan plan_;
  std::unique_ptr<System<Real>> system_;
  SplitMatrix<Real> &matrix_;
  Level<Real> level_;
  Scalars scalars_;
  Buffer<Real> r_, c_, d_, v_;
  std::unique_ptr<Recording> recording_;
};

}  // namespace

template <class Real>
std::unique_ptr<CoarseSolver<Real>> make_nested_solver(Executor &exec, const Rows &galerkin, const CoarsePlan &plan) {
  return std::make_unique<NestedSolver<Real>>(exec, galerkin, plan);
}

template std::unique_ptr<CoarseSolver<float>> make_nested_solver(Executor &, const Rows &, const CoarsePlan &);
template std::unique_ptr<CoarseSolver<double>> make_nested_solver(Executor &, const Rows &, const CoarsePlan &);

}  // namespace dpcg
