#include "solve/unknown_scaling.hpp"

#include <cmath>

#include "convergence/reduction.hpp"
#include "intake/row_weights.hpp"
#include "kernels/rows.hpp"
#include "solve/deflated_solver.hpp"

namespace dpcg {
namespace {

/// A few steps from the guess in y. It may throw a Refusal.
void solve_roughly(Mat matrix, Vec b, Vec y) {
  constexpr PetscInt steps = 12;
  Request request;
  request.amat = matrix;
  request.pmat = matrix;
  request.series_order = 2;
  request.precision = Precision::Double;
  request.is_rescaled = true;
  DeflatedSolver solver(matrix);
  solver.set_up(request);
  Reduction test(0, steps);
  solver.solve(b, y, false, false, test);
}

}  // namespace

std::vector<std::vector<double>> scaling_hints(Mat matrix, Vec reciprocal) {
  std::vector<std::vector<double>> hints;
  const auto add = [&](Vec vector, double power) {
    PetscInt size = 0;
    check(VecGetLocalSize(vector, &size));
    const ReadEntries entries(vector);
    std::vector<double> &hint = hints.emplace_back(size);
    for (PetscInt i = 0; i < size; ++i) hint[i] = std::pow(std::abs(entries[i]), power);
  };
  for (const auto get : {MatGetNullSpace, MatGetNearNullSpace}) {
    MatNullSpace space = nullptr;
    PetscInt count = 0;
    const Vec *vectors = nullptr;
    check(get(matrix, &space));
    if (space != nullptr) check(MatNullSpaceGetVecs(space, nullptr, &count, &vectors));
    if (count == 1) add(vectors[0], 1);
  }
  if (reciprocal != nullptr) add(reciprocal, -1);
  return hints;
}

UnknownScaling::UnknownScaling(Executor &exec, std::shared_ptr<const RowSource> source, std::vector<double> weight,
                               bool is_symmetric)
    : exec_(exec), is_symmetric_(is_symmetric), source_(std::move(source)), weight_(std::move(weight)) {
  RowFacts facts = row_facts(*source_);
  diagonal_ = std::move(facts.diagonal);
  alone_ = std::move(facts.alone);
  pairs_.emplace(exec, *source_, alone_);
}

std::optional<Scaling> UnknownScaling::find(const std::vector<std::vector<double>> &hints, bool insists) const {
  const Sums given = row_sums(std::vector<double>(weight_.size(), 1));
  const Deficit of_rows = deficit_of(given);
  if (!insists && !of_rows.is_impossible && !rises_when_relaxed(given.share)) return std::nullopt;
  const Deficit of_columns = deficit_of(column_sums(weight_));
  // If the columns are far nearer to those of a network, they alone have been scaled, or there is a drift.
  const bool scales_rows = of_columns.mean >= of_rows.mean / 4;
  std::optional<std::vector<double>> start = scales_rows ? for_a_unit_diagonal() : by_mirror_entries();
  if (!start) return std::nullopt;
  // Columns that conserve mass give the coarse levels the right ties whatever v is, so it is not worth a search.
  if (!scales_rows && of_columns.worst <= assembly_rounding) {
    const Deficit left = deficit_of(row_sums(*start));
    const bool undoes_jumps = of_rows.worst >= deficit_at_a_jump && left.worst < deficit_at_a_jump;
    if (left.is_impossible && !undoes_jumps) return std::nullopt;
    return scaling_by(std::move(*start), scales_rows);
  }
  for (const std::vector<double> &hint : hints)
    if (cures(hint)) return scaling_by(hint, scales_rows);
  try {
    if (scales_rows && !is_symmetric_ && has_only_scaled_rows(of_rows))
      if (std::optional<Scaling> weighted = by_conserving_weights()) return weighted;
    return by_continuation(std::move(*start), scales_rows);
  } catch (const Refusal &) {
    return std::nullopt;  // the solve itself will say what is wrong
  }
}

/// Relaxes A v = 0 from v = 1, whose row sums are given. Beside a boundary v sinks, whatever the signs of the sums.
/// Where the scale jumps, one side rises.
bool UnknownScaling::rises_when_relaxed(std::vector<double> residual) const {
  constexpr int sweeps = 8;
  // For each row with a deficit. Slender triangles at a boundary gave 0.05, and a jump by a factor of two 0.6.
  constexpr double clear_rise = 0.25;
  const auto has_deficit = [](double share) { return share < -most_noise; };
  double excess = -clear_rise * static_cast<double>(std::count_if(residual.begin(), residual.end(), has_deficit));
  const Index n = pairs_->size();
  std::vector<double> v(n, 1);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    // The entries of row i stand in for those of column i, so that only the few rows with a residual are read.
    std::vector<double> change(pairs_->size_with_ghosts());
    for (Index i = 0; i < n; ++i) {
      if (alone_[i] != 0 || std::abs(residual[i]) < most_noise) continue;
      const double step = -residual[i] / 2;
      v[i] += step;
      change[i] += weight_[i] * diagonal_[i] * step;
      pairs_->entries(i, [&](Index j, double a) { change[j] += weight_[i] * a * step; });
    }
    change = pairs_->summed(std::move(change));
    for (Index i = 0; i < n; ++i)
      if (alone_[i] == 0) residual[i] += change[i] / (weight_[i] * diagonal_[i]);
  }
  for (const double entry : v) excess += std::max(entry - 1, 0.0);
  return source_->rows.comm().sum(excess) > 0;
}

