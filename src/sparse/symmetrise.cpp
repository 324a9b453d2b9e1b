#include "sparse/symmetrise.hpp"

#include <cmath>

#include "sparse/components.hpp"
#include "sparse/survey.hpp"

namespace dpcg {
namespace {

// Differences between a_ij and a_ji up to this are rounding, here or in a file. Corrections in double remove them.
constexpr double symmetric_enough = 1e-8;
// Products of two entries of vectors must stay within the range of single precision.
constexpr double widest_single_range = 1e13;

struct RowFacts {
  std::vector<double> diagonal;
  std::vector<char> alone;  ///< no entry off the diagonal
};

RowFacts checked_rows(const RowSource &source) {
  require_finite(source);
  const PetscInt first = source.rows.first();
  RowFacts facts{std::vector<double>(source.rows.size()), std::vector<char>(source.rows.size(), 1)};
  source.each_entry([&](Index i, PetscInt j, double a) {
    if (j == first + i) facts.diagonal[i] = a;
    if (j != first + i && a != 0) facts.alone[i] = 0;
  });
  source.rows.team().agree([&] {
    for (Index i = 0; i < source.rows.size(); ++i)
      if (facts.diagonal[i] == 0 && facts.alone[i] == 0)
        throw Refusal(KSP_DIVERGED_INDEFINITE_MAT, text("Bad diagonal entry: it is zero or missing in row ", first + i,
                                                        ", which has other entries"));
  });
  return facts;
}

/// The power of two that brings the typical diagonal entry near 1, with its sign.
double normalising_scale(const Team &team, double typical) {
  const double greatest = team.max(typical), least = team.min(typical);
  const double chosen = greatest >= -least ? greatest : least;
  return chosen == 0 ? 1 : std::copysign(std::ldexp(1.0, -std::ilogb(chosen)), chosen);
}

/// A and its transpose on one pattern, without the diagonal and without the columns of fixed rows.
class Pairs {
 public:
  Pairs(const RowSource &source, const std::vector<char> &fixed, const Halo *source_halo, Executor &exec) {
    const Layout &layout = source.rows;
    std::vector<double> fixed_ghost;
    if (source_halo) fixed_ghost = source_halo->fetch([&](Index i) { return fixed[i]; });
    const auto is_fixed = [&](PetscInt j) {
      if (layout.owns(j)) return fixed[j - layout.first()] != 0;
      const auto &ids = source.ghost_ids;
      return fixed_ghost[std::lower_bound(ids.begin(), ids.end(), j) - ids.begin()] != 0;
    };
    for (const bool mirrored : {false, true}) {
      std::vector<Entry> entries;
      source.each_entry([&](Index i, PetscInt j, double a) {
        if (a == 0 || j == layout.first() + i || is_fixed(j)) return;
        entries.push_back({layout.first() + i, j, mirrored ? 0 : a});
        entries.push_back({j, layout.first() + i, mirrored ? a : 0});
      });
      (mirrored ? mirror_ : direct_) = std::make_unique<StoredRows>(layout, layout, std::move(entries));
    }
    if (layout.team().size() > 1) halo_ = std::make_unique<Halo>(exec, layout, direct_->ghost_ids);
  }

  const Layout &layout() const { return direct_->rows; }
  const Halo *halo() const { return halo_.get(); }
  PetscInt global(Index j) const { return j < size() ? layout().first() + j : direct_->ghost_ids[j - size()]; }
  Index size() const { return layout().size(); }

  /// Calls visit(j, a_ij, a_ji), where ghosts are numbered after the rank's rows.
  template <class Visit>
  void row(Index i, Visit visit) const {
    Csr unused;
    const CsrView a = direct_->own(0, size(), unused), t = mirror_->own(0, size(), unused);
    for (PetscInt k = a.start[i]; k < a.start[i + 1]; ++k)
      visit(static_cast<Index>(a.column[k]), a.value[k], t.value[k]);
    const CsrView &ghost = direct_->ghost;
    if (ghost.start == nullptr) return;
    for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
      visit(size() + static_cast<Index>(ghost.column[k]), ghost.value[k], mirror_->ghost.value[k]);
  }
  /// The values of the rows, followed by those of the ghosts.
  std::vector<double> extended(std::vector<double> values) const {
    if (!halo_) return values;
    const std::vector<double> ghosts = halo_->fetch([&](Index i) { return values[i]; });
    values.insert(values.end(), ghosts.begin(), ghosts.end());
    return values;
  }

