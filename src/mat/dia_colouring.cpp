// Jacobians by finite differences and colouring. A MatFDColoring keeps the addresses of an AIJ matrix's values, writes
// to them, and assembles the Jacobian. So it gets an AIJ copy of its own, whose values the assembly collects.
#include <limits>

#include "intake/mat_rows.hpp"
#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

constexpr const char *copy_key = "DPCGDifferences";

/// The first value of a copy holds this until the colouring writes again. Not all the ways that it does so go through
/// an operation of the matrix: MatFDColoringUseDM() and MatFDColoringSetValues() do not.
constexpr double collected = std::numeric_limits<double>::lowest();

/// Calls use(the rank's first value), if it has any.
template <class Use>
void with_first_value(Mat aij, Use use) {
  Mat own_block = nullptr;
  MatInfo all;
  MatInfo own;
  check(MatGetDiagonalBlock(aij, &own_block));
  check(MatGetInfo(own_block, MAT_LOCAL, &own));
  check(MatGetInfo(aij, MAT_LOCAL, &all));
  if (all.nz_used == 0) return;
  const AijValues values(aij);
  use(own.nz_used > 0 ? *values.own : *values.others);
}

void mark_collected(Mat aij) {
  with_first_value(aij, [](double &value) { value = collected; });
}

Mat copy_of(MatFDColoring differences) {
  PetscObject copy = nullptr;
  check(PetscObjectQuery(object(differences), copy_key, &copy));
  require(copy != nullptr, PETSC_ERR_ARG_WRONG, "The MatFDColoring was made for a matrix of another type");
  return reinterpret_cast<Mat>(copy);
}

void create_differences(Mat matrix, ISColoring colours, MatFDColoring differences) {
  const Owned<Mat> aij = copy_to_aij(matrix, storage_of(matrix), Part::Whole);
  check(PetscObjectCompose(object(differences), copy_key, object(aij.get())));
  check(aij.get()->ops->fdcoloringcreate(aij, colours, differences));
}

void set_up_differences(Mat matrix, ISColoring colours, MatFDColoring differences) {
  const Mat aij = copy_of(differences);
  check(aij->ops->fdcoloringsetup(aij, colours, differences));
  mark_collected(aij);
  dia_of(matrix).differences = Owned<Mat>::share(aij);
}

void apply_differences(Mat matrix, MatFDColoring differences, Vec x, void *context) {
  const Mat aij = copy_of(differences);
  dia_of(matrix).differences = Owned<Mat>::share(aij);
  check(aij->ops->fdcoloringapply(aij, differences, x, context));
  assemble(matrix);
}

}  // namespace

void collect_differences(Mat matrix) {
  const Mat aij = dia_of(matrix).differences;
  if (aij == nullptr) return;
  bool written = false;
  with_first_value(aij, [&](double value) { written = value != collected; });
  DiagonalStorage &storage = storage_of(matrix);
  if (!storage.rows.comm().any(written)) return;
  open_rows(aij)->each_entry([&](Index i, PetscInt j, double a) {
    storage.insert({{storage.rows.first() + i, j, a}});
  });
  mark_collected(aij);
}

void add_colouring(Mat matrix) {
  matrix->ops->fdcoloringcreate = guarded<create_differences>;
  matrix->ops->fdcoloringsetup = guarded<set_up_differences>;
  matrix->ops->fdcoloringapply = guarded<apply_differences>;
}

}  // namespace dpcg
