// New values in a stored coarse matrix, against Z^T A Z by serial algebra.
#include "harness/backends.hpp"
#include "harness/twists.hpp"
#include "intake/mat_rows.hpp"
#include "spaces/aggregate_space.hpp"
#include "systems/banded/banded_matrix.hpp"
#include "systems/coloured/coloured_matrix.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST_ON_ALL_BACKENDS(CoarseRefresh);

/// A matrix in bands, or colour by colour.
struct Stored {
  Stored(Executor &exec, bool numbered) : banded(exec), coloured(exec), is_numbered(numbered) {}

  SplitMatrix<double> &assign(const Rows &rows) {
    if (!is_numbered) {
      banded.assign(rows);
      return banded;
    }
    coloured.assign(rows, number_rows(coloured.executor(), *rows.on_host()), {});
    return coloured;
  }
  SplitMatrix<double> &assign_alone(const Sparse &a) {
    const Owned<Mat> matrix = distribute(a, {MATAIJ, false, PETSC_COMM_SELF});
    return assign(*open_rows(matrix));
  }

  BandedMatrix<double> banded;
  ColouredMatrix<double> coloured;
  bool is_numbered;
};

/// In the order in which its rows were given.
Vector image_under(const SplitMatrix<double> &stored, const Vector &x) {
  const SplitRows<double> a = stored.rows(Side::Host);
  Vector placed(x.size()), image(x.size());
  for (Index i = 0; i < stored.size(); ++i) placed[stored_place(stored.numbering(), i)] = x[i];
  for (Index i = 0; i < stored.size(); ++i) {
    const Index p = stored_place(stored.numbering(), i);
    image[i] = a.row_sum[p] * x[i];
    a.entries(p, [&](Index q, double value) { image[i] += value * (placed[q] - x[i]); });
  }
  return image;
}

/// Some rows are so dominant that they are in no aggregate.
Sparse with_held_rows(Sparse a) {
  for (int i = 0; i < a.rows(); i += 97) a.row[i][i] *= 1e3;
  return a;
}

Sparse swarm_at(double rise, const Stencil &stencil) {
  Field field{{13, 10, 12}, Shape::Swarm, 1e2, 4};
  field.rise = rise;
  return with_held_rows(pressure_matrix(field, stencil));
}

TEST_P(CoarseRefresh, GivesTheGalerkinProductOfTheNewValues) {
  for (const Stencil &stencil : {Stencil{}, Stencil{Walls::Periodic}, Stencil{Walls::Neumann, true}})
    for (const int numbered : {0, 1, 2, 3}) {
      Stored of_fine(*exec, numbered % 2 == 1), of_coarse(*exec, numbered / 2 == 1);
      const SplitMatrix<double> &fine = of_fine.assign_alone(swarm_at(0, stencil));
      AggregateSpace<double> space(fine, aggregate_around_roots(fine));
      SplitMatrix<double> &coarse = of_coarse.assign(*space.galerkin(false));
      std::vector<int> labels(fine.size());
      for (Index i = 0; i < fine.size(); ++i)
        labels[i] = space.aggregates()->label.host()[stored_place(fine.numbering(), i)];
      const Sparse basis = indicator(labels);
      const Vector e = random_vector(basis.columns);
      for (const double rise : {1.5, 4.0}) {
        const Sparse a = swarm_at(rise, stencil);
        of_fine.assign_alone(a);
        ASSERT_TRUE(space.refresh_galerkin(coarse));
        EXPECT_LT(distance(image_under(coarse, e), basis.transposed() * (a * (basis * e))), 1e-12);
      }
    }
}

// Whole lines make a coarse matrix that has bands.
TEST_P(CoarseRefresh, WithoutSymmetryGivesBothTriangles) {
  const Field field{{13, 10, 12}, Shape::Swarm, 1e2, 4};
  const auto drifting = [&](double strength) { return with_drift(pressure_matrix(field), field, strength); };
  for (const bool by_lines : {false, true}) {
    BandedMatrix<double> fine(*exec), coarse(*exec);
    const auto assign = [&](const Sparse &a) {
      const std::unique_ptr<RowSource> rows = open_rows(distribute(a, {MATAIJ, false, PETSC_COMM_SELF}));
      rows->unsymmetric = true;
      fine.assign(*rows);
    };
    assign(drifting(1));
    Aggregates aggregates = aggregate_around_roots(fine);
    std::vector<Index> labels(aggregates.label.host(), aggregates.label.host() + fine.size());
    if (by_lines) {
      for (Index i = 0; i < fine.size(); ++i) labels[i] = i / field.size[0];
      aggregates.label.assign(labels);
      aggregates.count = field.size[1] * field.size[2];
    }
    AggregateSpace<double> space(fine, std::move(aggregates));
    coarse.assign(*space.galerkin(false));
    ASSERT_TRUE(!by_lines || coarse.offsets().size() == 2);
    const Sparse a = drifting(3);
    assign(a);
    ASSERT_TRUE(space.refresh_galerkin(coarse));
    const Sparse basis = indicator(labels);
    const Vector e = random_vector(basis.columns);
    EXPECT_LT(distance(image_under(coarse, e), basis.transposed() * (a * (basis * e))), 1e-12);
  }
}

