// PCINCPOISSON: the Incomplete Poisson preconditioner, one product with a matrix of the pattern of A.
//
// With A scaled to I + L + L^T, it is (I - L)(I - L^T) without the products that fall off the diagonal, scaled back.
// The scaling is what copes with jumps. Its diagonal is raised to dominate the row, which keeps the result definite.
#include <petscdpcg.h>

#include <cmath>

#include "intake/lower_triangle.hpp"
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
    SplitMatrix<double> matrix(*exec_);
    mirror_lower_triangle(source, matrix);
    const Index n = matrix.size();
    const PetscInt first = source.rows.first();
    const SplitRows<double> a = matrix.rows(Side::Host);
    std::vector<double> d(n), ghost_d, diagonal(n, 1);
    for (Index i = 0; i < n; ++i) a.entries(i, [&](Index /*j*/, double value) { d[i] += std::abs(value); });
    matrix.boundary().each([&](Index i, Index /*ghost*/, double value) { d[i] += std::abs(value); });
    for (Index i = 0; i < n; ++i) {
      const double own = a.inverse_diagonal[i] != 0 ? 1 / a.inverse_diagonal[i] : 1;
      d[i] = std::copysign(std::max(d[i], std::abs(own)), own);
    }
    const Halo *halo = matrix.boundary().halo();
    if (halo) ghost_d = halo->fetch([&](Index i) { return d[i]; });

    std::vector<Entry> entries;
    const auto couple = [&](Index i, PetscInt column, double other_d, double value) {
      entries.push_back({first + i, column, -value / d[i] / other_d});
      if (column < first + i) diagonal[i] += value / d[i] * value / other_d;
    };
    for (Index i = 0; i < n; ++i) a.entries(i, [&](Index j, double value) { couple(i, first + j, d[j], value); });
    matrix.boundary().each(
        [&](Index i, Index ghost, double value) { couple(i, halo->ids()[ghost], ghost_d[ghost], value); });
    for (Index i = 0; i < n; ++i) entries.push_back({first + i, first + i, diagonal[i] / d[i]});
    inverse_ =
        std::make_unique<GeneralMatrix<double>>(*exec_, StoredRows(source.rows, source.rows, std::move(entries)));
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
