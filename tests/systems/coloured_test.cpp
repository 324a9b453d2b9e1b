// The kernels on a matrix that is stored colour by colour, against serial algebra in that order.
#include <set>

#include "aggregation/strong_columns.hpp"
#include "cpu/cpu_executor.hpp"
#include "exec/scalars.hpp"
#include "harness/backends.hpp"
#include "harness/twists.hpp"
#include "hierarchy/finest_system.hpp"
#include "intake/elements.hpp"
#include "intake/mat_rows.hpp"
#include "spaces/aggregate_space.hpp"
#include "systems/coloured/gauss_seidel.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST_ON_ALL_BACKENDS(NumberedKernels);

/// The vector of the entries value(i) of all ranks.
template <class Value>
Vector from_all_ranks(const Layout &layout, Value value) {
  Vector all(layout.global_size());
  for (Index i = 0; i < layout.size(); ++i) all[layout.first() + i] = value(i);
  world().reduce(all.data(), static_cast<int>(all.size()), MPI_SUM);
  return all;
}

template <class Real>
struct Numbered {
  Numbered(Executor &exec, const Sparse &given, bool symmetric)
      : matrix(distribute(given)), stored(exec), a(given.rows()) {
    const std::unique_ptr<RowSource> source = open_rows(matrix);
    Weighting weighting;
    weighting.unsymmetric = !symmetric;
    stored.assign(*source, number_rows(exec, *source), weighting);
    const Vector place =
        from_all_ranks(layout(), [&](Index i) { return layout().first() + stored_place(stored.numbering(), i); });
    for (int i = 0; i < a.rows(); ++i)
      for (const auto &[j, value] : given.row[i]) a.row[static_cast<int>(place[i])][static_cast<int>(place[j])] = value;
  }
  const Layout &layout() const { return stored.domain().layout; }
  Placed<Real> placed(const Vector &x, const Layout &other) const { return {stored.executor(), x, other}; }
  Placed<Real> placed(const Vector &x) const { return {stored.executor(), x, layout(), stored.domain().margin}; }

  Vector residual_of(const FirstLevel<Real> &smoother) const {
    const Placed<Real> copy = placed(Vector(a.rows()));
    stored.vectors().copy(copy, smoother.residual());
    return copy.gathered();
  }

  Owned<Mat> matrix;  ///< keeps the communicator alive
  ColouredMatrix<Real> stored;
  Sparse a;  ///< in the stored order
};

Sparse long_rows() {
  return permuted(trilinear_elements({{9, 8, 11}, Shape::Rock, 10}));
}

/// Calls body(tolerance, a Numbered matrix) for finite volumes, for positive entries, for long rows, and for a pattern
/// that is not symmetric.
template <class Body>
void for_numbered_matrices(Executor &exec, Body body) {
  const Field cube{{7, 9, 5}, Shape::Rock, 10};
  Sparse obtuse = pressure_matrix(cube, {Walls::Top, true});
  for (int i = 0; i + 2 < obtuse.rows(); i += 3) obtuse.connect(i, i + 2, 0.02 * obtuse(i, i + 1));
  const Sparse drifting = with_one_sided_wall(with_drift(pressure_matrix(cube), cube, 2), cube, 0.3);
  in_both_precisions([&](auto real, double tolerance) {
    for (const Sparse &a : {permuted(pressure_matrix(cube)), obtuse, long_rows()}) {
      Numbered<decltype(real)> numbered(exec, a, true);
      body(tolerance, numbered);
    }
    Numbered<decltype(real)> numbered(exec, permuted(drifting), false);
    body(tolerance, numbered);
  });
}