/// Of A V.
UnknownScaling::Sums UnknownScaling::row_sums(const std::vector<double> &v) const {
  const std::vector<double> all = pairs_->extended(v);
  Sums sums{std::vector<double>(v.size(), 1), std::vector<double>(v.size())};
  for (Index i = 0; i < pairs_->size(); ++i) {
    if (alone_[i] != 0) continue;
    const double diagonal = diagonal_[i];
    double total = 0;
    bool is_opposed = false;
    pairs_->entries(i, [&](Index j, double a) {
      total += a * all[j];
      is_opposed = is_opposed || (a > 0) == (diagonal > 0);
    });
    sums.share[i] += total / (diagonal * v[i]);
    sums.opposed[i] = is_opposed ? 1 : 0;
  }
  return sums;
}

/// Of W A.
UnknownScaling::Sums UnknownScaling::column_sums(const std::vector<double> &weight) const {
  Sums sums{pairs_->column_totals([&](Index i, double a) { return weight[i] * a; }), {}};
  sums.opposed = pairs_->column_totals([&](Index i, double a) { return weight[i] * a > 0 ? 1 : 0; });
  for (Index i = 0; i < pairs_->size(); ++i)
    sums.share[i] = alone_[i] != 0 ? 1 : 1 + sums.share[i] / (weight[i] * diagonal_[i]);
  return sums;
}

/// A network has no deficit. Finite elements with positive entries have one where those have been eliminated, which is
/// only at a boundary.
UnknownScaling::Deficit UnknownScaling::deficit_of(const Sums &sums) const {
  constexpr double more_than_a_boundary = 0.05;
  Deficit result;
  double count = 0;
  for (Index i = 0; i < pairs_->size(); ++i) {
    const double deficit = -sums.share[i];
    if (sums.opposed[i] == 0) result.worst = std::max(result.worst, deficit);
    result.mean += std::clamp(deficit, 0.0, 1.0);
    if (deficit > most_noise) count += 1;
  }
  const Communicator &comm = source_->rows.comm();
  const auto rows = static_cast<double>(source_->rows.global_size());
  const bool is_network = comm.all(std::all_of(sums.opposed.begin(), sums.opposed.end(), std::logical_not<>()));
  result.mean = comm.sum(result.mean) / rows;
  result.worst = comm.max(result.worst);
  result.is_impossible = comm.sum(count) > (is_network ? 0 : more_than_a_boundary * rows);
  return result;
}

/// Whether the rows of (A + shift D) V sum to zero or more, but for rounding.
bool UnknownScaling::cures(const std::vector<double> &v, double shift) const {
  const Communicator &comm = source_->rows.comm();
  if (!comm.all(std::all_of(v.begin(), v.end(), [](double entry) { return entry > 0 && std::isnormal(entry); })))
    return false;
  const std::vector<double> shares = row_sums(v).share;
  const auto holds = [&](double share) { return share + shift > -assembly_rounding; };
  return comm.all(std::all_of(shares.begin(), shares.end(), holds));
}

