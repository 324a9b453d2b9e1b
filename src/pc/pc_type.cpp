#include "pc/pc_type.hpp"

#include <limits>

#include "exec/backend.hpp"
#include "intake/mat_rows.hpp"
#include "support/view.hpp"

namespace dpcg {

PetscErrorCode PcType::destroy(PC pc) {
  delete static_cast<PcType *>(std::exchange(pc->data, nullptr));
  return success;
}

PcType *PcType::find(PC pc) {
  require(pc != nullptr, PETSC_ERR_ARG_NULL, "The PC is null");
  return pc->ops->destroy == destroy ? static_cast<PcType *>(pc->data) : nullptr;
}

void PcType::install(std::unique_ptr<PcType> type) {
  const PC pc = type->pc_;
  pc->data = type.release();
  pc->ops->destroy = destroy;
  pc->ops->setup = [](PC self) {
    return guard_numerics(
        [&] {
          PcType &me = *find(self);
          me.stale_ = true;
          me.same_pattern_ = me.same_pattern_ && self->flag == SAME_NONZERO_PATTERN;
          if (!me.absorbed) me.ready();
        },
        "PCSetUp_DPCG");
  };
  pc->ops->apply = [](PC self, Vec r, Vec z) {
    return guard_numerics([&] { find(self)->checked_apply(r, z, false); }, "PCApply_DPCG");
  };
  pc->ops->applytranspose = [](PC self, Vec r, Vec z) {
    return guard_numerics([&] { find(self)->checked_apply(r, z, true); }, "PCApplyTranspose_DPCG");
  };
  pc->ops->reset = [](PC self) {
    return guard(
        [&] {
          find(self)->reset();
          find(self)->invalidate();
        },
        "PCReset_DPCG");
  };
  pc->ops->setfromoptions = [](PC self, OptionItems items) {
    return guard([&] { find(self)->read_options(Options(items, find(self)->stem_)); }, "PCSetFromOptions_DPCG");
  };
  pc->ops->view = [](PC self, PetscViewer viewer) {
    return guard(
        [&] {
          if (!is_ascii(viewer)) return;
          find(self)->view(viewer);
          if (!find(self)->failure_.empty()) print_line(viewer, "set-up failed: " + find(self)->failure_);
        },
        "PCView_DPCG");
  };
}

bool PcType::ready() {
  if (!stale_) return failure_.empty();
  if (!failure_.empty()) pc_->failedreason = PC_NOERROR;
  failure_.clear();
  try {
    build(std::exchange(same_pattern_, false) && revision_ == built_revision_);
    same_pattern_ = true;
    built_revision_ = revision_;
  } catch (const Refusal &refusal) {
    failure_ = refusal.what();
    report(refusal, refusal.reason == KSP_DIVERGED_NANORINF ? PC_FACTOR_OTHER : PC_FACTOR_NUMERIC_ZEROPIVOT);
  }
  stale_ = false;
  return failure_.empty();
}

void PcType::report(const Refusal &refusal, PCFailedReason reason) {
  const std::string message = text("PC ", object(pc_)->type_name, " failed. ", refusal.what(), ".");
  const PetscErrorCode code = reason == PC_SUBPC_ERROR ? PETSC_ERR_NOT_CONVERGED : PETSC_ERR_MAT_LU_ZRPVT;
  require(pc_->erroriffailure == PETSC_FALSE, code, message);
  pc_->failedreason = reason;
  check(PetscFPrintf(comm_of(pc_), PETSC_STDERR, "%s\n", message.c_str()));
}

void PcType::checked_apply(Vec r, Vec z, bool transposed) {
  if (ready()) {
    apply(r, z, transposed);
  } else {
    mark_as_failed(z);
  }
}

void PcType::mark_as_failed(Vec z) {
  PetscInt size = 0;
  check(VecGetLocalSize(z, &size));
  std::fill_n(static_cast<double *>(WriteEntries(z)), size, std::numeric_limits<double>::infinity());
}

void KernelPc::build(bool same_pattern) {
  if (!same_pattern) {
    reset();
    exec_ = make_executor(pc_->pmat);
    in_ = std::make_unique<BorrowedVec>(*exec_);
    out_ = std::make_unique<BorrowedVec>(*exec_);
  }
  const std::unique_ptr<RowSource> source = open_rows(pc_->pmat);
  require_square(*source);
  build_from(*source);
  require_memory(*exec_, source->rows.comm());
}

void KernelPc::apply(Vec r, Vec z, bool transposed) {
  in_->attach(r);
  out_->attach(z);
  const auto work = [&] {
    if (transposed) {
      apply_transposed(in_->read(), out_->overwrite());
    } else {
      apply_in_memory(in_->read(), out_->overwrite());
    }
  };
  detach_after(work, *in_, *out_);
  require_memory(*exec_, Communicator(comm_of(pc_)));
}

void KernelPc::reset() {
  release();
  in_.reset();
  out_.reset();
  exec_.reset();
}

}  // namespace dpcg