/// A sweep in place, in which other ranks' entries of z stay as they were.
Vector swept(const Sparse &a, const Layout &layout, bool symmetric, bool forward, const Vector &r,
             const Vector &before) {
  Vector z = before;
  for (int step = 0; step < a.rows(); ++step) {
    const int i = forward ? step : a.rows() - 1 - step;
    double rest = r[i], remote = 0, magnitude = -a(i, i);
    for (const auto &[j, value] : a.row[i]) {
      const bool is_own = layout.owner(j) == layout.owner(i);
      rest -= value * (is_own ? z[j] : before[j]);
      remote += is_own ? 0 : std::abs(value);
      magnitude += std::abs(value);
    }
    const double pivot = symmetric ? a(i, i) : std::max(a(i, i), magnitude);
    z[i] += rest / (remote > 0.4 * pivot ? pivot + remote / 2 : pivot);
  }
  return z;
}

TEST_P(NumberedKernels, ProductsAndPermutations) {
  for_numbered_matrices(*exec, [&](double tolerance, auto &m) {
    const Vector p = random_vector(m.a.rows());
    const auto x = m.placed(p), y = m.placed(p);
    m.stored.product(x, x, y, {});
    EXPECT_LT(distance(y.gathered(), m.a * p), tolerance);

    const Numbering &numbering = *m.stored.numbering();
    const PetscInt first = m.layout().first();
    numbering.to_stored(+y, +x);
    EXPECT_LT(distance(y.gathered(),
                       from_all_ranks(m.layout(), [&](Index i) { return p[first + given_row(&numbering, i)]; })),
              tolerance);
    numbering.to_given(+x, +y);
    EXPECT_LT(distance(x.gathered(), p), tolerance);
  });
}

TEST_P(NumberedKernels, GaussSeidelForwardsAndBack) {
  for_numbered_matrices(*exec, [&](double tolerance, auto &m) {
    const int n = m.a.rows();
    const bool symmetric = m.stored.symmetric();
    const Vector r = random_vector(n);
    const auto pr = m.placed(r), z = m.placed(Vector(n, NAN));
    GaussSeidel smoother(m.stored);
    smoother.presmooth(pr, z);
    const Vector forth = swept(m.a, m.layout(), symmetric, true, r, Vector(n));
    EXPECT_LT(distance(z.gathered(), forth), tolerance);
    EXPECT_LT(distance(m.residual_of(smoother), r - m.a * forth), tolerance);

    const Scalars sums(*exec, world());
    smoother.postsmooth(pr, z, pr, sums.into(0));
    const Vector back = swept(m.a, m.layout(), symmetric, false, r, forth);
    EXPECT_LT(distance(z.gathered(), back), tolerance);
    EXPECT_LT(distance({sums.read(0, 1)[0]}, {dot(back, r)}), tolerance);
  });
}

/// Takes the step r -= alpha A z that follows a backward sweep, and returns that A z.
template <class Real>
Vector take_step(Numbered<Real> &m, GaussSeidel<Real> &smoother, double alpha, Real *r, Real *z) {
  const auto image = m.placed(Vector(m.a.rows(), NAN));
  CoarseStep<Real> step{};
  step.alpha = alpha;
  step.v = image;
  step.r = r;
  smoother.step(step, z);
  return image.gathered();
}

TEST_P(NumberedKernels, TheSweepsAroundAStepGiveItsSumsAndItsImage) {
  for_numbered_matrices(*exec, [&](double tolerance, auto &m) {
    if (!m.stored.symmetric()) return;
    const int n = m.a.rows();
    const Vector r = random_vector(n), guess = random_vector(n, 2), w = random_vector(n, 3);
    const Vector back = swept(m.a, m.layout(), true, false, r, guess);
    GaussSeidel smoother(m.stored);
    for (const bool keep_image : {false, true}) {
      const auto pr = m.placed(r), z = m.placed(guess), pw = m.placed(w);
      const Scalars scalars(*exec, world());
      smoother.postsmooth_for_step(pr, z, pw, keep_image, scalars.into(0));
      const Scalars::Values sums = scalars.read(0, 3);
      EXPECT_LT(distance(z.gathered(), back), tolerance);
      EXPECT_NEAR(sums[0] / dot(back, m.a * back), 1, tolerance);
      EXPECT_NEAR(sums[1], dot(back, r), tolerance * norm(back) * norm(r));
      EXPECT_NEAR(sums[2], dot(back, w), tolerance * norm(back) * norm(w));
      if (!keep_image) continue;

      EXPECT_LT(distance(take_step(m, smoother, 0.5, +pr, +z), m.a * back), tolerance);
      const Vector next = r - 0.5 * (m.a * back);
      const Vector forth = swept(m.a, m.layout(), true, true, next, Vector(n));
      EXPECT_LT(distance(pr.gathered(), next), tolerance);
      EXPECT_LT(distance(z.gathered(), forth), tolerance);
      EXPECT_LT(distance(m.residual_of(smoother), next - m.a * forth), tolerance);
    }
  });
}

