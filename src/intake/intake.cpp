#include "intake/intake.hpp"

#include "intake/mat_rows.hpp"

namespace dpcg {

Intake take_in(Executor &exec, Mat matrix, Scrutiny scrutiny) {
  std::unique_ptr<RowSource> source = open_rows(matrix);
  require_square(*source);
  const Survey found = survey(exec, *source);
  Symmetrisation form = symmetrise(exec, *source, found, scrutiny);
  return {std::move(source), found.sample, std::move(form)};
}

}  // namespace dpcg
