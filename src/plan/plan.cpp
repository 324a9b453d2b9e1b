#include "plan/plan.hpp"

namespace dpcg {
namespace {

/// `levelset` without a level set is `auto`, and that needs entries.
SpaceKind choose_space(const Facts &facts, const SpaceSettings &asked) {
  const bool is_auto = asked.kind == SpaceKind::Auto || (asked.kind == SpaceKind::LevelSet && !asked.phase);
  if (!is_auto) return asked.kind;
  return facts.has_system ? SpaceKind::Auto : SpaceKind::None;
}

/// Chooses each part of a plan, from those before it.
class Planner {
 public:
  Planner(const Facts &facts, const Request &request, const Safeguards &safeguards)
      : facts_(facts), request_(request), safeguards_(safeguards) {}

  Plan choose() {
    plan_.sets_up_by_kernels = facts_.sets_up_by_kernels;
    plan_.is_symmetric = facts_.is_symmetric && !safeguards_.exact_row_sums;
    plan_.is_flexible = !request_.linear && !safeguards_.fixed_steps;
    plan_.space = choose_space(facts_, request_.space);
    choose_standing();
    plan_.precision = precision();
    plan_.tries_one_pass = tries_one_pass();
    choose_order();
    plan_.system = system();
    plan_.aggregation = aggregation();
    plan_.is_resistive = is_network_on_grid() && plan_.is_flexible;
    plan_.coarse = coarse();
    plan_.variant = variant();
    choose_smoother();
    plan_.seeks_patch = seeks_patch();
    plan_.refresh = refresh();
    plan_.may_lag = may_lag();
    plan_.may_refill = plan_.may_lag && facts_.is_on_host && !plan_.sets_up_by_kernels;
    plan_.iteration = iteration();
    return plan_;
  }

 private:
  /// The space, the variant and the first level are left to the solver. Any other method is defined by the
  /// application's order and unknowns, and so is a series of lower order.
  bool is_default_method() const {
    const bool sandwich = request_.variant == Variant::Auto || request_.variant == Variant::Sandwich;
    return plan_.is_adaptive() && sandwich && request_.series_order >= 2 && facts_.is_matrix_of_pc;
  }

  void choose_standing() {
    const bool is_default = is_default_method() && facts_.has_entries;
    plan_.is_own_choice = is_default && (request_.coarse == CoarseKind::Auto || request_.coarse == CoarseKind::Nested);
    plan_.may_scale_unknowns = is_default && !request_.is_rescaled && !request_.standalone && !facts_.has_drift;
    const Strength wanted = safeguards_.strength;
    if (plan_.can_rise_to(wanted)) {
      plan_.strength = wanted;
    } else if (wanted > Strength::FreshAggregates && plan_.can_rise_to(Strength::FreshAggregates)) {
      plan_.strength = Strength::FreshAggregates;
    }
  }

  /// Z is a matrix, and not a label for each row.
  bool has_basis() const {
    return plan_.space != SpaceKind::None && (!facts_.has_system || request_.space.is_given_as_matrix());
  }

  bool contracts() const {
    return plan_.is_own_choice && plan_.strength < Strength::InnerSteps && plan_.is_symmetric && facts_.is_tree_like;
  }

  /// Mixed precision pays only in the solver's own smoothers. A basis and DEF1's projections bear no rounding, and
  /// it would cost an exact elimination several iterations.
  Precision precision() const {
    const bool is_ruled_out = safeguards_.double_precision || safeguards_.strength >= Strength::InnerSteps ||
                              !facts_.suits_single || request_.variant == Variant::Def1 || has_basis();
    const bool would_not_pay = request_.precision == Precision::Mixed && (request_.series_order < 0 || contracts());
    return is_ruled_out || would_not_pay ? Precision::Double : request_.precision;
  }

  bool tries_one_pass() const {
    const bool is_plain = facts_.has_entries && !safeguards_.exact_row_sums;
    return is_plain && !plan_.sets_up_by_kernels && plan_.precision != Precision::Double;
  }

