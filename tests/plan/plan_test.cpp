// Which method runs, case by case.
#include "plan/plan.hpp"

#include <random>

#include "harness/harness.hpp"
#include "plan/nested_plan.hpp"

namespace test {
namespace {

using namespace dpcg;

/// The headline options on a large network on a grid.
Premises usual() {
  Premises premises;
  premises.request.series_order = 2;
  premises.facts.vectors = 100000;
  return premises;
}

void on_a_mesh(Premises &p) {
  p.facts.suits_diagonals = false;
  p.facts.any_rank_is_coloured = true;
  p.facts.any_rank_has_grid = false;
}

void with_stripes(Premises &p) {
  p.request.space.kind = SpaceKind::Stripes;
  p.facts.vectors = 256;
}

/// The parts of a plan, in a word each.
std::string words(const Plan &plan) {
  const auto word = [](auto value, const std::vector<const char *> &names) {
    return names.at(static_cast<std::size_t>(value));
  };
  return text(
      word(plan.system, {"-", "banded", "coloured", "checkerboard"}), " ", name_of(plan.precision, precision_names),
      " ", word(plan.smoother, {"pc", "series", "gs", "lines", "redblack"}), "/", word(plan.span, {"global", "local"}),
      " ", word(plan.aggregation, {"-", "blocks", "roots", "stretches", "rows", "schur"}), plan.is_resistive ? "+" : "",
      " ", name_of(plan.variant, variant_names), " ", name_of(plan.coarse, coarse_names),
      plan.is_flexible ? "" : "/fixed", " ", word(plan.iteration, {"-", "cg", "classic", "def1", "gcr"}),
      " keeps:", word(plan.refresh, {"nothing", "finest", "all"}), plan.may_lag ? "+lag" : "",
      plan.may_refill ? "+refill" : "");
}

struct PlanCase {
  const char *name;
  std::function<void(Premises &)> change;
  const char *expected;
};

void expect_plans(const std::vector<PlanCase> &table) {
  for (const PlanCase &row : table) {
    Premises premises = usual();
    row.change(premises);
    EXPECT_EQ(words(premises.plan()), row.expected) << row.name;
  }
}

TEST(Plans, OnlyTheRowsOfAMeshMayMigrate) {
  const auto may_migrate = [](const std::function<void(Premises &)> &change) {
    Premises premises = usual();
    on_a_mesh(premises);
    change(premises);
    return premises.plan().may_migrate;
  };
  EXPECT_TRUE(may_migrate([](Premises &) {}));
  EXPECT_FALSE(may_migrate([](Premises &p) { p.facts.banded_share = 0.5; }));
  EXPECT_FALSE(may_migrate([](Premises &p) { p.facts.is_symmetric = false; }));
  EXPECT_FALSE(may_migrate([](Premises &p) { p.facts.sets_up_by_kernels = true; }));
  EXPECT_FALSE(may_migrate([](Premises &p) { p.safeguards.strength = Strength::Factors; }));
  EXPECT_FALSE(may_migrate(with_stripes));
}

TEST(Plans, OnlyAWholeGridDoesWithoutLines) {
  Premises premises = usual();
  for (const double banded_share : {0.0, 0.3, 0.8, 1.0}) {
    premises.facts.banded_share = banded_share;
    EXPECT_EQ(premises.plan().seeks_lines, banded_share == 0.3 || banded_share == 0.8);
    EXPECT_EQ(premises.plan().may_join_lines, banded_share < 1);
  }
  on_a_mesh(premises);
  EXPECT_TRUE(premises.plan().seeks_lines);
  premises.facts.is_symmetric = false;
  EXPECT_FALSE(premises.plan().seeks_lines);
}

TEST(Plans, FollowTheMatrix) {
  expect_plans({
      {"seven points", [](Premises &) {}, "checkerboard mixed redblack/global blocks+ sandwich nested cg keeps:finest"},
      {"on a device", [](Premises &p) { p.facts.sets_up_by_kernels = true; },
       "checkerboard mixed redblack/global blocks+ sandwich nested cg keeps:all"},
      {"tiny", [](Premises &p) { p.facts.vectors = 160; },
       "checkerboard mixed redblack/global blocks+ sandwich inverse cg keeps:finest"},
      {"nine points", [](Premises &p) { p.facts.is_checkerboard = false; },
       "banded mixed series/local blocks+ sandwich nested cg keeps:all"},
      {"positive entries", [](Premises &p) { p.facts.is_network = false; },
       "banded mixed series/local blocks sandwich nested cg keeps:all"},
      {"thin pieces",
       [](Premises &p) {
         p.facts.is_network = false;
         p.facts.remote_weight = 0.2;
       },
       "banded mixed series/global blocks sandwich nested cg keeps:all"},
      {"a mesh", on_a_mesh, "coloured mixed gs/local roots sandwich nested cg keeps:all"},
      {"a scattered mesh",
       [](Premises &p) {
         on_a_mesh(p);
         p.facts.remote_weight = 0.7;
       },
       "coloured mixed gs/local roots sandwich nested cg keeps:all"},
      {"flat cells",
       [](Premises &p) {
         on_a_mesh(p);
         p.facts.has_lines = true;
       },
       "coloured mixed lines/local stretches sandwich nested cg keeps:all"},
      {"pipes",
       [](Premises &p) {
         on_a_mesh(p);
         p.facts.is_tree_like = true;
       },
       "coloured double gs/local schur sandwich nested cg keeps:nothing"},
      {"a grid beside a mesh", [](Premises &p) { p.facts.any_rank_is_coloured = true; },
       "banded mixed series/local roots+ sandwich nested cg keeps:all"},
      {"too many colours",
       [](Premises &p) {
         on_a_mesh(p);
         p.facts.has_few_colours = false;
         p.facts.any_rank_is_coloured = false;
       },
       "banded mixed series/local blocks sandwich nested cg keeps:all"},
      {"a drift",
       [](Premises &p) {
         p.facts.is_symmetric = false;
         p.facts.suits_diagonals = false;
       },
       "banded mixed series/local blocks sandwich nested gcr keeps:all"},
      {"weighted rows", [](Premises &p) { p.facts.is_weighted = true; },
       "checkerboard mixed redblack/global blocks+ sandwich nested cg keeps:nothing"},
      {"scaled unknowns",
       [](Premises &p) {
         p.facts.has_scaled_unknowns = true;
         p.facts.is_weighted = true;
         p.facts.suits_single = false;
       },
       "banded double series/local blocks+ sandwich nested cg keeps:nothing"},
      {"noisy sums", [](Premises &p) { p.facts.hides_noise = true; },
       "banded mixed series/local blocks+ sandwich nested classic keeps:nothing"},
      {"a stand-in", [](Premises &p) { p.facts.has_entries = false; },
       "banded mixed series/local blocks sandwich nested classic keeps:all"},
      {"an unsymmetric shell",
       [](Premises &p) {
         p.facts.has_entries = false;
         p.facts.seems_symmetric = false;
       },
       "banded mixed series/local blocks sandwich nested gcr keeps:all"},
      {"no entries",
       [](Premises &p) {
         p.facts.has_entries = false;
         p.facts.has_system = false;
         p.request.series_order = -1;
       },
       "- double pc/global - auto auto classic keeps:nothing"},
      {"a PC of another matrix", [](Premises &p) { p.facts.is_matrix_of_pc = false; },
       "banded mixed pc/global blocks sandwich nested classic keeps:all"},
  });
}

TEST(Plans, FollowTheRequest) {
  expect_plans({
      {"neumann1",
       [](Premises &p) {
         p.request.series_order = 1;
         p.facts.suits_diagonals = false;
       },
       "banded mixed series/local blocks sandwich nested classic keeps:all"},
      {"jacobi", [](Premises &p) { p.request.series_order = -1; },
       "banded double pc/global blocks sandwich nested classic keeps:all"},
      {"jacobi in single",
       [](Premises &p) {
         p.request.series_order = -1;
         p.request.precision = Precision::Single;
       },
       "banded single pc/global blocks sandwich nested classic keeps:all"},
      {"stripes", with_stripes, "banded mixed series/global - adef2 cholesky classic keeps:all"},
      {"many stripes",
       [](Premises &p) {
         with_stripes(p);
         p.facts.vectors = 16385;
       },
       "banded mixed series/local - sandwich nested classic keeps:all"},
      {"the paper",
       [](Premises &p) {
         with_stripes(p);
         p.request.variant = Variant::Def1;
       },
       "banded double series/global - def1 cholesky def1 keeps:finest"},
      {"the paper with a drift",
       [](Premises &p) {
         with_stripes(p);
         p.request.variant = Variant::Def1;
         p.facts.is_symmetric = false;
       },
       "banded double series/global - adef2 cholesky gcr keeps:all"},
      {"stripes as a PC",
       [](Premises &p) {
         with_stripes(p);
         p.request.standalone = true;
       },
       "banded mixed series/global - balanced cholesky - keeps:all"},
      {"a linear PC",
       [](Premises &p) {
         p.request.standalone = true;
         p.request.linear = true;
       },
       "banded mixed series/local blocks sandwich nested/fixed - keeps:all"},
      {"a coarse KSP", [](Premises &p) { p.request.coarse = CoarseKind::Ksp; },
       "banded mixed series/local blocks sandwich ksp cg keeps:finest"},
      {"no space", [](Premises &p) { p.request.space.kind = SpaceKind::None; },
       "banded mixed series/global - auto auto classic keeps:nothing"},
      {"no level set", [](Premises &p) { p.request.space.kind = SpaceKind::LevelSet; },
       "checkerboard mixed redblack/global blocks+ sandwich nested cg keeps:finest"},
  });
}

TEST(Plans, LagOnlyWhereTheOldIntakeCanHold) {
  const auto may_lag = [](const std::function<void(Premises &)> &change) {
    return [=](Premises &p) {
      on_a_mesh(p);
      p.request.may_lag = true;
      change(p);
    };
  };
  expect_plans({
      {"a checkerboard", [](Premises &p) { p.request.may_lag = true; },
       "checkerboard mixed redblack/global blocks+ sandwich nested cg keeps:finest"},
      {"a mesh", may_lag([](Premises &) {}), "coloured mixed gs/local roots sandwich nested cg keeps:all+lag+refill"},
      {"on a device", may_lag([](Premises &p) { p.facts.is_on_host = false; }),
       "coloured mixed gs/local roots sandwich nested cg keeps:all+lag"},
      {"weighted rows", may_lag([](Premises &p) { p.facts.is_weighted = true; }),
       "coloured mixed gs/local roots sandwich nested cg keeps:nothing"},
      {"a drift", may_lag([](Premises &p) {
         p.facts.is_weighted = true;
         p.facts.is_symmetric = false;
         p.facts.any_rank_is_coloured = false;
       }),
       "banded mixed series/local blocks sandwich nested gcr keeps:nothing+lag+refill"},
      {"noisy sums", may_lag([](Premises &p) { p.facts.hides_noise = true; }),
       "coloured mixed gs/local roots sandwich nested classic keeps:nothing"},
      {"a stand-in", may_lag([](Premises &p) { p.facts.has_entries = false; }),
       "coloured mixed gs/local roots sandwich nested classic keeps:all"},
      {"after slow solves", may_lag([](Premises &p) { p.safeguards.strength = Strength::FreshAggregates; }),
       "coloured mixed gs/local roots sandwich nested cg keeps:nothing"},
  });
}

TEST(Plans, FollowTheLadder) {
  expect_plans({
      {"fresh aggregates", [](Premises &p) { p.safeguards.strength = Strength::FreshAggregates; },
       "checkerboard mixed redblack/global blocks+ sandwich nested cg keeps:nothing"},
      {"double", [](Premises &p) { p.safeguards.double_precision = true; },
       "checkerboard double redblack/global blocks+ sandwich nested cg keeps:finest"},
      {"fixed steps",
       [](Premises &p) {
         p.safeguards.fixed_steps = true;
         p.facts.is_symmetric = false;
       },
       "banded mixed series/local blocks sandwich nested/fixed gcr keeps:all"},
      {"exact sums",
       [](Premises &p) {
         on_a_mesh(p);
         p.safeguards.exact_row_sums = true;
       },
       "coloured mixed gs/local roots sandwich nested gcr keeps:nothing"},
      {"inner steps", [](Premises &p) { p.safeguards.strength = Strength::InnerSteps; },
       "banded double series/local rows sandwich nested cg keeps:nothing"},
      {"inner steps need symmetry",
       [](Premises &p) {
         p.safeguards.strength = Strength::InnerSteps;
         p.facts.is_symmetric = false;
       },
       "banded double series/local blocks sandwich nested gcr keeps:nothing"},
      {"factors",
       [](Premises &p) {
         p.safeguards.strength = Strength::Factors;
         p.facts.suits_diagonals = false;
       },
       "banded double series/local rows sandwich cholesky classic keeps:nothing"},
      {"the user's space stays",
       [](Premises &p) {
         with_stripes(p);
         p.safeguards.strength = Strength::FreshAggregates;
       },
       "banded mixed series/global - adef2 cholesky classic keeps:all"},
  });
}

// By the time the matrix is stored, its precision and its order are fixed. Its colours are by the time the space is
// made.
TEST(Plans, LaterFactsLeaveEarlierDecisions) {
  std::mt19937 random(1);
  const auto seldom = [&] { return random() % 4 == 0; };
  const auto stored = [](const Plan &p) {
    return std::tuple(p.precision, p.system == SystemKind::Coloured, p.is_symmetric, p.space, p.aggregation,
                      p.strength);
  };
  const auto eliminated = [](const Plan &p) { return std::tuple(p.system, p.is_resistive, p.smoother, p.refresh); };
  for (int draw = 0; draw < 5000; ++draw) {
    Premises p = usual();
    Facts &f = p.facts;
    for (bool *flag :
         {&f.has_entries, &f.is_matrix_of_pc, &f.sets_up_by_kernels, &f.is_symmetric, &f.is_weighted,
          &f.has_scaled_unknowns, &f.suits_single, &f.suits_diagonals, &f.any_rank_is_coloured, &f.has_lines,
          &f.is_tree_like, &p.request.standalone, &p.request.linear, &p.safeguards.exact_row_sums})
      if (seldom()) *flag = !*flag;
    if (seldom()) p.request.space.kind = static_cast<SpaceKind>(random() % space_names.size());
    if (seldom()) p.request.variant = static_cast<Variant>(random() % variant_names.size());
    if (seldom()) p.safeguards.strength = static_cast<Strength>(random() % 4);
    const Plan first = p.plan();
    for (bool *flag : {&f.hides_noise, &f.any_rank_has_grid, &f.is_network, &f.is_checkerboard})
      if (seldom()) *flag = !*flag;
    const Plan second = p.plan();
    f.vectors = static_cast<PetscInt>(1) << random() % 20;
    f.remote_weight = seldom() ? 0.5 : 0;
    f.seems_symmetric = !seldom();
    ASSERT_EQ(stored(first), stored(second)) << draw;
    ASSERT_EQ(stored(first), stored(p.plan())) << draw;
    ASSERT_EQ(eliminated(second), eliminated(p.plan())) << draw;
  }
}

TEST(Plans, OfNestedLevels) {
  struct Row {
    LevelFacts facts;
    Descent above;
    Steps steps;
    bool seeks_colours, is_resistive;
  };
  const std::vector<Row> table = {
      {{90000, 1, true, false, true}, {true, true, 0, 0}, Steps::TwoFlexible, false, true},
      {{50000, 1, true, false, false}, {true, true, 0, 90000}, Steps::One, true, true},
      {{9000, 1, true, false, true}, {false, true, 0, 90000}, Steps::TwoFixed, false, false},
      {{9000, 8, true, false, false}, {true, true, 3, 90000}, Steps::OneLengthened, true, false},
      {{9000, 8, false, false, false}, {true, false, 2, 90000}, Steps::TwoFixed, false, false},
      {{4000, 1, true, true, true}, {true, true, 0, 90000}, Steps::One, false, true},
      {{900, 1, true, true, false}, {true, false, 0, 90000}, Steps::OneLengthened, false, false},
  };
  for (const Row &row : table) {
    const NestedPlan plan = choose_nested_plan(row.facts, row.above);
    EXPECT_EQ(std::tuple(plan.steps, plan.seeks_colours, plan.below.is_resistive),
              std::tuple(row.steps, row.seeks_colours, row.is_resistive))
        << &row - table.data();
  }
}

TEST(Plans, AreInTheView) {
  const Sparse grid = pressure_matrix({{22, 23, 24}});
  const auto view = [&](const Sparse &a, const std::string &options) {
    Session session(distribute(a), options);
    session.solve(random_vector(a.rows()));
    return session.view();
  };
  EXPECT_TRUE(contains(view(grid, ""), "system: checkerboard; smoother: two red-black sweeps; cycle: K-cycle"));
  EXPECT_TRUE(contains(view(permuted(grid), ""), "system: coloured; smoother: Gauss-Seidel; cycle: K-cycle"));
  EXPECT_TRUE(
      contains(view(grid, "-ksp_dpcg_space planes"), "system: banded; smoother: series of order 2; cycle: two levels"));
  EXPECT_TRUE(contains(view(grid, "-dpcg_setup kernels"),
                       "set-up: by kernels; can keep for new values: the aggregates of all levels"));
}

}  // namespace
}  // namespace test
