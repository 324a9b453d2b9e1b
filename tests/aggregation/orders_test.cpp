// The iterations depend on the physics, and not on the numbering.
#include <numeric>
#include <random>

#include "harness/harness.hpp"

namespace test {
namespace {

/// Finite volumes on a box whose cells thin towards its walls, with bubbles, and with balls of cells left out.
class StretchedBox {
 public:
  explicit StretchedBox(int seed) : random_(seed) {
    const bool planar = seed % 3 == 0;
    for (int d = 0; d < 3; ++d) {
      const int cells = planar ? static_cast<int>(uniform(70, 110)) : static_cast<int>(uniform(14, 26));
      const double unit = std::pow(10, uniform(-1, 1));
      const double stretch = uniform(0, 2.5);
      for (int c = 0; c < (planar && d == 2 ? 1 : cells); ++c)
        width_[d].push_back(unit / std::pow(std::cosh(stretch * (2 * (c + 0.5) / cells - 1)), 2));
    }
    field_ = {
        {static_cast<int>(width_[0].size()), static_cast<int>(width_[1].size()), static_cast<int>(width_[2].size())},
        Shape::Swarm,
        std::pow(10, uniform(0, 3)),
        10};
    conductivity_ = field_.conductivities();
    number_.assign(conductivity_.size(), 0);
    for (int hole = 0; hole < seed % 4; ++hole) leave_out_ball();
    for (int &number : number_) number = number < 0 ? -1 : rows_++;
  }

  /// The pressure is held beyond the last wall along y.
  Sparse matrix() const {
    Sparse a(rows_);
    const std::array<int, 3> step = {1, field_.size[0], field_.size[0] * field_.size[1]};
    for (int i = 0; i < static_cast<int>(number_.size()); ++i) {
      if (number_[i] < 0) continue;
      const problems::Cell cell = field_.cell(i);
      a.row[number_[i]][number_[i]] += cell[1] + 1 == field_.size[1] ? 1 / resistance(i, 1) : 0;
      for (int d = 0; d < 3; ++d)
        if (const int j = i + step[d]; cell[d] + 1 < field_.size[d] && number_[j] >= 0)
          a.connect(number_[i], number_[j], 1 / (resistance(i, d) + resistance(j, d)));
    }
    return a;
  }

 private:
  /// The same on every standard library.
  double uniform(double from, double to) { return from + (to - from) * static_cast<double>(random_()) / 4294967296.0; }

  void leave_out_ball() {
    const std::array<double, 3> centre = {uniform(0, 1), uniform(0, 0.7), field_.size[2] > 1 ? uniform(0, 1) : 0.5};
    for (int i = 0; i < static_cast<int>(number_.size()); ++i) {
      double squares = 0;
      for (int d = 0; d < 3; ++d) squares += std::pow((field_.cell(i)[d] + 0.5) / field_.size[d] - centre[d], 2);
      if (squares < 0.03) number_[i] = -1;
    }
  }
  /// From the centre of a cell to its face.
  double resistance(int i, int axis) const {
    const problems::Cell cell = field_.cell(i);
    const double volume = width_[0][cell[0]] * width_[1][cell[1]] * width_[2][cell[2]];
    return std::pow(width_[axis][cell[axis]], 2) / (2 * volume * conductivity_[i]);
  }

  std::mt19937 random_;
  std::array<Vector, 3> width_;
  Field field_;
  Vector conductivity_;
  std::vector<int> number_;
  int rows_ = 0;
};

/// Row i becomes row place[i].
std::pair<Sparse, Vector> in_order(const Sparse &a, const Vector &b, const std::vector<int> &place) {
  Sparse moved(a.rows());
  Vector moved_b(b.size());
  for (int i = 0; i < a.rows(); ++i) {
    moved_b[place[i]] = b[i];
    for (const auto &[j, value] : a.row[i]) moved.row[place[i]][place[j]] = value;
  }
  return {moved, moved_b};
}

TEST(Orders, AnyNumberingOfAStretchedBoxTakesAboutAsLong) {
  for (int seed = 1; seed <= 16; ++seed) {
    const Sparse a = StretchedBox(seed).matrix();
    const Vector x = random_vector(a.rows(), seed);
    const Vector b = a * x;
    std::vector<int> given(a.rows());
    std::iota(given.begin(), given.end(), 0);
    std::vector<int> drawn = given;
    std::sort(drawn.begin(), drawn.end(),
              [&](int i, int j) { return problems::hashed(i, seed) < problems::hashed(j, seed); });
    std::vector<int> halves = given;
    std::stable_partition(halves.begin(), halves.end(), [&](int i) { return drawn[i] % 2 == 0; });
    std::vector<PetscInt> on_checkerboards, by_lines, others;
    for (const std::vector<int> &place : {given, {given.rbegin(), given.rend()}, drawn, halves}) {
      const auto [moved, moved_b] = in_order(a, b, place);
      Session session(distribute(moved), "-ksp_rtol 1e-6");
      const Result result = session.solve(moved_b);
      EXPECT_TRUE(solved(result, moved, moved_b, 30, 1e-6)) << seed;
      EXPECT_LT(distance(result.x, in_order(a, x, place).second), 2e-4) << seed;
      const std::string view = session.view();
      std::vector<PetscInt> &on_meshes = contains(view, "by lines") ? by_lines : others;
      (contains(view, "checkerboard") ? on_checkerboards : on_meshes).push_back(result.iterations);
    }
    // Lines take fewer iterations than anything else, and dearer ones.
    for (const PetscInt iterations : by_lines) EXPECT_LE(iterations, 14) << seed;
    if (others.empty()) {
      for (const PetscInt iterations : on_checkerboards) EXPECT_LE(iterations, 14) << seed;
      continue;
    }
    const auto [least, most] = std::minmax_element(others.begin(), others.end());
    // On several ranks the drawn order also deals the rows out at random.
    EXPECT_LE(*most, 1.5 * *least) << seed;
    for (const PetscInt iterations : on_checkerboards) EXPECT_LE(iterations, *most) << seed;
  }
}

}  // namespace
}  // namespace test
