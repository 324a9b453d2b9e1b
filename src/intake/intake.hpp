// The one way in for the solver's matrix: survey it, decide, and then store it once.
#pragma once

#include "exec/arrangement.hpp"
#include "intake/scaling.hpp"
#include "intake/symmetrise.hpp"
#include "matrix/row_writer.hpp"
#include "rows/numbering.hpp"

namespace dpcg {

/// A matrix about which all has been decided. As a rule it is not stored yet, so that the precision can depend on it.
struct Intake {
  std::shared_ptr<const Rows> source;
  RowSample sample;
  Symmetrisation form;                         ///< as it is arranged
  std::shared_ptr<const Numbering> numbering;  ///< null if the rows are to stay as they are
  std::vector<double> given_weight = {};       ///< the part of W that the source has had already, if it is rescaled
  bool is_stored = false;                      ///< by take_in_network()
  std::shared_ptr<const Migration> migration = nullptr;  ///< that the source has followed

  Arrangement arrangement() const { return {migration, numbering}; }
};

/// Throws an Error for a matrix that is not square, and a Refusal for one that cannot be solved.
/// Collective.
Intake take_in(Executor &exec, std::shared_ptr<const RowSource> source, Scrutiny scrutiny = Scrutiny::Sketch,
               const std::optional<KnownAsymmetry> &known = {});

/// The same for a matrix that is first rescaled.
Intake take_in(Executor &exec, const RowSource &given, const Scaling &scaling, Scrutiny scrutiny);

/// The same without the host. None for a matrix that needs more than a scale, or has a fault. Collective.
std::optional<Intake> take_in(std::shared_ptr<const ResidentRows> source, Scrutiny scrutiny);

bool suits_diagonals(const RowSample &sample);

/// About how many more neighbours this rank's rows could have before their elimination would leave too many to pay.
double lack_of_loops(const Intake &intake);

/// Moves its rows, which must be on the host, to other ranks. They then have no diagonals. Collective.
void migrate(Intake &intake, std::shared_ptr<const Migration> migration);

/// Gives it this numbering, which may be null.
void renumber(Intake &intake, std::shared_ptr<const Numbering> numbering);

/// For S = scale W A. With `general`, S keeps both triangles in any case.
Weighting weighting_of(const Symmetrisation &form, bool general);

}  // namespace dpcg