 private:
  std::unique_ptr<StoredRows> direct_, mirror_;
  std::unique_ptr<Halo> halo_;
};

/// The largest difference between entries of W A and its transpose, relative to the smaller diagonal entry.
double asymmetry_of(const Pairs &pairs, const std::vector<double> &weight, const std::vector<double> &diagonal) {
  const std::vector<double> w = pairs.extended(weight), d = pairs.extended(diagonal);
  double worst = 0;
  for (Index i = 0; i < pairs.size(); ++i)
    pairs.row(i, [&](Index j, double aij, double aji) {
      const double share = std::abs(w[i] * aij - w[j] * aji) / std::min(std::abs(w[i] * d[i]), std::abs(w[j] * d[j]));
      worst = std::isfinite(share) ? std::max(worst, share) : 1;
    });
  return pairs.layout().team().max(worst);
}

/// Refuses the two kinds of asymmetry that are mistakes, and that no iteration would get over.
void refuse_mistakes(const Pairs &pairs, const std::vector<double> &diagonal, double scale, bool one_triangle) {
  if (one_triangle)
    throw Refusal(KSP_DIVERGED_NONSYMMETRIC,
                  "Only one triangle of the matrix is stored. Assemble both, or use a type that implies the other "
                  "(-mat_type sbaij)");
  const std::vector<double> d = pairs.extended(diagonal);
  pairs.layout().team().agree([&] {
    for (Index i = 0; i < pairs.size(); ++i)
      pairs.row(i, [&](Index j, double aij, double aji) {
        if (scale * d[i] < 0 && scale * d[j] > 0 && aij != 0 && aji != 0 && (aij < 0) == (aji < 0))
          throw Refusal(KSP_DIVERGED_INDEFINITE_MAT,
                        text("Bad diagonal entry: ", d[i], " in row ", pairs.global(i), " has the other sign than ",
                             d[j], " in its neighbour, row ", pairs.global(j), ", so the matrix is indefinite"));
      });
  });
}

bool is_triangular(const RowSource &source) {
  bool below = false, above = false;
  source.each_entry([&](Index i, PetscInt j, double a) {
    below = below || (a != 0 && j < source.rows.first() + i);
    above = above || (a != 0 && j > source.rows.first() + i);
  });
  return source.rows.team().any(below) != source.rows.team().any(above);
}

/// The weights with w_i a_ij = w_j a_ji along a spanning tree: the cell volumes, if the rows were divided by them.
std::vector<double> balancing_weights(const Pairs &pairs, const std::vector<double> &signs) {
  std::vector<double> weight = find_components(pairs.layout(), pairs.halo(), [&](Index i, auto visit) {
                                 pairs.row(i, [&](Index j, double aij, double aji) {
                                   if (aij != 0 && aji != 0) visit(j, std::abs(aij / aji));
                                 });
                               }).weight;
  for (Index i = 0; i < pairs.size(); ++i) weight[i] *= signs[i];
  return weight;
}

StoredRows symmetric_part(const Pairs &pairs, const std::vector<double> &weight, const std::vector<double> &diagonal) {
  const std::vector<double> w = pairs.extended(weight);
  std::vector<Entry> entries;
  for (Index i = 0; i < pairs.size(); ++i) {
    entries.push_back({pairs.global(i), pairs.global(i), w[i] * diagonal[i]});
    pairs.row(i, [&](Index j, double aij, double aji) {
      entries.push_back({pairs.global(i), pairs.global(j), (w[i] * aij + w[j] * aji) / 2});
    });
  }
  return {pairs.layout(), pairs.layout(), std::move(entries)};
}

}  // namespace

bool Symmetrisation::suits_single() const {
  return findings.dominance <= mild_dominance && findings.greatest_diagonal < widest_single_range &&
         findings.least_diagonal > 1 / widest_single_range;
}

void require_finite(const RowSource &source) {
  source.rows.team().agree([&] {
    source.each_entry([&](Index i, PetscInt j, double a) {
      if (!std::isfinite(a))
        throw Refusal(KSP_DIVERGED_NANORINF,
                      text("The matrix holds NaN or Inf in row ", source.rows.first() + i, ", column ", j));
    });
  });
}

template <class Real>
Symmetrisation symmetrise(const RowSource &source, SymmetricMatrix<Real> &matrix) {
  const Team &team = source.rows.team();
  const Index n = source.rows.size();
  require_square(source);
  Symmetrisation result;
  result.scale = normalising_scale(team, survey(source).typical_diagonal);
  const Findings &found = result.findings = matrix.assign(source, {result.scale});
  const bool in_range = found.greatest_diagonal < widest_single_range && found.least_diagonal > 1 / widest_single_range;
  if (found.finite && found.symmetric && found.positive && in_range) return result;

  // Give every row a positive diagonal entry, and the fixed rows one of the same size as the others.
  const RowFacts facts = checked_rows(source);
  result.weight.assign(n, 1);
  result.fixed_inverse.assign(n, 0);
  for (Index i = 0; i < n; ++i) {
    const double d = facts.diagonal[i];
    if (d == 0) continue;
    result.weight[i] = facts.alone[i] != 0 ? 1 / (result.scale * d) : std::copysign(1.0, result.scale * d);
    if (facts.alone[i] != 0) result.fixed_inverse[i] = 1 / d;
  }
  result.weighted = true;
  result.has_fixed_rows = team.any(std::count(facts.alone.begin(), facts.alone.end(), 1) > 0);
  const auto store = [&] { return matrix.assign(source, {result.scale, result.weight.data(), facts.alone.data()}); };
  if ((result.findings = store()).symmetric) return result;

  const Pairs pairs(source, facts.alone, matrix.boundary().halo(), matrix.executor());
  const double asymmetry = asymmetry_of(pairs, result.weight, facts.diagonal);
  if (asymmetry <= symmetric_enough) return result;
  refuse_mistakes(pairs, facts.diagonal, result.scale, is_triangular(source));
  // Convection along a line can be balanced too, but only by weights that grow exponentially and ruin the norm.
  constexpr double widest_weights = 1e12;
  const std::vector<double> balanced = balancing_weights(pairs, result.weight);
  bool moderate = true;
  for (Index i = 0; i < n; ++i)
    moderate =
        moderate && (facts.alone[i] != 0 || std::abs(std::log(std::abs(balanced[i]))) < std::log(widest_weights));
  if (team.all(moderate) && asymmetry_of(pairs, balanced, facts.diagonal) <= symmetric_enough) {
    result.weight = balanced;
    result.findings = store();
  } else {
    result.asymmetry = asymmetry;
    result.findings = matrix.assign(symmetric_part(pairs, result.weight, facts.diagonal), {result.scale});
  }
  return result;
}

template Symmetrisation symmetrise(const RowSource &, SymmetricMatrix<float> &);
template Symmetrisation symmetrise(const RowSource &, SymmetricMatrix<double> &);

void mirror_lower_triangle(const RowSource &source, SymmetricMatrix<double> &matrix) {
  const Findings found = matrix.assign(source, {}, Diagonal::Exact);
  if (!found.finite || !found.positive) checked_rows(source);
  // The checksum is blind to entries beyond the range of single precision.
  const bool in_range = found.positive && found.greatest_diagonal < 1e30 && found.least_diagonal > 1e-30;
  const bool all_in_bands = source.rows.team().all(matrix.sliced_entries() == 0 && !matrix.boundary().halo() &&
                                                   matrix.rows().upper.start == nullptr);
  if ((found.symmetric && in_range) || all_in_bands) return;
  std::vector<Entry> entries;
  source.each_entry([&](Index i, PetscInt j, double a) {
    const PetscInt row = source.rows.first() + i;
    if (j <= row) entries.push_back({row, j, a});
    if (j < row) entries.push_back({j, row, a});
  });
  matrix.assign(StoredRows(source.rows, source.rows, std::move(entries)), {}, Diagonal::Exact);
}

}  // namespace dpcg
