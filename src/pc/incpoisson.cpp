// PCINCPOISSON: the Incomplete Poisson preconditioner, one product with a matrix of the pattern of A.
#include <petscdpcg.h>

#include "first_level/incomplete_poisson.hpp"
#include "matrix/general_matrix.hpp"
#include "pc/pc_type.hpp"
#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

class IncPoissonPc final : public KernelPc {
 public:
  explicit IncPoissonPc(PC pc) : KernelPc(pc, "-pc_incpoisson_") {}

  void apply_in_memory(const double *r, double *z) override {
    inverse_->apply(1, r, nullptr, z);
    exec_->flush();
  }

 private:
  void build_from(const RowSource &source) override {
    inverse_ = std::make_unique<GeneralMatrix<double>>(*exec_, *incomplete_poisson(*exec_, source));
  }
  void read_options(const Options & /*options*/) override {}
  void release() override { inverse_.reset(); }
  void view(PetscViewer viewer) override {
    if (inverse_) print_line(viewer, exec_->description());
  }

  std::unique_ptr<GeneralMatrix<double>> inverse_;
};

}  // namespace

void register_incpoisson() {
  check(PCRegister(PCINCPOISSON, create_pc<IncPoissonPc>));
}

}  // namespace dpcg
