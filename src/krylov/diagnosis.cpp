#include "krylov/diagnosis.hpp"

#include <cmath>

#include "sparse/floating.hpp"

namespace dpcg {

// On each floating region the weights are a left null vector of A. The part of b along it stays in every residual.
template <class Real>
void require_consistent(Method<Real> &method, System &system, double tolerance) {
  constexpr double rounding = 1e-12;
  const SymmetricMatrix<Real> *matrix = method.host_matrix();
  const Symmetrisation &form = method.symmetrisation();
  if (matrix == nullptr || form.asymmetry > 0) return;
  const Index n = matrix->size();
  const FloatingRegions regions(*matrix);
  std::vector<double> source(n), size(n, 1);
  double norm = 0, outside = 0;
  {
    const ReadEntries b(system.b.vec());
    for (Index i = 0; i < n; ++i) {
      const double weight = form.weighted ? form.weight[i] : 1;
      source[i] = weight * b[i];
      size[i] = weight * weight;
      norm += b[i] * b[i];
    }
  }
  source = regions.totals(source);
  size = regions.totals(size);
  double worst = 0, worst_row = 0;
  for (Index i = 0; i < n; ++i) {
    if (!regions.leads(i)) continue;
    const double part = source[i] * source[i] / size[i];
    outside += part;
    if (part > worst) worst = part, worst_row = static_cast<double>(matrix->domain().layout.first() + i);
  }
  const Team &team = matrix->team();
  norm = std::sqrt(team.sum(norm));
  outside = std::sqrt(team.sum(outside));
  const auto row = static_cast<PetscInt>(team.max(worst == team.max(worst) ? worst_row : 0));
  if (outside <= std::max(tolerance, rounding * norm)) return;
  throw Refusal(
      KSP_DIVERGED_BREAKDOWN,
      text("The system is singular and inconsistent: the right-hand side does not sum to zero over the sealed ",
           "region that holds row ", row, ", so no residual can be below ", outside / norm,
           " of its norm. Remove that sum from it, for instance with MatSetTransposeNullSpace()"));
}

template <class Real>
void require_symmetric(const Method<Real> &method) {
  if (const double asymmetry = method.symmetrisation().asymmetry; asymmetry > 0)
    throw Refusal(KSP_DIVERGED_NONSYMMETRIC,
                  text("The matrix is not symmetric: mirrored entries differ by up to ", asymmetry,
                       " of the diagonal, and CG does not converge on it. Use -ksp_type bcgs or -ksp_type cgnr"));
}

template void require_consistent(Method<float> &, System &, double);
template void require_consistent(Method<double> &, System &, double);
template void require_symmetric(const Method<float> &);
template void require_symmetric(const Method<double> &);

}  // namespace dpcg