/// If a network has been multiplied by a diagonal from the right, mirror entries differ by its entries.
std::optional<std::vector<double>> UnknownScaling::by_mirror_entries() const {
  std::optional<std::vector<double>> v = weights_along_a_tree(*pairs_, std::vector<double>(weight_.size(), 1));
  if (!v) return std::nullopt;
  for (std::size_t i = 0; i < v->size(); ++i) (*v)[i] = std::abs(weight_[i]) / (*v)[i];
  return v;
}

std::vector<double> UnknownScaling::for_a_unit_diagonal() const {
  std::vector<double> v(weight_.size(), 1);
  for (std::size_t i = 0; i < v.size(); ++i)
    if (diagonal_[i] != 0) v[i] = 1 / std::sqrt(weight_[i] * diagonal_[i]);
  return v;
}

Scaling UnknownScaling::scaling_by(std::vector<double> v, bool scales_rows) const {
  std::vector<double> u = weight_;
  if (scales_rows) std::transform(u.begin(), u.end(), v.begin(), u.begin(), std::multiplies<>());
  return {std::move(u), std::move(v)};
}

/// The y with U (A + shift D) V y = shift f, roughly.
std::vector<double> UnknownScaling::shifted_solution(const Scaling &scaling, double shift,
                                                     const std::vector<double> &f) const {
  const Owned<Mat> matrix = to_aij(*scaled_rows(exec_, *source_, scaling, shift));
  const Index n = source_->rows.size();
  Owned<Vec> y, b;
  check(MatCreateVecs(matrix, y.out(), b.out()));
  check(VecSet(y, 1));
  {
    const WriteEntries entries(b);
    for (Index i = 0; i < n; ++i) entries[i] = alone_[i] != 0 ? 0 : shift * f[i];
  }
  solve_roughly(matrix, b, y);
  const ReadEntries entries(y);
  std::vector<double> result(n);
  for (Index i = 0; i < n; ++i) result[i] = entries[i];
  return result;
}

/// Whether, as it was given, its rows are far nearer to those of a network than its columns are.
bool UnknownScaling::has_only_scaled_rows(const Deficit &of_rows) const {
  std::vector<double> sign(weight_.size());
  std::transform(weight_.begin(), weight_.end(), sign.begin(), [](double w) { return std::copysign(1.0, w); });
  return deficit_of(column_sums(sign)).mean > 4 * of_rows.mean;
}

/// Weights of the rows under which the columns sum to zero or more: the volumes, if the rows of a Newton matrix were
/// divided by them. They are the scales of the unknowns of the transpose.
std::optional<Scaling> UnknownScaling::by_conserving_weights() const {
  const std::vector<double> ones(weight_.size(), 1);
  const UnknownScaling of_transpose(exec_, transposed(*scaled_rows(exec_, *source_, {weight_, ones})), ones, false);
  Scaling found = of_transpose.by_continuation(ones, false);
  if (found.is_doubtful) return std::nullopt;
  std::transform(weight_.begin(), weight_.end(), found.unknowns.begin(), found.unknowns.begin(), std::multiplies<>());
  return Scaling{std::move(found.unknowns), ones};
}

