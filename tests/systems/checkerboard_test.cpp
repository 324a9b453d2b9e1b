// The reduced matrix against the Schur complement of the assembled one.
#include <numeric>

#include "harness/backends.hpp"
#include "intake/mat_rows.hpp"
#include "systems/banded/banded_matrix.hpp"
#include "systems/checkerboard/reduced_matrix.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST_ON_ALL_BACKENDS(ReducedMatrices);

/// A matrix in both forms. Its vectors have all rows, with zeros in the red ones.
template <class Real>
struct Eliminated {
  Eliminated(Executor &executor, const Sparse &matrix) : exec(executor), a(matrix), stored(exec, true), reduced(exec) {
    const std::unique_ptr<RowSource> source = open_rows(distribute(a));
    stored.assign(*source);
    stored.classify_row_sums(false);
    reduced.assign(stored, find_checkerboard(stored).value());
    is_black = whole([](Index /*place*/) { return 1; });
  }
  template <class Value>
  Vector whole(Value value) const {
    Vector all(a.rows());
    for (Index i = 0; i < stored.size(); ++i)
      if (reduced.checkerboard().is_black(i)) all[layout().first() + i] = value(reduced.checkerboard().place_of(i));
    world().reduce(all.data(), a.rows(), MPI_SUM);
    return all;
  }
  Vector gathered(const Buffer<Real> &black) const {
    return whole([values = black.downloaded()](Index place) { return values[place]; });
  }
  template <class T = Real>
  Buffer<T> placed(const Vector &all) const {
    std::vector<T> values(reduced.domain().size());
    for (Index i = 0; i < stored.size(); ++i)
      if (reduced.checkerboard().is_black(i))
        values[reduced.checkerboard().place_of(i)] = static_cast<T>(all[layout().first() + i]);
    Buffer<T> black(exec);
    reduced.domain().shape(black);
    black.upload(values.data());
    return black;
  }
  /// Rounded as the kernels see it.
  Vector on_black(Vector all) const {
    for (int i = 0; i < a.rows(); ++i) all[i] = static_cast<Real>(is_black[i] * all[i]);
    return all;
  }
  /// z with the red entries that satisfy their rows of A z = r.
  Vector completed(Vector z, const Vector &r) const {
    const Vector residual = r - a * z;
    for (int i = 0; i < a.rows(); ++i)
      if (is_black[i] == 0) z[i] += residual[i] / a(i, i);
    return z;
  }
  Vector schur(const Vector &z) const { return a * completed(z, Vector(a.rows())); }
  const Layout &layout() const { return stored.domain().layout; }

  Executor &exec;
  const Sparse &a;
  BandedMatrix<Real> stored;
  ReducedMatrix<Real> reduced;
  Vector is_black;
};

/// Most of their tiles have twins, but for one coupling and one row sum, which leave the diagonal as it is.
Sparse long_layers(int lines_of_plane, int planes) {
  Sparse layers = pressure_matrix({{500, lines_of_plane, planes}, Shape::Layers, 30});
  layers.connect(1140, 1141, 1.0 / 128);
  layers.connect(1140, 1139, -1.0 / 128);
  layers.row[2990][2991] += 1.0 / 128;
  layers.row[2991][2990] += 1.0 / 128;
  return layers;
}

std::vector<Sparse> two_coloured_matrices() {
  return {long_layers(14, 6),
          long_layers(48, 1),
          pressure_matrix({{8, 6, 12}, Shape::Rock, 30}),
          pressure_matrix({{7, 5, 13}, Shape::Rock, 30}, {Walls::Neumann}),
          pressure_matrix({{37, 4, 11}, Shape::Rock, 30}),
          pressure_matrix({{38, 17, 1}, Shape::Rock, 30}),
          pressure_matrix({{8, 6, 12}, Shape::Rock, 30}, {Walls::Periodic})};
}

TEST_P(ReducedMatrices, ProductResidualAndSweep) {
  for (const Sparse &a : two_coloured_matrices())
    in_both_precisions([&](auto real, double tolerance) {
      using Real = decltype(real);
      Eliminated<Real> e(*exec, a);
      const Vector z = e.on_black(random_vector(a.rows(), 1));
      const Vector r = e.on_black(random_vector(a.rows(), 2));
      const Vector image = e.schur(z);
      const Buffer<Real> pz = e.placed(z), pr = e.placed(r), result = e.placed(z);
      const Scalars sums(*exec, world());
      e.reduced.product_with_overlap(pz, pr, pz, result, sums.into(0));
      const Scalars::Values found = sums.read(0, 3);
      EXPECT_LT(distance(e.gathered(result), image), tolerance);
      EXPECT_NEAR(found[0], dot(z, image), tolerance * dot(z, image));
      EXPECT_NEAR(found[1], dot(z, r), tolerance * dot(z, z));
      EXPECT_NEAR(found[2], dot(z, z), tolerance * dot(z, z));

      e.reduced.residual(pr, pz, result);
      EXPECT_LT(distance(e.gathered(result), r - image), tolerance);
      Vector relaxed = z;
      for (int i = 0; i < a.rows(); ++i) relaxed[i] += 1.5 * e.is_black[i] * (r[i] - image[i]) / a(i, i);
      e.reduced.relax(1.5, pr, pz);
      EXPECT_LT(distance(e.gathered(pz), relaxed), tolerance);
    });
}