TEST_P(NumberedKernels, NewValuesGoIntoTheOldPattern) {
  const Field cube{{7, 9, 5}, Shape::Rock, 10};
  const Sparse first = permuted(with_drift(pressure_matrix(cube), cube, 2));
  const Owned<Mat> matrix = distribute(first);
  const std::shared_ptr<const Numbering> numbering = number_rows(*exec, *open_rows(matrix));
  ColouredMatrix<double> stored(*exec);
  Weighting weighting;
  weighting.unsymmetric = true;
  for (const int step : {0, 1, 2, 3, 4}) {
    const Sparse a =
        first.mapped([&](int i, int j, double value) { return value * (i == j ? 5 : (i + step * j) % 4); });
    refill(matrix, a);
    stored.assign(*open_rows(matrix), numbering, weighting);
    const Layout &layout = stored.domain().layout;
    const auto in_stored_order = [&](const Vector &x) {
      return from_all_ranks(layout, [&](Index p) { return x[layout.first() + numbering->order.host()[p]]; });
    };
    const Vector x = random_vector(a.rows());
    const Placed<double> px(*exec, in_stored_order(x), layout), zero(*exec, Vector(a.rows()), layout);
    const Placed<double> residual(*exec, Vector(a.rows()), layout);
    stored.residual(zero, px, residual);
    EXPECT_LT(distance(residual.gathered(), in_stored_order(-1 * (a * x))), 1e-13) << step;
  }
}

TEST_P(NumberedKernels, OneSystemTakesBandsAndColoursInTurn) {
  const Sparse a = pressure_matrix({{7, 9, 5}, Shape::Rock, 10});
  FinestSystem<double> finest(*exec, false);
  double factor = 1;
  for (const bool by_colours : {false, true, false, true}) {
    factor *= 3;
    const Sparse matrix = scaled(a, factor);
    Intake intake = take_in(*exec, open_rows(distribute(matrix)));
    if (by_colours) renumber(intake, number_rows(*exec, *intake.source->on_host()));
    SplitMatrix<double> &stored = finest.store(intake, false).entries();
    ASSERT_EQ(stored.numbering() != nullptr, by_colours);
    const Layout &layout = stored.domain().layout;
    const auto in_stored_order = [&](const Vector &x) {
      return from_all_ranks(layout, [&](Index p) { return x[layout.first() + given_row(stored.numbering(), p)]; });
    };
    const Vector x = random_vector(a.rows());
    const Placed<double> placed(*exec, in_stored_order(x), layout, a.rows());
    const Placed<double> image(*exec, Vector(a.rows()), layout, a.rows());
    stored.product(placed, placed, image, {});
    EXPECT_LT(distance(image.gathered(), in_stored_order(intake.form.scale * (matrix * x))), 1e-13);
  }
}

// The level of a bubble is far above the differences within it, and its rounding must show in the image.
TEST_P(NumberedKernels, TheImageIsThatOfTheRoundedResult) {
  Numbered<float> m(*exec, permuted(pressure_matrix({{7, 9, 5}, Shape::Rock, 10}, {Walls::Neumann})), true);
  const int n = m.a.rows();
  const auto r = m.placed(random_vector(n)), z = m.placed(Vector(n, 1e6));
  const Scalars scalars(*exec, world());
  GaussSeidel smoother(m.stored);
  smoother.postsmooth_for_step(r, z, r, true, scalars.into(0));
  const Vector rounded = z.gathered();
  EXPECT_LT(distance(take_step(m, smoother, 1, +r, +z), m.a * rounded), 1e-5);
}

