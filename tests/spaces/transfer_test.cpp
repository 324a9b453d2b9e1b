// Products with a Z of labels, against the matrix of its indicators.
#include "spaces/transfer.hpp"

#include "harness/backends.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST_ON_ALL_BACKENDS(Transfers);

TEST_P(Transfers, SumAndSpreadOverAggregatesOfAnySizes) {
  constexpr int rows = 13001;
  const std::vector<std::function<int(int)>> labellings = {
      [](int i) { return i % 11 == 0 ? -1 : i % 1499; },                                     // small and even
      [](int i) { return i % 2 == 0 ? i / 400 * 16 : i / 16 / 16 * 16 + i / 16 % 15 + 1; },  // small and uneven
      [](int i) { return i / 5000; }};
  for (const auto &label_of : labellings)
    in_both_precisions([&](auto real, double tolerance) {
      using Real = decltype(real);
      std::vector<Index> labels(rows);
      for (int i = 0; i < rows; ++i) labels[i] = label_of(i);
      const int aggregates = *std::max_element(labels.begin(), labels.end()) + 1;
      Sparse z(rows, aggregates);
      for (int i = 0; i < rows; ++i)
        if (labels[i] >= 0) z.row[i][labels[i]] = 1;
      Buffer<Index> label(*exec);
      label.assign(labels);
      Transfer<Real> transfer(*exec, label, Reach{rows, 0, 0}, aggregates, aggregates > 3);

      const Vector r = Vector(rows, 1) + random_vector(rows, 1), e = random_vector(aggregates, 2);
      const Placed<Real> fine(*exec, r), coarse(*exec, e), sums(*exec, e);
      transfer.restrict_to(fine, sums);
      EXPECT_LT(distance(sums.gathered(), z.transposed() * r), tolerance);
      transfer.prolong(coarse, fine);
      EXPECT_LT(distance(fine.gathered(), r + z * e), tolerance);
    });
}

}  // namespace
}  // namespace test