TEST_P(ReducedMatrices, TwinsAreKeptOnlyWhereMostTilesHaveOne) {
  EXPECT_TRUE(Eliminated<float>(*exec, long_layers(14, 6)).reduced.has_twins());
  EXPECT_TRUE(Eliminated<float>(*exec, long_layers(48, 1)).reduced.has_twins());
  EXPECT_FALSE(Eliminated<float>(*exec, pressure_matrix({{37, 4, 11}, Shape::Rock, 30})).reduced.has_twins());
}

TEST_P(ReducedMatrices, DealingOutLabelsFillsAllPadding) {
  for (const Sparse &a : two_coloured_matrices()) {
    const Eliminated<float> e(*exec, a);
    std::vector<Index> label(e.stored.size());
    std::iota(label.begin(), label.end(), 0);
    std::vector<Index> expected(e.reduced.domain().size(), -1);
    for (const Index i : label)
      if (e.reduced.checkerboard().is_black(i)) expected[e.reduced.checkerboard().place_of(i)] = i;
    Buffer<Index> given(*exec), dealt(*exec);
    given.assign(label);
    dealt.assign(std::vector<Index>(expected.size(), 7));
    e.reduced.black_labels(given, dealt);
    EXPECT_EQ(dealt.downloaded(), expected);
  }
}

TEST_P(ReducedMatrices, ReducesAResidualAndExpandsACorrection) {
  for (const Sparse &a : two_coloured_matrices())
    in_both_precisions([&](auto real, double tolerance) {
      Eliminated<decltype(real)> e(*exec, a);
      const Vector r = random_vector(a.rows(), 1), x = random_vector(a.rows(), 2);
      const Vector c = e.on_black(random_vector(a.rows(), 3));
      const Vector source = e.completed(Vector(a.rows()), 3 * r);
      const Placed<double> pr(*exec, r, e.layout()), px(*exec, x, e.layout());
      const auto rhs = e.placed(c);
      const Scalars sums(*exec, world());
      e.reduced.reduce(3, pr, rhs, sums.into(0));
      const Scalars::Values found = sums.read(0, 2);
      EXPECT_LT(distance(e.gathered(rhs), 3 * r - a * source), tolerance);
      EXPECT_NEAR(found[0] / dot(source, source), 1, tolerance);
      EXPECT_NEAR(found[1] / dot(source, 3 * r), 1, tolerance);
      e.reduced.expand(e.template placed<double>(c), 3, pr, 0.5, px);
      EXPECT_LT(distance(px.gathered(), x + 0.5 * e.completed(c, 3 * r)), tolerance);
    });
}

TEST_P(ReducedMatrices, AHighLevelCostsTheProductNoDigits) {
  const Sparse a = pressure_matrix({{10, 9, 12}, Shape::Rock, 30}, {Walls::Neumann});
  Eliminated<float> e(*exec, a);
  const Vector z = e.on_black(Vector(a.rows(), 1e5) + random_vector(a.rows()));
  const Buffer<float> pz = e.placed(z), image = e.placed(z);
  e.reduced.product(pz, pz, image, {});
  EXPECT_LT(distance(e.gathered(image), e.schur(z)), 2e-6);
}

TEST_P(ReducedMatrices, DroppedBandsComeBack) {
  for (const Sparse &a : two_coloured_matrices()) {
    Eliminated<double> e(*exec, a);
    const std::size_t held = exec->bytes_held;
    e.stored.drop_bands();
    EXPECT_LE(exec->bytes_held + 2 * sizeof(double) * e.stored.size(), held);
    EXPECT_THROW(e.stored.rows(), Error);
    e.stored.restore_bands([&](int k, double *band) { e.reduced.restore_band(k, band); });
    const Vector x = random_vector(a.rows());
    const Placed<double> px(*exec, x, e.layout(), e.stored.domain().margin), ax(*exec, x, e.layout());
    e.stored.product(px, px, ax, {});
    EXPECT_LT(distance(ax.gathered(), a * x), 1e-13);
  }
}

TEST_P(ReducedMatrices, NoneWhereTwoColoursWillNotDo) {
  Sparse well = pressure_matrix({{8, 6, 12}});
  well.connect(0, well.rows() - 2, 1);
  for (const Sparse &a :
       {pressure_matrix({{9, 6, 12}}, {Walls::Periodic}), pressure_matrix({{8, 6, 13}}, {Walls::Periodic}),
        pressure_matrix({{8, 6, 12}}, {Walls::Top, true}), well}) {
    BandedMatrix<float> stored(*exec);
    stored.assign(*open_rows(distribute(a)));
    EXPECT_FALSE(find_checkerboard(stored));
  }
}

TEST(ReducedSolves, FusedSweepsOverStripsGiveTheSchurComplement) {
  const Sparse a = pressure_matrix({{190, 180, 3 * world().size() + 2}, Shape::Swarm});
  const auto exec = make_cpu_executor(InstructionSet::Portable, 1);
  Eliminated<double> e(*exec, a);
  EXPECT_EQ(e.reduced.domain().reach.line, 96);
  const Vector r = e.on_black(random_vector(a.rows()));
  Vector z(a.rows());
  const Buffer<double> pr = e.placed(r), pz = e.placed(z), t = e.placed(z);
  for (int sweep = 0; sweep < 2; ++sweep) {
    const Vector residual = r - e.schur(z);
    for (int i = 0; i < a.rows(); ++i) z[i] += e.is_black[i] * residual[i] / a(i, i);
    e.reduced.relax(1, pr, pz);
  }
  e.reduced.residual(pr, pz, t);
  EXPECT_LT(distance(e.gathered(t), r - e.schur(z)), 1e-12);
}

}  // namespace
}  // namespace test