// InnerResistances holds a new product against the definition.
TEST_P(CoarseRefresh, OfBlocksEqualsANewProduct) {
  for (const Stencil &stencil : {Stencil{}, Stencil{Walls::Periodic}}) {
    Stored of_fine(*exec, false);
    BandedMatrix<double> refreshed(*exec), anew(*exec);
    const SplitMatrix<double> &fine = of_fine.assign_alone(swarm_at(0, stencil));
    AggregateSpace<double> space(fine, aggregate(fine, Lattice{fine.grid().value(), {}}, {true, true}), true);
    ASSERT_GT(space.aggregates()->depth, 1);
    refreshed.assign(*space.galerkin(false));
    of_fine.assign_alone(swarm_at(2, stencil));
    ASSERT_TRUE(space.refresh_galerkin(refreshed));
    anew.assign(*space.galerkin(false));
    const Vector e = random_vector(anew.size());
    EXPECT_LT(distance(image_under(refreshed, e), image_under(anew, e)), 1e-12);
  }
}

/// All that a rank has of a matrix, but for its own entries off the diagonal.
Vector rim_of(const SplitMatrix<double> &stored) {
  const SplitRows<double> a = stored.rows(Side::Host);
  Vector values(a.row_sum, a.row_sum + stored.size());
  for (Index i = 0; i < stored.size(); ++i) values.push_back(1 / a.inverse_diagonal[i]);
  std::map<std::pair<Index, Index>, double> remote;
  stored.boundary().each([&](Index i, Index ghost, double value) { remote[{i, ghost}] = value; });
  for (const auto &[place, value] : remote) values.push_back(value);
  return values;
}

TEST_P(CoarseRefresh, AcrossRanksEqualsANewProduct) {
  for (const int numbered : {0, 1, 2, 3})
    for (const bool is_scattered : {false, true}) {
      Stored of_fine(*exec, numbered % 2 == 1), refreshed(*exec, numbered / 2 == 1), anew(*exec, numbered / 2 == 1);
      const auto assign = [&](double rise) -> SplitMatrix<double> & {
        const Sparse a = swarm_at(rise, {Walls::Periodic});
        return of_fine.assign(*open_rows(distribute(is_scattered ? permuted(a) : a)));
      };
      const SplitMatrix<double> &fine = assign(0);
      AggregateSpace<double> space(fine, aggregate_around_roots(fine));
      SplitMatrix<double> &coarse = refreshed.assign(*space.galerkin(false));
      assign(3);
      ASSERT_TRUE(space.refresh_galerkin(coarse));
      const SplitMatrix<double> &expected = anew.assign(*space.galerkin(false));
      const Vector e = random_vector(coarse.size());
      EXPECT_LT(distance(image_under(coarse, e), image_under(expected, e)), 1e-12);
      EXPECT_LT(distance(rim_of(coarse), rim_of(expected)), 1e-12);
    }
}

// Whether such an entry is exactly zero depends on the order of its sum, and the next level's colours on the pattern.
TEST_P(CoarseRefresh, AnEntryThatCancelsKeepsItsPlace) {
  Sparse a(4);
  a.connect(0, 1, 8);
  a.connect(2, 3, 8);
  a.connect(0, 2, 1);
  a.connect(1, 3, -1);
  for (int i = 0; i < a.rows(); ++i) a.row[i][i] += 2;
  Stored stored(*exec, false);
  Aggregates pairs(*exec);
  pairs.label.assign(std::vector<Index>{0, 0, 1, 1});
  pairs.count = 2;
  AggregateSpace<double> space(stored.assign_alone(a), std::move(pairs));
  Vector entries;
  space.galerkin(false)->on_host()->each_entry(
      [&](Index /*i*/, PetscInt /*j*/, double value) { entries.push_back(value); });
  EXPECT_EQ(entries, (Vector{4, 0, 0, 4}));
}

TEST_P(CoarseRefresh, FailsOnACouplingThatHasNoPlace) {
  for (const int kind : {0, 1, 2, 3}) {
    const bool is_numbered = kind % 2 == 1, is_shared = kind / 2 == 1;
    Stored of_fine(*exec, is_numbered), of_coarse(*exec, true);
    const auto assign_with_link = [&](double conductance) -> SplitMatrix<double> & {
      Sparse a = swarm_at(0, {});
      a.connect(5, a.rows() - 40, conductance);
      return is_shared ? of_fine.assign(*open_rows(distribute(a))) : of_fine.assign_alone(a);
    };
    const SplitMatrix<double> &fine = assign_with_link(0);
    AggregateSpace<double> space(fine, aggregate_around_roots(fine));
    SplitMatrix<double> &coarse = of_coarse.assign(*space.galerkin(false));
    EXPECT_TRUE(space.refresh_galerkin(coarse));
    assign_with_link(1e-3);
    EXPECT_FALSE(space.refresh_galerkin(coarse));
  }
}

}  // namespace
}  // namespace test
