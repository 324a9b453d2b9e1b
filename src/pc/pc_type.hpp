// What all PC types of the library share: the way into PETSc, and set-up on demand.
#pragma once

#include <petsc/private/pcimpl.h>

#include "first_level/pc_first_level.hpp"
#include "rows/row_source.hpp"
#include "support/options.hpp"

namespace dpcg {

class PcType {
 public:
  PcType(PC pc, std::string stem) : pc_(pc), stem_(std::move(stem)) {}
  virtual ~PcType() = default;

  /// Makes `type` the implementation of its PC.
  static void install(std::unique_ptr<PcType> type);
  /// The implementation of `pc` if it is a T; else null.
  template <class T>
  static T *of(PC pc) {
    return dynamic_cast<T *>(find(pc));
  }

  /// Call it after a change of settings.
  void invalidate() {
    stale_ = true;
    ++revision_;
  }
  std::int64_t revision() const { return revision_; }
  /// Why the last set-up failed; empty if it did not.
  const std::string &failure() const { return failure_; }

  /// Set by a KSP that builds this preconditioner itself. PCSetUp() then does nothing until the PC is applied.
  bool absorbed = false;

 protected:
  virtual void read_options(const Options &options) = 0;
  /// May throw a Refusal, which marks the PC as failed.
  virtual void build(bool same_pattern) = 0;
  virtual void apply(Vec r, Vec z, bool transposed) = 0;
  virtual void reset() = 0;
  virtual void view(PetscViewer viewer) = 0;

  /// Builds if need be. Returns whether the PC can be applied.
  bool ready();
  /// Prints the cause and marks the PC as failed, or raises it as an error if the PC is to.
  void report(const Refusal &refusal, PCFailedReason reason);
  /// As with PETSc's own PCs, infinite entries carry a failure to the KSP.
  static void mark_as_failed(Vec z);

  PC pc_;

 private:
  static PcType *find(PC pc);
  static PetscErrorCode destroy(PC pc);
  void checked_apply(Vec r, Vec z, bool transposed);

  std::string stem_, failure_;
  bool stale_ = true, same_pattern_ = false;
  std::int64_t revision_ = 0, built_revision_ = 0;
};

/// What PCRegister() takes.
template <class T, auto... Arguments>
PetscErrorCode create_pc(PC pc) {
  return guard([&] { PcType::install(std::make_unique<T>(pc, Arguments...)); });
}

/// The body of a public setter: changes the PC if it is a T, and makes it set up again.
template <class T, class Change>
PetscErrorCode change_pc(PC pc, Change change, const char *function = __builtin_FUNCTION()) {
  return guard(
      [&] {
        T *self = PcType::of<T>(pc);
        if (self == nullptr) return;
        change(*self);
        self->invalidate();
      },
      function);
}

/// A PC that is a few kernels on one executor.
class KernelPc : public PcType, public NativePc {
 public:
  using PcType::PcType;
  Executor *ready_executor() override { return ready() ? exec_.get() : nullptr; }

 protected:
  /// Builds on `exec_`.
  virtual void build_from(const RowSource &source) = 0;
  /// Frees all that lives on `exec_`.
  virtual void release() = 0;
  /// For a PC that is not symmetric.
  virtual void apply_transposed(const double *r, double *z) { apply_in_memory(r, z); }

  std::unique_ptr<Executor> exec_;

 private:
  void build(bool same_pattern) final;
  void apply(Vec r, Vec z, bool transposed) final;
  void reset() final;

  std::unique_ptr<BorrowedVec> in_, out_;
};

}  // namespace dpcg
