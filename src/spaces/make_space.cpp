#include "spaces/make_space.hpp"

#include "aggregation/fixed_spaces.hpp"
#include "intake/mat_rows.hpp"
#include "spaces/aggregate_space.hpp"
#include "spaces/matrix_space.hpp"
#include "spaces/schur_space.hpp"

namespace dpcg {
namespace {

template <class Real>
Aggregates label_rows(Executor &exec, const Layout &layout, const SplitMatrix<Real> *matrix, const SpacePlan &plan) {
  const SpaceSettings &settings = plan.settings;
  switch (settings.kind) {
    case SpaceKind::Auto:
      if (plan.aggregation == Aggregation::Stretches) return aggregate_along_lines(*matrix, plan.flexible);
      return aggregate(*matrix, plan.lattice, {plan.finest, plan.resistive});
    case SpaceKind::LevelSet:
      return label_by_phase(settings.phase, settings.vectors, *matrix, plan.geometry);
    case SpaceKind::User:
      return label_as_given(exec, settings.labels, layout);
    default:
      return label_geometrically(exec, settings.kind, settings.vectors, layout, plan.geometry);
  }
}

Aggregates single_rows(Executor &exec, Index rows) {
  std::vector<Index> label(rows);
  std::iota(label.begin(), label.end(), 0);
  Aggregates result(exec);
  result.label.assign(label);
  result.count = rows;
  return result;
}

/// A column of ones and zeros for each vector. Those that span ranks belong to the first.
std::unique_ptr<RowSource> indicators(const Aggregates &aggregates, const Layout &rows) {
  const bool shared = aggregates.vectors > 0;
  const PetscInt shared_here = rows.comm().rank() == 0 ? aggregates.vectors : 0;
  const Layout columns(rows.comm(), shared ? shared_here : aggregates.count);
  std::vector<Entry> entries;
  for (Index i = 0; i < rows.size(); ++i) {
    const Index g = aggregates.label.host()[i];
    if (g >= 0) entries.push_back({rows.first() + i, shared ? aggregates.vector_of[g] : columns.first() + g, 1});
  }
  return std::make_unique<StoredRows>(rows, columns, std::move(entries));
}

}  // namespace

template <class Real>
std::unique_ptr<Space<Real>> make_space(Executor &exec, Operator<Real> &a, System<Real> *system,
                                        const SpacePlan &plan) {
  if (plan.settings.kind == SpaceKind::None) return nullptr;
  const SplitMatrix<Real> *matrix = system != nullptr ? &system->entries() : nullptr;
  if (plan.aggregation == Aggregation::SingleRows)
    return std::make_unique<AggregateSpace<Real>>(*matrix, single_rows(exec, matrix->size()), false);
  if (plan.aggregation == Aggregation::Contraction) return std::make_unique<SchurSpace<Real>>(*matrix);
  if (plan.settings.is_given_as_matrix())
    return std::make_unique<MatrixSpace<Real>>(exec, a, matrix, *open_rows(plan.settings.basis));
  const Layout &rows = a.domain().layout;
  Aggregates aggregates = label_rows(exec, rows, matrix, plan);
  if (matrix == nullptr) return std::make_unique<MatrixSpace<Real>>(exec, a, matrix, *indicators(aggregates, rows));
  return std::make_unique<AggregateSpace<Real>>(*matrix, std::move(aggregates), plan.resistive, system);
}

template std::unique_ptr<Space<float>> make_space(Executor &, Operator<float> &, System<float> *, const SpacePlan &);
template std::unique_ptr<Space<double>> make_space(Executor &, Operator<double> &, System<double> *, const SpacePlan &);

}  // namespace dpcg
