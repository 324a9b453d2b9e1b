// Which method runs. It is decided here and nowhere else, by a function without effects.
#pragma once

#include "plan/facts.hpp"
#include "plan/request.hpp"

namespace dpcg {

/// See System. Coloured and banded ranks can work together.
enum class SystemKind { None, Banded, Coloured, Checkerboard };

enum class SmootherKind { Pc, Series, GaussSeidel, LineGaussSeidel, RedBlack };

/// Which entries count as L under MPI.
enum class Span {
  Global,  ///< all left of the diagonal: the same operator on any number of ranks, with a halo exchange for each term
  Local,   ///< those in the rank's own block, with a LocalDiagonal: no messages
};

/// How the adaptive space groups rows.
enum class Aggregation {
  None,         ///< the space is another
  Blocks,       ///< on the ranks that have a grid; as Roots on others
  Roots,        ///< around the roots of a graph
  Stretches,    ///< of lines
  SingleRows,   ///< Z = I, so that E is A itself
  Contraction,  ///< rows with few neighbours are eliminated, and E is the Schur complement
};

enum class IterationKind { None, Cg, ClassicCg, Def1, Gcr };

/// What can stay when only values have changed.
enum class Refresh { Nothing, FinestAggregates, AllLevels };

struct Plan {
  // Storage.
  bool sets_up_by_kernels = false;
  bool tries_one_pass = false;  ///< the matrix is stored as it is read, if it turns out to be a network on a grid
  bool may_renumber = false;
  bool may_migrate = false;     ///< its rows move to other ranks if they are poorly shared out
  bool may_join_lines = false;  ///< or if they cut lines
  bool seeks_lines = false;     ///< on this rank
  SystemKind system = SystemKind::None;
  Precision precision = Precision::Double;
  bool is_symmetric = true;  ///< one triangle is stored

  // The smoother.
  SmootherKind smoother = SmootherKind::Pc;
  int series_order = -1;
  Span span = Span::Global;
  bool seeks_patch = false;  ///< a few rows that are far from dominant get an exact solve

  // The cycle.
  SpaceKind space = SpaceKind::None;
  Aggregation aggregation = Aggregation::None;
  bool is_resistive = false;        ///< E takes in the InnerResistance of blocks
  Variant variant = Variant::Auto;  ///< Auto only if there is no space, and then so is `coarse`
  CoarseKind coarse = CoarseKind::Auto;
  bool is_flexible = true;  ///< nested solves may depend non-linearly on their right-hand side
  Refresh refresh = Refresh::Nothing;
  bool may_lag = false;     ///< the coarse levels can stay as they are for values that have hardly moved
  bool may_refill = false;  ///< new values can go to the places of the old ones, without a survey

  IterationKind iteration = IterationKind::None;

  // The ladder.
  Strength strength = Strength::Usual;
  bool is_own_choice = false;  ///< the solver has chosen all of it, so nothing else can be to blame if it is slow
  bool may_scale_unknowns = false;

  bool is_adaptive() const { return space == SpaceKind::Auto; }
  bool is_factored() const { return strength == Strength::Factors; }
  bool has_exact_coarse_solve() const { return coarse == CoarseKind::Inverse || coarse == CoarseKind::Cholesky; }
  /// Whether a set-up of this strength would be a stronger one.
  bool can_rise_to(Strength higher) const {
    return is_own_choice && strength < higher && (higher != Strength::InnerSteps || is_symmetric);
  }
};

/// Nesting ends at this many rows: a product with their dense inverse costs less than the kernels of one more level.
constexpr PetscInt direct_rows = 160;
/// Stripes at 128^3 have this many; blocks of that number take seconds to factor.
constexpr PetscInt most_cholesky_rows = 16384;

Plan choose_plan(const Facts &facts, const Request &request, const Safeguards &safeguards);

/// For the smoother of a sandwich, on any level.
Span choose_span(bool any_rank_is_coloured, double remote_weight);

/// All that a plan follows from.
struct Premises {
  Facts facts;
  Request request;
  Safeguards safeguards;

  Plan plan() const { return choose_plan(facts, request, safeguards); }
  /// Throws an Error if the request cannot do without something that is missing, or contradicts itself.
  void require_feasible() const;
};

}  // namespace dpcg
