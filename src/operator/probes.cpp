#include "operator/probes.hpp"

#include <cmath>
#include <random>

namespace dpcg {
namespace {

template <class Real>
std::vector<Real> random_entries(const Domain &domain, int seed) {
  const Communicator &comm = domain.layout.comm();
  std::mt19937 random(seed * comm.size() + comm.rank());
  std::vector<Real> entries(domain.size());
  for (Real &value : entries) value = std::uniform_real_distribution<Real>(-1, 1)(random);
  return entries;
}

}  // namespace

template <class Real>
void randomise(const Domain &domain, int seed, Buffer<Real> &vector) {
  domain.shape(vector);
  vector.upload(random_entries<Real>(domain, seed).data());
}

template <class Real>
OperatorProperties probe_properties(Executor &exec, Operator<Real> &op) {
  // CG gets over an asymmetry of this size, and finite differences are seldom worse.
  constexpr double tolerated = 1e-4;
  const Domain &domain = op.domain();
  const Scalars scalars(exec, domain.layout.comm());
  const VectorOps<Real> vectors(exec, domain.reach);
  Buffer<Real> u(exec), v(exec), image(exec);
  randomise(domain, 1, u);
  randomise(domain, 2, v);
  domain.shape(image);
  op.product(u, u, image, scalars.into(4));
  vectors.dots(scalars.into(0), image, v, image);
  op.product(v, v, image, {});
  vectors.dots(scalars.into(2), image, u, image);
  const Scalars::Values sums = scalars.read(0, 5);
  return {!(std::abs(sums[0] - sums[2]) > tolerated * std::sqrt(sums[1] + sums[3])), sums[4] < 0};
}

template <class Real>
std::vector<Real> inverse_row_norms(Executor &exec, Operator<Real> &op) {
  // With four products, one row in a hundred thousand comes out thirty times too small.
  constexpr int products = 4;
  const Domain &domain = op.domain();
  Buffer<Real> u(exec), image(exec);
  domain.shape(image);
  std::vector<Real> entries(domain.size()), result(domain.size());
  for (int k = 0; k < products; ++k) {
    randomise(domain, 3 + k, u);
    op.product(u, u, image, {});
    image.download(entries.data());
    for (Index i = 0; i < domain.size(); ++i) result[i] = std::max(result[i], std::abs(entries[i]));
  }
  for (Real &size : result) size = std::isnormal(size) ? 1 / size : 0;
  return result;
}

template <class Real>
bool seem_equal(Executor &exec, Operator<Real> &one, Operator<Real> &other, const Real *inverse_diagonal,
                const char *fixed) {
  // A smaller change can still stall single precision, but the move to double then reads the matrix again.
  constexpr double rounding = std::is_same_v<Real, float> ? 1e-5 : 1e-11;
  const Domain &domain = one.domain();
  const Scalars scalars(exec, domain.layout.comm());
  std::vector<Real> entries = random_entries<Real>(domain, 1);
  for (Index i = 0; fixed != nullptr && i < domain.size(); ++i)
    if (fixed[i] != 0) entries[i] = 0;
  Buffer<Real> u(exec), difference(exec);
  domain.shape(u);
  domain.shape(difference);
  u.upload(entries.data());
  one.product(u, u, difference, {});
  other.residual(difference, u, difference);
  const VectorOps<Real> vectors(exec, domain.reach);
  vectors.multiply(difference, inverse_diagonal, difference);
  vectors.dot(scalars.into(0), difference, difference);
  return scalars.read(0, 1)[0] <= rounding * rounding * static_cast<double>(domain.layout.global_size());
}

template void randomise(const Domain &, int, Buffer<float> &);
template void randomise(const Domain &, int, Buffer<double> &);
template OperatorProperties probe_properties(Executor &, Operator<float> &);
template OperatorProperties probe_properties(Executor &, Operator<double> &);
template std::vector<float> inverse_row_norms(Executor &, Operator<float> &);
template std::vector<double> inverse_row_norms(Executor &, Operator<double> &);
template bool seem_equal(Executor &, Operator<float> &, Operator<float> &, const float *, const char *);
template bool seem_equal(Executor &, Operator<double> &, Operator<double> &, const double *, const char *);

}  // namespace dpcg
