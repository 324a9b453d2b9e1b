#include "intake/intake.hpp"

#include "intake/mat_rows.hpp"
#include "rows/migrated_rows.hpp"

namespace dpcg {
namespace {

/// All that it has for each row.
void rearrange_form(Intake &intake, const Arrangement &change) {
  const auto follow = [&](auto &of_row) { of_row = change.stored(std::move(of_row)); };
  Symmetrisation &form = intake.form;
  if (form.weighted) follow(form.weight);
  if (form.rescaled) {
    follow(form.unknowns);
    follow(intake.given_weight);
  }
  if (form.has_fixed_rows) follow(form.fixed);
}

}  // namespace

bool suits_diagonals(const RowSample &sample) {
  // Diagonals win for a grid with a few wells, but lose for a cylinder cut from a grid (0.67) or quadratic elements
  // (0.85).
  constexpr double banded = 0.9;
  // Large positive entries mislead blocks and weaken the series. Differences of fourth order have a sixteenth, and do
  // not.
  constexpr double opposed = 0.1;
  return sample.banded_share >= banded && sample.opposed_share <= opposed;
}

/// The rows of a tree have two neighbours on average, and each loop leaves up to two rows that cannot be eliminated.
double lack_of_loops(const Intake &intake) {
  // There it breaks even on smooth conductances. If they span eight decades, it is three times as fast.
  constexpr double most_neighbours = 2.5;
  return intake.source->rows.size() * (most_neighbours * intake.sample.coupled_share - intake.sample.neighbours);
}

Intake take_in(Executor &exec, std::shared_ptr<const RowSource> source, Scrutiny scrutiny,
               const std::optional<KnownAsymmetry> &known) {
  require_square(*source);
  const Survey found = survey(exec, *source);
  Symmetrisation form = symmetrise(exec, *source, found, scrutiny, known);
  return {std::move(source), found.sample, std::move(form), nullptr};
}

Intake take_in(Executor &exec, const RowSource &given, const Scaling &scaling, Scrutiny scrutiny) {
  require_finite(given);
  std::shared_ptr<const RowSource> source = scaled_rows(exec, given, scaling);
  const Survey found = survey(exec, *source);
  Symmetrisation form = symmetrise(exec, *source, found, scrutiny);
  form.rescaled = true;
  form.trusts_sums = true;
  form.is_doubtful = scaling.is_doubtful;
  form.has_faint_tie = scaling.has_faint_tie;
  form.unknowns = scaling.unknowns;
  form.suits_single = false;
  if (scaling.row_sums) source = scaled_rows_with_sums(exec, given, scaling);
  return {std::move(source), found.sample, std::move(form), nullptr, scaling.rows};
}

std::optional<Intake> take_in(std::shared_ptr<const ResidentRows> source, Scrutiny scrutiny) {
  require_square(*source);
  const std::optional<Survey> found = survey(*source);
  if (!found) return std::nullopt;
  const std::optional<Symmetrisation> form = symmetrise_by_scale(source->rows.comm(), *found, scrutiny);
  if (!form) return std::nullopt;
  return Intake{std::move(source), found->sample, *form, nullptr};
}

void migrate(Intake &intake, std::shared_ptr<const Migration> migration) {
  intake.source = migrated(*intake.source->on_host(), *migration);
  intake.sample.offsets.clear();
  intake.sample.banded_share = 0;
  intake.is_stored = false;
  intake.migration = std::move(migration);
  rearrange_form(intake, {intake.migration, nullptr});
}

void renumber(Intake &intake, std::shared_ptr<const Numbering> numbering) {
  intake.numbering = std::move(numbering);
  rearrange_form(intake, {nullptr, intake.numbering});
}

Weighting weighting_of(const Symmetrisation &form, bool general) {
  Weighting weighting;
  weighting.scale = form.scale;
  weighting.weight = form.weighted ? form.weight.data() : nullptr;
  weighting.fixed = form.has_fixed_rows ? form.fixed.data() : nullptr;
  weighting.unsymmetric = general || form.asymmetry > 0;
  weighting.seeks_grid = true;
  return weighting;
}

}  // namespace dpcg