/// For an M-matrix, v = s (A + s D)^-1 f is positive if f is, and the rows of V (A + s D) V then sum to more than zero.
/// So the solver suits that matrix, and nearly suits the one with a smaller shift s, from which it finds the next v
/// (Daitch and Spielman, 2008). It is done once the shift is below the least eigenvalue.
Scaling UnknownScaling::by_continuation(std::vector<double> v, bool scales_rows) const {
  // Four stages come near the assembly's rounding. More and shorter ones took as many iterations in all.
  constexpr double fall = 5e-4;
  constexpr int most_attempts = 3;
  const Index n = source_->rows.size();
  std::vector<double> source(n), f(n);
  for (Index i = 0; i < n; ++i) source[i] = diagonal_[i] * v[i];
  bool holds = false;
  for (double shift = fall; shift > assembly_rounding; shift *= fall) {
    const std::vector<double> before = v;
    holds = false;
    for (int attempt = 0; attempt < most_attempts && !holds; ++attempt) {
      const Scaling scaling = scaling_by(v, scales_rows);
      for (Index i = 0; i < n; ++i) f[i] = scaling.rows[i] * source[i];
      const std::vector<double> factor = shifted_solution(scaling, shift, f);
      for (Index i = 0; i < n; ++i)
        if (alone_[i] == 0) v[i] = std::max(v[i] * factor[i], before[i] * fall / 2);
      holds = cures(v, shift);
    }
    bool is_tied = true;
    for (Index i = 0; i < n; ++i) is_tied = is_tied && (alone_[i] != 0 || v[i] < 3 * fall * before[i]);
    if (source_->rows.comm().all(is_tied) && holds) return scaling_by(std::move(v), scales_rows);
  }
  if (holds) return with_weak_ties(std::move(v), scales_rows);
  Scaling result = scaling_by(std::move(v), scales_rows);
  result.is_doubtful = true;
  return result;
}

/// Where a part is sealed or nearly so, its row sums are mostly the errors of v. Only their total means something: it
/// is the part's least eigenvalue t. One more solve shows that, as y = s / (s + t).
Scaling UnknownScaling::with_weak_ties(std::vector<double> v, bool scales_rows) const {
  constexpr double shift = 100 * assembly_rounding;
  // Equal rows are rounded alike, so a scaled matrix that is singular can seem to be tied by this much.
  constexpr double rounding = 3 * std::numeric_limits<double>::epsilon();
  const Index n = source_->rows.size();
  const Scaling scaling = scaling_by(v, scales_rows);
  std::vector<double> diagonal(n);
  for (Index i = 0; i < n; ++i) diagonal[i] = scaling.rows[i] * diagonal_[i] * v[i];
  const std::vector<double> y = shifted_solution(scaling, shift, diagonal);

  std::vector<double> given = row_sums(v).share;
  std::vector<double> sums(n), shown(n);
  for (Index i = 0; i < n; ++i) {
    sums[i] = (y[i] > 0.5 ? std::max(shift * (1 / y[i] - 1), 0.0) : given[i]) * diagonal[i];
    given[i] *= diagonal[i];
    shown[i] = shift * (1 - y[i]) * diagonal[i];
  }
  const ComponentTotals totals = components();
  const std::vector<double> of_sums = totals.of(sums);
  given = totals.of(given);
  shown = totals.of(shown);
  const std::vector<double> whole = totals.of(diagonal);
  std::vector<double> faint_rows(n);
  for (Index i = 0; i < n; ++i) faint_rows[i] = diagonal[i] < rounding * whole[i] ? 1 : 0;
  faint_rows = totals.of(faint_rows);
  bool has_faint_tie = false;
  for (Index i = 0; i < n; ++i) {
    // An allowance for rounding that outweighs whole rows would hide even the firmest tie that they can have.
    const double allowance = faint_rows[i] > 0 ? 0 : rounding * whole[i];
    // A tie that is too firm would hide an error, so the less of the two measures counts.
    const double tie = std::min(given[i], shown[i]);
    const bool is_sealed = !(tie > allowance);
    has_faint_tie = has_faint_tie || (!is_sealed && tie <= rounding * whole[i]);
    sums[i] *= is_sealed ? 0 : std::min(given[i] / of_sums[i], 1.0);
    // There y is a step of inverse iteration towards the null vector.
    if (is_sealed && y[i] > 0.5) v[i] *= y[i];
  }
  Scaling result = scaling_by(std::move(v), scales_rows);
  result.row_sums = std::move(sums);
  result.has_faint_tie = source_->rows.comm().any(has_faint_tie);
  return result;
}

ComponentTotals UnknownScaling::components() const {
  const auto edges = [&](Index i, auto visit) {
    pairs_->entries(i, [&](Index j, double /*a*/) { visit(j, [] { return 1.0; }); });
  };
  const Layout &layout = pairs_->layout();
  return {exec_, layout, find_components(layout, pairs_->halo(), edges).root};
}

}  // namespace dpcg
