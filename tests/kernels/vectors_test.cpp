// The kernels that need no matrix, against their formulas.
#include "exec/scalars.hpp"
#include "harness/backends.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST_ON_ALL_BACKENDS(VectorKernels);

Vector entrywise(const Vector &x, const Vector &y, double power = 1) {
  Vector z = x;
  for (std::size_t i = 0; i < z.size(); ++i) z[i] *= std::pow(y[i], power);
  return z;
}

/// Calls body(Real{}, tolerance, n, x, y, z) for sizes that leave every kind of remainder. The entries are positive.
template <class Body>
void for_odd_sizes(Body body) {
  for (const int n : {1, 7, 33, 1021, 13001}) {
    SCOPED_TRACE(n);
    const Vector two(n, 2);
    in_both_precisions([&](auto real, double tolerance) {
      body(real, tolerance, n, two + random_vector(n, 1), two + random_vector(n, 2), two + random_vector(n, 3));
    });
  }
}

TEST_P(VectorKernels, DotsAndSquaresSum) {
  for_odd_sizes([&](auto real, double tolerance, int n, const Vector &x, const Vector &y, const Vector &z) {
    using Real = decltype(real);
    const Placed<Real> px(*exec, x), py(*exec, y), pz(*exec, z);
    const Scalars sums(*exec, Communicator());
    exec->run(Dots<Real>{{}, px, py, pz}, n, sums.into(0));
    exec->run(Dots<Real>{{}, px, py, pz}, n, {sums.at(0), true});
    exec->run(Squares<Real>{{}, px, py}, n, sums.into(2));
    const Scalars::Values got = sums.read();
    EXPECT_LT(distance({got[0], got[1]}, {2 * dot(x, y), 2 * dot(x, z)}), tolerance);
    EXPECT_LT(distance({got[2], got[3]}, {dot(x, x), std::pow(norm(entrywise(x, y)), 2)}), tolerance);
  });
}

TEST_P(VectorKernels, CombineMultiplyAndConvert) {
  for_odd_sizes([&](auto real, double tolerance, int n, const Vector &x, const Vector &y, const Vector &z) {
    using Real = decltype(real);
    const Placed<Real> px(*exec, x), py(*exec, y), out(*exec, z);
    const Placed<double> ratio(*exec, {3, 4}), wide_y(*exec, y), wide_z(*exec, z);
    exec->run(Combine<Real>{{}, {2, ratio, ratio + 1}, px, {5}, py, out}, n);
    EXPECT_LT(distance(out.gathered(), 1.5 * x + 5.0 * y), tolerance);
    exec->run(Multiply<Real>{{}, px, py, out}, n);
    EXPECT_LT(distance(out.gathered(), entrywise(x, y)), tolerance);
    exec->run(Convert<Real, double>{{}, 3, wide_y, out, nullptr, wide_z, px}, n);
    EXPECT_LT(distance(out.gathered(), x + 3.0 * entrywise(y, z, -1)), tolerance);
    exec->run(Convert<double, Real>{{}, 3, px, wide_z, wide_y}, n);
    EXPECT_LT(distance(wide_z.gathered(), 3.0 * entrywise(x, y)), tolerance);
  });
}

TEST_P(VectorKernels, SubtractAndShift) {
  for_odd_sizes([&](auto /*real*/, double tolerance, int n, const Vector &x, const Vector &y, const Vector &z) {
    const Placed<double> px(*exec, x), py(*exec, y), out(*exec, z);
    const Scalars sums(*exec, Communicator());
    exec->run(Subtract{{}, px, py, out, 2}, n, sums.into(0));
    exec->run(Shift{{}, 4, out}, n, sums.into(1));
    const Vector shifted = x - y + Vector(n, 4);
    EXPECT_LT(distance(out.gathered(), shifted), tolerance);
    EXPECT_LT(distance({sums.read()[0], sums.read()[1]}, {4 * dot(x - y, x - y), dot(shifted, Vector(n, 1))}),
              tolerance);
  });
}

TEST_P(VectorKernels, StepUpdatesSolutionAndResidual) {
  for_odd_sizes([&](auto real, double tolerance, int n, const Vector &p, const Vector &w, const Vector &r) {
    using Real = decltype(real);
    for (const bool has_master : {false, true}) {
      const Placed<Real> pp(*exec, p), pw(*exec, w), pr(*exec, has_master ? p : r);
      const Placed<double> x(*exec, w), master(*exec, r), weight(*exec, p);
      const Scalars sums(*exec, Communicator());
      exec->run(Step<Real>{{}, {-0.5}, -4, pp, pw, weight, x, has_master ? master.data() : nullptr, pr, pw}, n,
                sums.into(0));
      EXPECT_LT(distance(x.gathered(), w + 2.0 * p), tolerance);
      EXPECT_LT(distance(pr.gathered(), r + 0.5 * w), tolerance);
      EXPECT_LT(distance(master.gathered(), has_master ? r + 0.5 * w : r), tolerance);
      EXPECT_LT(distance({std::sqrt(sums.read()[0])}, {norm(entrywise(r + 0.5 * w, p, -1))}), tolerance);
      EXPECT_LT(distance({std::sqrt(sums.read()[1])}, {norm(entrywise(r + 0.5 * w, w, 1))}), tolerance);
    }
  });
}

TEST_P(VectorKernels, BestOfTwoSolvesTheProjectedSystem) {
  for_odd_sizes([&](auto real, double tolerance, int n, const Vector &c, const Vector &d, const Vector &r) {
    using Real = decltype(real);
    if (n == 1) return;
    // With A = I, the best combination is the least-squares fit of r.
    const Vector second = r - dot(c, r) / dot(c, c) * c;
    Sparse gram(2);
    gram.row = {{{0, dot(c, c)}, {1, dot(c, d)}}, {{0, dot(c, d)}, {1, dot(d, d)}}};
    const Vector fit = direct_solve(gram, {dot(c, r), dot(d, r)});
    const Placed<double> sums(*exec, {dot(c, c), dot(c, r), dot(d, d), dot(d, second), dot(d, c)});
    const Placed<Real> pc(*exec, c), pd(*exec, d);
    exec->run(BestOfTwo<Real>{{}, sums, pc, pd, pc}, n);
    EXPECT_LT(distance(pc.gathered(), fit[0] * c + fit[1] * d), tolerance);
  });
}

TEST_P(VectorKernels, SumsHaveTheSameBitsEveryTime) {
  const int n = 20011;
  const Placed<float> x(*exec, random_vector(n, 1)), y(*exec, random_vector(n, 2));
  const Scalars sums(*exec, Communicator());
  for (const int slot : {0, 2, 4}) exec->run(Dots<float>{{}, x, y, x}, n, sums.into(slot));
  const Scalars::Values got = sums.read();
  EXPECT_NE(got[0], 0);
  EXPECT_EQ(got[0], got[2]);
  EXPECT_EQ(got[0], got[4]);
}

}  // namespace
}  // namespace test
