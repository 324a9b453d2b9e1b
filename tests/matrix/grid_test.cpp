#include "harness/harness.hpp"

namespace test {
namespace {

std::string view_for(const Sparse &a, const std::string &options = "") {
  Session session(distribute(a), options);
  check(KSPSetUp(session.ksp));
  return session.view();
}

TEST(Grid, IsFoundForAnyStencil) {
  for (const Stencil stencil : {Stencil{}, Stencil{Walls::Periodic}, Stencil{Walls::Top, true},
                                Stencil{Walls::Top, false, 2}, Stencil{Walls::Top, true, 2}}) {
    EXPECT_TRUE(contains(view_for(pressure_matrix({{23, 36, 1}}, stencil)), "grid: 23 x 36 x 1"));
    EXPECT_TRUE(contains(view_for(pressure_matrix({{13, 11, 24}}, stencil)), "grid: 13 x 11 x 24"));
  }
}

TEST(Grid, IsFoundWhenRanksBeginWithinALine) {
  EXPECT_TRUE(contains(view_for(pressure_matrix({{13, 11, 17}})), "grid: 13 x 11 x 17"));
}

TEST(Grid, IsNotImaginedInPermutedRows) {
  EXPECT_TRUE(contains(view_for(permuted(pressure_matrix({{13, 11, 17}}))), "grid: none found"));
}

TEST(Grid, OptionMustMatch) {
  const Sparse a = pressure_matrix({{30, 48, 1}});
  EXPECT_TRUE(contains(view_for(a, "-ksp_dpcg_grid 30,48"), "grid: 30 x 48 x 1"));
  EXPECT_TRUE(contains(error_of([&] { view_for(a, "-ksp_dpcg_grid 30,47"); }),
                       "does not match the matrix: that has 1440 rows"));
  for (const char *grid : {"48,30", "36,40", "30,6,8"})
    EXPECT_TRUE(contains(error_of([&] { view_for(a, text("-ksp_dpcg_grid ", grid)); }), "does not match the matrix"))
        << grid;
}

}  // namespace
}  // namespace test