  bool is_network_on_grid() const {
    const bool has_cycle = plan_.is_own_choice && plan_.strength < Strength::InnerSteps && !contracts();
    return has_cycle && plan_.is_symmetric && facts_.any_rank_has_grid && facts_.is_network;
  }

  /// Without symmetry, one sweep each way is too little: GCR stagnated on transposed systems that the series solves.
  ///
  /// Blocks serve a whole grid of flat cells better than lines do. Where some rank has no grid, there are no blocks.
  void choose_order() {
    plan_.may_renumber =
        facts_.has_system && is_default_method() && safeguards_.strength != Strength::Factors && facts_.is_symmetric;
    const bool may_move = plan_.may_renumber && !plan_.sets_up_by_kernels;
    const bool is_partly_banded = facts_.banded_share > 0 && facts_.banded_share < 1;
    plan_.may_migrate = may_move && facts_.banded_share < 0.5;
    plan_.may_join_lines = may_move && facts_.banded_share < 1;
    plan_.seeks_lines = plan_.may_renumber && (!facts_.suits_diagonals || is_partly_banded);
  }

  /// A PC has to return all rows, and red cells are eliminated exactly only if the stored matrix is the operator.
  SystemKind system() const {
    if (!facts_.has_system) return SystemKind::None;
    if (follows_lines()) return SystemKind::Coloured;
    if (plan_.may_renumber && !facts_.suits_diagonals && facts_.has_few_colours) return SystemKind::Coloured;
    const bool may_eliminate = !request_.standalone && !facts_.hides_noise && !facts_.has_scaled_unknowns;
    if (may_eliminate && is_network_on_grid() && !facts_.any_rank_is_coloured && facts_.is_checkerboard)
      return SystemKind::Checkerboard;
    return SystemKind::Banded;
  }

  bool follows_lines() const { return plan_.seeks_lines && facts_.has_lines; }

  /// Blocks are larger than the aggregates of a mesh. Beside those, they cost up to a third more iterations, and save
  /// no time, since their ranks would only wait.
  Aggregation aggregation() const {
    if (!plan_.is_adaptive()) return Aggregation::None;
    if (plan_.strength >= Strength::InnerSteps) return Aggregation::SingleRows;
    if (contracts()) return Aggregation::Contraction;
    if (follows_lines()) return Aggregation::Stretches;
    return facts_.any_rank_is_coloured ? Aggregation::Roots : Aggregation::Blocks;
  }

  /// Only CG carries the projections of DEF1.
  bool is_def1() const { return request_.variant == Variant::Def1 && plan_.is_symmetric; }

  CoarseKind coarse() const {
    if (plan_.space == SpaceKind::None) return CoarseKind::Auto;
    if (plan_.is_factored()) return CoarseKind::Cholesky;
    if (request_.coarse != CoarseKind::Auto) return request_.coarse;
    if (facts_.vectors <= direct_rows) return CoarseKind::Inverse;
    const bool is_small_and_fixed = !plan_.is_adaptive() && facts_.vectors <= most_cholesky_rows;
    return is_def1() || is_small_and_fixed ? CoarseKind::Cholesky : CoarseKind::Nested;
  }

  /// A-DEF2 has the same space and the same coarse solves as DEF1.
  Variant variant() const {
    if (plan_.space == SpaceKind::None) return Variant::Auto;
    if (request_.variant == Variant::Def1 && !is_def1()) return Variant::Adef2;
    if (request_.variant != Variant::Auto) return request_.variant;
    if (plan_.is_adaptive() || plan_.coarse == CoarseKind::Nested) return Variant::Sandwich;
    return request_.standalone ? Variant::Balanced : Variant::Adef2;
  }

  /// The series of the PC is that of the preconditioning matrix.
  void choose_smoother() {
    if (request_.series_order < 0 || !facts_.has_system || !facts_.is_matrix_of_pc) return;
    plan_.series_order = request_.series_order;
    plan_.smoother = SmootherKind::Series;
    if (plan_.system == SystemKind::Coloured) plan_.smoother = SmootherKind::GaussSeidel;
    if (follows_lines()) plan_.smoother = SmootherKind::LineGaussSeidel;
    if (plan_.system == SystemKind::Checkerboard) plan_.smoother = SmootherKind::RedBlack;
    if (plan_.variant == Variant::Sandwich && plan_.system != SystemKind::Checkerboard)
      plan_.span = choose_span(facts_.any_rank_is_coloured, facts_.remote_weight);
  }

