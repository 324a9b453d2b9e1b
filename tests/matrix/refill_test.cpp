// New values that go to the places of the old ones, against serial algebra.
#include "harness/backends.hpp"
#include "harness/twists.hpp"
#include "hierarchy/finest_system.hpp"
#include "intake/mat_rows.hpp"

namespace test {
namespace {

TEST_ON_ALL_BACKENDS(Refills);

/// As the solver stores it.
template <class Real>
class Refilled {
 public:
  Refilled(dpcg::Executor &exec, const Sparse &a, bool by_colours)
      : exec_(exec),
        matrix_(distribute(a)),
        intake_(dpcg::take_in(exec, dpcg::open_rows(matrix_))),
        finest_(exec, false) {
    if (by_colours) dpcg::renumber(intake_, dpcg::number_rows(exec, *intake_.source->on_host()));
    finest_.store(intake_, false);
    intake_.source.reset();
  }

  bool take(const Sparse &a) {
    matrix_of_values_ = distribute(a);
    return stored().refill(*dpcg::open_rows(matrix_of_values_), dpcg::weighting_of(intake_.form, false));
  }

  /// In the application's order and units.
  Vector times(const Vector &x) {
    const dpcg::Layout &layout = stored().domain().layout;
    const dpcg::Symmetrisation &form = intake_.form;
    const auto given = [&](int i) { return layout.first() + dpcg::given_row(stored().numbering(), i); };
    Vector ordered(x.size());
    for (int i = 0; i < layout.size(); ++i) ordered[layout.first() + i] = x[given(i)];
    const Placed<Real> from(exec_, ordered, layout, stored().domain().margin);
    const Placed<Real> to(exec_, ordered, layout, stored().domain().margin);
    stored().product(from, from, to, {});
    const Vector product = to.gathered();
    Vector result(x.size());
    for (int i = 0; i < layout.size(); ++i)
      result[given(i)] = product[layout.first() + i] / (form.scale * (form.weighted ? form.weight[i] : 1));
    world().reduce(result.data(), static_cast<int>(result.size()), MPI_SUM);
    return result;
  }
  std::vector<Real> inverse_diagonal() {
    const Real *inverse = stored().inverse_diagonal(dpcg::Side::Host);
    return {inverse, inverse + stored().size()};
  }
  double scale() const { return intake_.form.scale; }

 private:
  dpcg::SplitMatrix<Real> &stored() { return finest_.system().entries(); }

  dpcg::Executor &exec_;
  Owned<Mat> matrix_, matrix_of_values_;
  dpcg::Intake intake_;
  dpcg::FinestSystem<Real> finest_;
};

const Field reservoir{{13, 11, 9}, Shape::Rock, 10};

/// A grid with some entries outside its bands.
Sparse with_wells(int seed) {
  Vector k = reservoir.conductivities();
  for (std::size_t i = 0; i < k.size(); ++i) k[i] *= 1 + problems::hashed(static_cast<int>(i), seed);
  Sparse a = pressure_matrix(reservoir, k, {Walls::Top, false});
  for (int i = 5; i + 300 < a.rows(); i += 37) a.connect(i, i + 200 + i % 90, seed);
  return a;
}

TEST_P(Refills, GiveTheProductsOfTheNewMatrix) {
  if (!exec->on_host()) GTEST_SKIP() << "a device stores by its kernels";
  constexpr int stride = 7;
  const std::vector<std::function<Sparse(const Sparse &)>> kinds = {
      [](const Sparse &a) { return scaled(a, -300); }, [](const Sparse &a) { return permuted(a); },
      [](const Sparse &a) { return with_drift(a, reservoir, 1); },
      [](const Sparse &a) { return divided_by_volumes(a); },
      [](const Sparse &a) { return with_dirichlet_rows(a, stride); }};
  Vector x = random_vector(reservoir.cells());
  for (std::size_t fixed = 0; fixed < x.size(); fixed += stride) x[fixed] = 0;
  in_both_precisions([&](auto real, double tolerance) {
    for (const auto &kind : kinds)
      for (const bool by_colours : {false, true}) {
        Refilled<decltype(real)> stored(*exec, kind(with_wells(1)), by_colours);
        for (const int seed : {2, 3}) {
          const Sparse a = kind(with_wells(seed));
          ASSERT_TRUE(stored.take(a)) << &kind - kinds.data();
          EXPECT_LT(distance(stored.times(x), a * x), 10 * tolerance) << &kind - kinds.data() << by_colours;
        }
      }
  });
}

TEST_P(Refills, GiveTheDiagonalOfANewSetUp) {
  if (!exec->on_host()) GTEST_SKIP() << "a device stores by its kernels";
  for (const bool by_colours : {false, true}) {
    Refilled<double> old(*exec, with_wells(1), by_colours);
    Refilled<double> fresh(*exec, with_wells(2), by_colours);
    ASSERT_TRUE(old.take(with_wells(2)));
    const Vector found = old.inverse_diagonal();
    const Vector expected = fresh.inverse_diagonal();
    for (std::size_t i = 0; i < found.size(); ++i)
      EXPECT_NEAR(found[i] * old.scale() / (expected[i] * fresh.scale()), 1, 1e-14);
  }
}

TEST_P(Refills, AreDeclinedOnAllRanksIfOneValueDoesNotFit) {
  if (!exec->on_host()) GTEST_SKIP() << "a device stores by its kernels";
  Sparse before = with_wells(1);
  before.connect(20, 77, 0);
  const int last = before.rows() - 1;
  const std::vector<std::function<void(Sparse &)>> faults = {
      [](Sparse &a) { a.connect(20, 77, 1); },     [](Sparse &a) { a.connect(21, 99, 1); },
      [](Sparse &a) { a.row[40][41] = NAN; },      [](Sparse &a) { a.row[40][40] = INFINITY; },
      [&](Sparse &a) { a.row[last][last] *= -1; }, [](Sparse &a) { a.row[40][40] *= 1e-3; },
      [](Sparse &a) { a.row[40][41] *= 0.9; },     [](Sparse &a) { a = scaled(a, 1e30); },
      [](Sparse &a) { a = scaled(a, 1e-30); }};
  for (const auto &fault : faults) {
    Refilled<float> stored(*exec, before, false);
    ASSERT_TRUE(stored.take(before));
    Sparse spoilt = before;
    fault(spoilt);
    EXPECT_FALSE(stored.take(spoilt)) << &fault - faults.data();
  }
}

}  // namespace
}  // namespace test