/// Z as a matrix, for labels that count from `first` on this rank.
Sparse indicator_of(const Layout &layout, const Index *label, PetscInt first) {
  const Vector labels = from_all_ranks(layout, [&](Index i) { return label[i] < 0 ? -1 : first + label[i]; });
  return indicator({labels.begin(), labels.end()});
}

TEST_P(NumberedKernels, StrongColumnsAreThoseAboveTheThreshold) {
  Numbered<double> m(*exec, long_rows(), true);
  const SplitRows<double> a = m.stored.rows(Side::Host);
  std::vector<float> threshold;
  for (const double x : random_vector(m.stored.size())) threshold.push_back(static_cast<float>(0.01 + 0.1 * x * x));
  const StrongColumns strong(m.stored, threshold.data());
  const Slices<double> slices = strong.slices();
  for (Index i = 0; i < m.stored.size(); ++i) {
    std::set<Index> expected{i}, listed{i};
    a.entries(i, [&](Index j, double value) {
      if (-value * a.inverse_diagonal[i] >= threshold[i]) expected.insert(j);
    });
    slices.places(i, [&](std::size_t k) { listed.insert(slices.column[k]); });
    ASSERT_EQ(listed, expected) << i;
  }
}

TEST_P(NumberedKernels, AggregatesAndTheirGalerkinProduct) {
  for_numbered_matrices(*exec, [&](double tolerance, auto &m) {
    AggregateSpace space(m.stored, aggregate_around_roots(m.stored));
    const std::unique_ptr<Rows> galerkin = space.galerkin(false);
    const Sparse z = indicator_of(m.layout(), space.aggregates()->label.host(), galerkin->rows.first());
    ASSERT_EQ(z.columns, galerkin->rows.global_size());
    EXPECT_LT(z.columns, m.a.rows() / (world().size() == 1 ? 4 : 1));
    const Vector e = random_vector(z.columns);
    EXPECT_LT(distance(gather(to_aij(*galerkin->on_host())) * e, z.transposed() * (m.a * (z * e))), tolerance);
  });
}

// A CPU lists the strong columns of long rows, and a device does not.
TEST_P(NumberedKernels, LongRowsGetTheAggregatesOfOnePlainThread) {
  const Sparse a = trilinear_elements({{22, 23, 24}, Shape::Rock, 1e2});
  const auto labels = [&](Executor &executor) {
    Numbered<float> m(executor, a, true);
    EXPECT_EQ(StrongColumns<float>::pays(m.stored), executor.on_host());
    const Aggregates aggregates = aggregate_around_roots(m.stored);
    return Vector(aggregates.label.host(), aggregates.label.host() + m.stored.size());
  };
  EXPECT_EQ(labels(*exec), labels(*make_cpu_executor(InstructionSet::Portable, 1)));
}

TEST_P(NumberedKernels, SetUpHasTheBitsOfOnePlainThread) {
  const Sparse a = permuted(pressure_matrix({{24, 23, 25}, Shape::Rock, 1e4}));
  const auto coarsened = [&](Executor &executor) {
    Numbered<float> m(executor, a, true);
    AggregateSpace space(m.stored, aggregate_around_roots(m.stored));
    const Index *label = space.aggregates()->label.host();
    Vector all(label, label + m.stored.size());
    space.galerkin(false)->on_host()->each_entry([&](Index i, PetscInt j, double value) {
      all.insert(all.end(), {1.0 * i, 1.0 * j, value});
    });
    return all;
  };
  const std::unique_ptr<Executor> plain = make_cpu_executor(InstructionSet::Portable, 1);
  plain->sets_up_by_kernels = exec->sets_up_by_kernels;
  EXPECT_EQ(coarsened(*exec), coarsened(*plain));
}

}  // namespace
}  // namespace test