  /// On a definite matrix the sweeps converge as they are. The factors have no pivoting, so they go after a stall.
  bool seeks_patch() const {
    const bool is_first_try = plan_.is_own_choice && !plan_.is_factored() && !safeguards_.fixed_steps;
    return is_first_try && !facts_.is_symmetric && facts_.has_wild_rows;
  }

  /// The application may have moved its level set. Products in place do not know AZ, and on a checkerboard
  /// the host is faster without them.
  Refresh refresh() const {
    const bool has_labels = plan_.space != SpaceKind::None && plan_.space != SpaceKind::LevelSet && !has_basis();
    const bool is_plain = !safeguards_.exact_row_sums && !facts_.is_weighted && !facts_.hides_noise;
    if (!has_labels || contracts() || !is_plain || plan_.strength != Strength::Usual) return Refresh::Nothing;
    const bool pays = plan_.sets_up_by_kernels || plan_.system != SystemKind::Checkerboard;
    return pays && !is_def1() && plan_.coarse != CoarseKind::Ksp ? Refresh::AllLevels : Refresh::FinestAggregates;
  }

  /// Weights that have made the old matrix symmetric would not do that for the new. A checkerboard has no bands to
  /// refill.
  bool may_lag() const {
    const bool is_usual = plan_.is_own_choice && plan_.strength == Strength::Usual && !safeguards_.exact_row_sums;
    const bool is_as_given = !facts_.has_scaled_unknowns && !facts_.hides_noise;
    const bool needs_weights = plan_.is_symmetric && facts_.is_weighted;
    return request_.may_lag && is_usual && is_as_given && !needs_weights && !contracts() &&
           plan_.system != SystemKind::Checkerboard;
  }

  /// The sweeps can stand in for the product only if they see the same matrix. Factors are for nearly singular ones.
  IterationKind iteration() const {
    if (request_.standalone) return IterationKind::None;
    if (!plan_.is_symmetric || !facts_.seems_symmetric) return IterationKind::Gcr;
    if (plan_.variant == Variant::Def1) return IterationKind::Def1;
    const bool sweeps_see_operator = is_default_method() && facts_.has_entries && !facts_.hides_noise;
    return sweeps_see_operator && !plan_.is_factored() ? IterationKind::Cg : IterationKind::ClassicCg;
  }

  const Facts &facts_;
  const Request &request_;
  const Safeguards &safeguards_;
  Plan plan_;
};

}  // namespace

Plan choose_plan(const Facts &facts, const Request &request, const Safeguards &safeguards) {
  return Planner(facts, request, safeguards).choose();
}

/// A smoother that leaves out other ranks' columns spares the messages of every term, but is close to the global one
/// only if they are few. Gauss-Seidel is the faster for it even on rows that are spread over the ranks at random.
Span choose_span(bool any_rank_is_coloured, double remote_weight) {
  constexpr double few = 0.1;
  return any_rank_is_coloured || remote_weight <= few ? Span::Local : Span::Global;
}

void Premises::require_feasible() const {
  const SpaceSettings &space = request.space;
  require(facts.has_system || space.kind != SpaceKind::LevelSet, PETSC_ERR_SUP,
          "The levelset space needs a matrix with entries; pass one as the preconditioning matrix");
  require(space.kind != SpaceKind::User || space.labels || space.basis, PETSC_ERR_ARG_WRONGSTATE,
          "The user space needs labels or a matrix Z: call KSPDPCGSetLabels() or KSPDPCGSetBasis(), or their "
          "PCDeflStripe twins");
  const Plan chosen = plan();
  require(chosen.variant != Variant::Def1 || chosen.coarse != CoarseKind::Nested, PETSC_ERR_ARG_INCOMP,
          "The def1 variant needs an exact coarse solve, which nested is not; use adef2 or balanced with it");
}

}  // namespace dpcg
