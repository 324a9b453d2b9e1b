#include "pc/deflation_options.hpp"

#include <petscdmda.h>

#include "pc/dpcg_pc.hpp"
#include "pc/neumann.hpp"
#include "support/view.hpp"

namespace dpcg {

void adopt(PetscObject parent, KSP child, const char *prefix) {
  check(PetscObjectIncrementTabLevel(object(child), parent, 1));
  check(PetscObjectSetOptions(object(child), parent->options));
  check(KSPSetOptionsPrefix(child, parent->prefix));
  check(KSPAppendOptionsPrefix(child, prefix));
}

bool DeflationOptions::read(const Options &options) {
  const auto values = [&] { return std::tuple(space.kind, space.vectors, space.grid, coarse, variant, precision); };
  const auto before = values();
  options.choice("space", "The deflation space", space_names, space.kind);
  options.integer("vectors", "Number of stripes, planes or blocks; 0 for the default", 0, space.vectors);
  options.sizes("grid", "nx,ny[,nz], to override the grid that is found", 3, space.grid);
  options.choice("coarse", "The solver for the coarse system", coarse_names, coarse);
  options.choice("variant", "How the two levels are combined", variant_names, variant);
  precision_chosen |= options.choice("precision", "The precision of the iteration", precision_names, precision);
  if (coarse == CoarseKind::Ksp) check(KSPSetFromOptions(coarse_ksp()));
  return values() != before;
}

void DeflationOptions::set_precision(DPCGPrecision kind) {
  precision = checked_enum<Precision>(kind, precision_names, "DPCGPrecision");
  precision_chosen = true;
}

void DeflationOptions::set_vectors(PetscInt vectors) {
  const bool by_default = vectors == PETSC_DEFAULT || vectors == PETSC_DECIDE;
  require(vectors >= 0 || by_default, PETSC_ERR_ARG_OUTOFRANGE, "The number of vectors cannot be ", vectors);
  space.vectors = by_default ? 0 : vectors;
}

void DeflationOptions::set_grid(PetscInt nx, PetscInt ny, PetscInt nz) {
  require(nx > 0 && ny > 0 && nz > 0, PETSC_ERR_ARG_OUTOFRANGE, "Each size of the grid must be at least 1");
  space.grid = {nx, ny, nz};
}

void DeflationOptions::set_labels(IS labels) {
  space.kind = SpaceKind::User;
  space.labels = Owned<IS>::share(labels);
  space.basis.reset();
}

void DeflationOptions::set_basis(Mat basis) {
  space.kind = SpaceKind::User;
  space.basis = Owned<Mat>::share(basis);
  space.labels.reset();
}

void DeflationOptions::set_level_set(Vec phase) {
  space.kind = SpaceKind::LevelSet;
  space.phase = Owned<Vec>::share(phase);
}

KSP DeflationOptions::coarse_ksp() {
  // Tight enough to pass for exact in def1.
  constexpr double tolerance = 1e-10;
  if (coarse_ksp_) return coarse_ksp_;
  check(KSPCreate(PetscObjectComm(owner_), coarse_ksp_.out()));
  adopt(owner_, coarse_ksp_, coarse_prefix_);
  check(KSPSetType(coarse_ksp_, KSPCG));
  check(KSPSetTolerances(coarse_ksp_, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  return coarse_ksp_;
}

Request DeflationOptions::request(Mat amat, Mat pmat, DM dm) {
  if (coarse == CoarseKind::Ksp) coarse_ksp();
  DM attached = nullptr;
  check(MatGetDM(pmat, &attached));
  space.dm = nullptr;
  for (const DM candidate : {dm, attached})
    if (candidate != nullptr && has_type(candidate, {DMDA})) space.dm = candidate;

  Request result;
  result.amat = amat;
  result.pmat = pmat;
  result.space = space;
  result.coarse = coarse;
  result.coarse_ksp = coarse_ksp_;
  result.precision = precision;
  result.variant = variant;
  return result;
}

Request DeflationOptions::request(Mat amat, Mat pmat, PC pc, DM dm) {
  require(!has_type(pc, {PCEISENSTAT}), PETSC_ERR_SUP,
          "PC eisenstat cannot be a first level: it replaces the system by one that has no entries to deflate. Use the "
          "PC sor, which is the same preconditioner");
  Request result = request(amat, pmat, dm);
  result.first.pc = pc;
  result.first.native = PcType::of<KernelPc>(pc);
  if (auto *whole = PcType::of<DpcgPc>(pc)) {
    whole->absorbed = true;
    result.series_order = default_series_order;
  }
  if (auto *series = PcType::of<NeumannPc>(pc)) {
    series->absorbed = true;
    result.series_order = series->order();
  }
  return result;
}

void DeflationOptions::view(PetscViewer viewer, const std::vector<std::string> &lines) const {
  if (lines.empty())
    print_line(viewer, text("not set up; space: ", name_of(space.kind, space_names),
                            "; coarse: ", name_of(coarse, coarse_names), "; variant: ", name_of(variant, variant_names),
                            "; precision: ", name_of(precision, precision_names)));
  for (const std::string &line : lines) print_line(viewer, line);
  if (coarse == CoarseKind::Ksp && coarse_ksp_) view_nested(viewer, "coarse solver:", coarse_ksp_.get());
}

}  // namespace dpcg
