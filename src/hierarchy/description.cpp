#include "hierarchy/description.hpp"

#include <cmath>

#include "hierarchy/patched_smoother.hpp"

namespace dpcg {
namespace {

using Lines = std::vector<std::string>;

std::string describe_grid(const Geometry &geometry, bool has_bands_of_a_grid) {
  if (geometry.dimension() < 2 && !has_bands_of_a_grid) return "grid: none found";
  const Geometry::Cell &extent = geometry.extent;
  return text("grid: ", extent[0], " x ", extent[1], " x ", extent[2], geometry.global ? "" : " on rank 0");
}

template <class Real>
void describe_storage(const SplitMatrix<Real> &matrix, const Symmetrisation &form, Lines &lines) {
  const double sliced =
      matrix.comm().sum(matrix.sliced_entries() + static_cast<double>(matrix.boundary().entries()) / 2);
  lines.push_back(text("storage: ", matrix.offsets().size(), " diagonals and ", static_cast<std::int64_t>(sliced),
                       " other entries of ", matrix.symmetric() ? "one triangle" : "each triangle", ", in ",
                       std::is_same_v<Real, float> ? "single" : "double", " precision"));
  if (const double colours = matrix.comm().max(matrix.numbering() != nullptr ? matrix.numbering()->colours() : 0);
      colours > 0)
    lines.push_back(text("rows were renumbered, in ", colours, " colours"));
  if (form.rescaled) lines.emplace_back("the unknowns were rescaled");
  if (form.asymmetry > 0) {
    lines.emplace_back("the matrix is not symmetric");
  } else if (form.weighted) {
    lines.emplace_back("rows were rescaled or set aside to make the matrix symmetric");
  }
  if (matrix.hides_noise()) lines.emplace_back("row sums that are rounding count as zero in the preconditioner");
}

const char *name_of_iteration(IterationKind kind) {
  if (kind == IterationKind::Gcr) return "GCR";
  return kind == IterationKind::Cg ? "flexible CG, fused with the smoother" : "flexible CG";
}

const char *name_of_system(SystemKind kind) {
  constexpr Names<4> names = {"none", "banded", "coloured", "checkerboard"};
  return name_of(kind, names);
}

std::string name_of_smoother(const Plan &plan, int ranks) {
  const char *span = plan.span == Span::Local && ranks > 1 ? " within each rank" : "";
  if (plan.smoother == SmootherKind::Pc) return "the PC";
  if (plan.smoother == SmootherKind::RedBlack) return "two red-black sweeps";
  if (plan.smoother == SmootherKind::GaussSeidel) return text("Gauss-Seidel", span);
  if (plan.smoother == SmootherKind::LineGaussSeidel) return text("Gauss-Seidel by lines", span);
  return text("series of order ", plan.series_order, span);
}

const char *name_of_cycle(const Plan &plan) {
  if (plan.space == SpaceKind::None) return "one level";
  if (plan.is_factored()) return "complete factors";
  if (plan.coarse != CoarseKind::Nested) return "two levels";
  return plan.is_flexible ? "K-cycle" : "W-cycle";
}

const char *name_of_refresh(Refresh refresh) {
  constexpr Names<3> names = {"nothing", "the finest aggregates", "the aggregates of all levels"};
  return name_of(refresh, names);
}

template <class Real>
std::string describe_space(const Plan &plan, const Level<Real> &level) {
  if (plan.space == SpaceKind::None) return "space: none";
  std::string name = name_of(plan.space, space_names);
  if (plan.aggregation == Aggregation::SingleRows) {
    name += plan.has_exact_coarse_solve() ? " (all rows)" : " (inner steps)";
  } else if (plan.aggregation == Aggregation::Contraction) {
    name += " (rows with few neighbours eliminated)";
  } else if (plan.aggregation == Aggregation::Stretches) {
    name += " (stretches of lines)";
  } else if (plan.is_adaptive()) {
    name += level.parts().space->aggregates()->lattice ? " (split blocks)" : " (around roots)";
  }
  return text("space: ", name, "; variant: ", name_of(plan.variant, variant_names));
}

}  // namespace

template <class Real>
Lines describe_set_up(const Executor &exec, const Plan &plan, const ScaledOperator<Real> &a, const Geometry &geometry,
                      const Level<Real> &finest) {
  const Layout &layout = a.domain().layout;
  const SplitMatrix<Real> *matrix = a.has_system() ? &a.finest().matrix() : nullptr;
  Lines lines;
  if (plan.iteration != IterationKind::None) lines.push_back(text("iteration: ", name_of_iteration(plan.iteration)));
  lines.push_back("back end: " + exec.description());
  lines.push_back(text("precision: ", name_of(plan.precision, precision_names)));
  lines.push_back(text("system: ", name_of_system(plan.system),
                       "; smoother: ", name_of_smoother(plan, layout.comm().size()), "; cycle: ", name_of_cycle(plan)));
  lines.push_back(text("set-up: by ", plan.sets_up_by_kernels ? "kernels" : "the host", "; can keep for new values: ",
                       name_of_refresh(plan.refresh), plan.may_lag ? ", or all for a while" : ""));
  lines.push_back(text("operator: ", a.has_entries() ? "fused" : "MatMult",
                       "; first level: ", plan.smoother == SmootherKind::Pc ? "PCApply" : "fused"));
  lines.push_back(describe_grid(geometry, matrix != nullptr && matrix->grid()));
  if (a.application_side().arrangement.migration) lines.emplace_back("rows were moved between the ranks");
  if (matrix != nullptr) describe_storage(*matrix, a.form(), lines);
  if (const auto *patched = dynamic_cast<const PatchedSmoother<Real> *>(finest.parts().first.get()))
    lines.push_back(text("the smoother solves exactly for ", patched->rows(), " rows, around those far from dominant"));
  lines.push_back(describe_space(plan, finest));

  std::vector<LevelSummary> levels = {{layout.global_size(), layout.comm().size(), "first level"}};
  if (finest.deflates()) finest.parts().coarse->summarise(levels);
  for (std::size_t l = 0; l < levels.size(); ++l)
    lines.push_back(
        text("level ", l, ": ", levels[l].rows, " rows on ", levels[l].ranks, " rank(s), ", levels[l].method));

  const double bytes = layout.comm().sum(static_cast<double>(exec.bytes_held));
  const double rows = std::max(static_cast<double>(layout.global_size()), 1.0);
  lines.push_back(text("memory: ", std::llround(bytes / rows), " bytes a row"));
  if (plan.is_factored()) {
    lines.emplace_back("after slow convergence, the matrix was factored");
  } else if (plan.strength != Strength::Usual) {
    lines.emplace_back("after slow convergence, no aggregates are kept for new values");
  }
  return lines;
}

template Lines describe_set_up(const Executor &, const Plan &, const ScaledOperator<float> &, const Geometry &,
                               const Level<float> &);
template Lines describe_set_up(const Executor &, const Plan &, const ScaledOperator<double> &, const Geometry &,
                               const Level<double> &);

}  // namespace dpcg
