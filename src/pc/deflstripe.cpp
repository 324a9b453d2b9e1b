#include "pc/deflstripe.hpp"

#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {

void set_up_first_level(PC pc) {
  check(PCSetUp(pc));
  check(PCSetUpOnBlocks(pc));
  PCFailedReason reason = PC_NOERROR;
  check(PCGetFailedReason(pc, &reason));
  Communicator(comm_of(pc)).agree([&] {
    if (reason == PC_NOERROR) return;
    const PcType *own = PcType::of<PcType>(pc);
    throw Refusal(KSP_DIVERGED_PC_FAILED, text("The first-level preconditioner failed: ",
                                               own != nullptr ? own->failure().c_str() : PCFailedReasons[reason]));
  });
}

DeflStripePc::DeflStripePc(PC pc) : PcType(pc, "-pc_deflstripe_"), options(object(pc), "deflstripe_coarse_") {
  options.space.kind = SpaceKind::Stripes;
  options.precision = Precision::Double;
}

PC DeflStripePc::inner() {
  if (inner_) return inner_;
  check(PCCreate(comm_of(pc_), inner_.out()));
  check(PetscObjectIncrementTabLevel(object(inner_.get()), object(pc_), 1));
  check(PetscObjectSetOptions(object(inner_.get()), object(pc_)->options));
  check(PCSetOptionsPrefix(inner_, object(pc_)->prefix));
  check(PCAppendOptionsPrefix(inner_, "deflstripe_"));
  check(PCSetType(inner_, PCNEUMANN2));
  return inner_;
}

PC DeflStripePc::current_inner() {
  check(PCSetOperators(inner(), pc_->mat, pc_->pmat));
  if (pc_->dm != nullptr) check(PCSetDM(inner_, pc_->dm));
  return inner_;
}

void DeflStripePc::read_options(const Options &given) {
  const bool was_flexible = flexible;
  const bool changed = options.read(given);
  given.flag("flexible", "Let nested coarse solves adapt to the residual; needs a flexible KSP", flexible);
  check(PCSetFromOptions(inner()));
  if (changed || flexible != was_flexible) invalidate();
}

void DeflStripePc::build(bool same_pattern) {
  require(options.variant != Variant::Def1, PETSC_ERR_SUP,
          "The def1 variant changes the system and not the preconditioner, so it needs -ksp_type dpcg. With another "
          "KSP use balanced or adef2");
  Request request = options.request(pc_->pmat, pc_->pmat, current_inner(), pc_->dm);
  request.standalone = true;
  request.linear = !flexible;
  request.same_pattern = same_pattern;
  set_up_first_level(inner_);
  if (!same_pattern) solver_ = std::make_unique<DeflatedSolver>(pc_->pmat);
  try {
    solver_->set_up(request);
  } catch (...) {
    solver_.reset();
    throw;
  }
}

void DeflStripePc::apply(Vec r, Vec z, bool transposed) {
  require(!transposed || (options.variant != Variant::Adef2 && solver_->is_plain()), PETSC_ERR_SUP,
          "PC deflstripe has a transpose only where it is symmetric: not with adef2, nor for this matrix");
  solver_->apply(r, z);
}

void DeflStripePc::reset() {
  solver_.reset();
  if (inner_) check(PCReset(inner_));
}

void DeflStripePc::view(PetscViewer viewer) {
  if (absorbed) {
    print_line(viewer, "supplies the space to the KSP");
  } else {
    options.view(viewer, solver_ ? solver_->describe() : std::vector<std::string>());
  }
  view_nested(viewer, "first level:", inner());
}

void register_deflstripe() {
  check(PCRegister(PCDEFLSTRIPE, create_pc<DeflStripePc>));
}

}  // namespace dpcg

using namespace dpcg;

namespace {

DeflStripePc &expect(PC pc) {
  auto *self = PcType::of<DeflStripePc>(pc);
  require(self != nullptr, PETSC_ERR_ARG_WRONG, "The PC is not of the type deflstripe");
  return *self;
}

}  // namespace

PetscErrorCode PCDeflStripeSetFlexible(PC pc, PetscBool flexible) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.flexible = flexible == PETSC_TRUE; });
}

PetscErrorCode PCDeflStripeGetInnerPC(PC pc, PC *inner) {
  return guard([&] { *inner = expect(pc).inner(); });
}

PetscErrorCode PCDeflStripeGetCoarseKSP(PC pc, KSP *coarse) {
  return guard([&] { *coarse = expect(pc).options.coarse_ksp(); });
}

PetscErrorCode PCDeflStripeSetSpace(PC pc, DPCGSpace space) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_space(space); });
}

PetscErrorCode PCDeflStripeSetVectors(PC pc, PetscInt vectors) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_vectors(vectors); });
}

PetscErrorCode PCDeflStripeSetGrid(PC pc, PetscInt nx, PetscInt ny, PetscInt nz) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_grid(nx, ny, nz); });
}

PetscErrorCode PCDeflStripeSetCoarse(PC pc, DPCGCoarse coarse) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_coarse(coarse); });
}

PetscErrorCode PCDeflStripeSetVariant(PC pc, DPCGVariant variant) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_variant(variant); });
}

PetscErrorCode PCDeflStripeSetPrecision(PC pc, DPCGPrecision precision) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_precision(precision); });
}

PetscErrorCode PCDeflStripeSetLabels(PC pc, IS labels) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_labels(labels); });
}

PetscErrorCode PCDeflStripeSetBasis(PC pc, Mat Z) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_basis(Z); });
}

PetscErrorCode PCDeflStripeSetLevelSet(PC pc, Vec phase) {
  return change_pc<DeflStripePc>(pc, [&](DeflStripePc &self) { self.options.set_level_set(phase); });
}
