#include "exec/crowding.hpp"

#include <gtest/gtest.h>

namespace test {
namespace {

/// The share of ten seconds in which more than `room` of eight threads work, and the mean number that do. More than
/// `room` are preempted every 4 ms.
std::pair<double, double> crowded_and_working(dpcg::Crowding &crowding, double start, int room, long &preemptions) {
  constexpr int ticks = 10000;
  double crowded = 0, working = 0;
  for (int tick = 0; tick < ticks; ++tick) {
    const int workers = crowding.workers(8, start + 1e-3 * tick, preemptions);
    if (tick % (workers > room ? 4 : 200) == 0) ++preemptions;
    crowded += workers > room ? 1 : 0;
    working += workers;
  }
  return {crowded / ticks, working / ticks};
}

TEST(Crowding, ThreadsRestWhileCoresAreSharedAndThenReturn) {
  dpcg::Crowding crowding;
  long preemptions = 0;
  EXPECT_EQ(crowded_and_working(crowding, 0, 8, preemptions).second, 8);
  const auto [crowded, working] = crowded_and_working(crowding, 10, 2, preemptions);
  EXPECT_LT(crowded, 0.03);
  EXPECT_GE(working, 2);
  EXPECT_GT(crowded_and_working(crowding, 20, 8, preemptions).second, 5);
  EXPECT_EQ(crowded_and_working(crowding, 30, 8, preemptions).second, 8);
}

TEST(Crowding, PreemptionsOfALongSerialSpellDoNotCount) {
  dpcg::Crowding crowding;
  for (int second = 0; second < 5; ++second) EXPECT_EQ(crowding.workers(8, second, 1000L * second), 8);
}

}  // namespace
}  // namespace test
