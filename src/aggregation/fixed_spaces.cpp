#include "aggregation/fixed_spaces.hpp"

#include <cmath>

#include "kernels/disjoint_sets.hpp"

namespace dpcg {
namespace {

using Cell = Geometry::Cell;

double cells_in(const Cell &extent) {
  return static_cast<double>(extent[0]) * static_cast<double>(extent[1]) * static_cast<double>(extent[2]);
}

/// About `wanted` blocks, as near to cubes as the grid allows.
Cell block_counts(const Cell &extent, double wanted) {
  constexpr std::int64_t default_side = 8;
  std::array<int, 3> axes = {0, 1, 2};
  std::stable_sort(axes.begin(), axes.end(), [&](int a, int b) { return extent[a] < extent[b]; });
  Cell count{};
  double cells = cells_in(extent);
  for (int k = 0; k < 3; ++k) {
    const std::int64_t length = extent[axes[k]];
    const double side = wanted > 0 ? std::pow(cells / wanted, 1.0 / (3 - k)) : default_side;
    count[axes[k]] = std::clamp<std::int64_t>(std::llround(static_cast<double>(length) / side), 1, length);
    cells /= static_cast<double>(length);
    wanted /= static_cast<double>(count[axes[k]]);
  }
  return count;
}

/// The number of the vector that holds a cell.
class Partition {
 public:
  Partition(SpaceKind kind, PetscInt vectors, const Layout &layout, const Geometry &geometry)
      : extent_(geometry.extent), stripes_(kind == SpaceKind::Stripes) {
    const double cells = cells_in(extent_);
    auto wanted = static_cast<double>(vectors);
    if (vectors > 0 && !geometry.global)
      wanted = std::max(std::round(wanted * layout.size() / static_cast<double>(layout.global_size())), 1.0);
    const int dimension = geometry.dimension();
    const double lines =
        dimension > 1 ? cells / static_cast<double>(extent_[extent_[0] > 1 ? 0 : 1]) : std::sqrt(cells);
    const auto count = [&](double by_default, double most) {
      return std::llround(std::min(wanted > 0 ? wanted : by_default, most));
    };
    if (stripes_) {
      count_[0] = count(dimension == 3 ? lines : 2 * lines, cells);
    } else if (kind == SpaceKind::Planes) {
      int last = 2;
      while (last > 0 && extent_[last] <= 1) --last;
      const auto planes = static_cast<double>(extent_[last]);
      count_[last] = count(dimension > 1 ? planes : lines, planes);
    } else {
      count_ = block_counts(extent_, wanted);
    }
  }
  std::int64_t operator()(const Cell &cell) const {
    if (stripes_) {
      const std::int64_t number = (cell[2] * extent_[1] + cell[1]) * extent_[0] + cell[0];
      return number * count_[0] / (extent_[0] * extent_[1] * extent_[2]);
    }
    const auto along = [&](int d) { return cell[d] * count_[d] / extent_[d]; };
    return (along(2) * count_[1] + along(1)) * count_[0] + along(0);
  }

 private:
  Cell extent_, count_{1, 1, 1};
  bool stripes_;
};

/// Makes one aggregate for each distinct non-negative name(i) on this rank. Returns their names, ascending.
template <class Name>
std::vector<std::int64_t> label_by_name(Index n, Name name, Aggregates &result) {
  std::vector<std::int64_t> runs;
  result.label.shape(n);
  Index *label = result.label.host();
  for (Index i = 0; i < n; ++i) {
    const std::int64_t mine = name(i);
    if (mine >= 0 && (runs.empty() || runs.back() != mine)) runs.push_back(mine);
    label[i] = mine < 0 ? -1 : static_cast<Index>(runs.size()) - 1;
  }
  std::vector<std::int64_t> names = runs;
  std::sort(names.begin(), names.end());
  names.erase(std::unique(names.begin(), names.end()), names.end());
  for (std::int64_t &run : runs) run = std::lower_bound(names.begin(), names.end(), run) - names.begin();
  for (Index i = 0; i < n; ++i) label[i] = label[i] < 0 ? -1 : static_cast<Index>(runs[label[i]]);
  result.count = static_cast<Index>(names.size());
  return names;
}

/// Gives the aggregates with one name on different ranks the same vector, and numbers the vectors without gaps.
void share_by_name(const Communicator &comm, const std::vector<std::int64_t> &names, Aggregates &result) {
  if (comm.size() == 1) return;
  struct Request {
    std::int64_t name;
    Index aggregate, asker;
  };
  std::vector<Request> requests(result.count);
  for (Index g = 0; g < result.count; ++g) requests[g] = {names[g], g, comm.rank()};
  const double range = comm.max(names.empty() ? 0 : static_cast<double>(names.back())) + 1;
  requests = comm.deliver(requests, [&](const Request &request) {
    return std::min(static_cast<int>(static_cast<double>(request.name) / range * comm.size()), comm.size() - 1);
  });
  std::sort(requests.begin(), requests.end(), [](const Request &a, const Request &b) { return a.name < b.name; });
  std::int64_t previous = -1, distinct = 0;
  for (Request &request : requests) {
    if (std::exchange(previous, request.name) != request.name) ++distinct;
    request.name = distinct - 1;
  }
  const Layout vectors(comm, static_cast<PetscInt>(distinct));
  for (Request &request : requests) request.name += vectors.first();
  result.vector_of.resize(result.count);
  for (const Request &answer : comm.deliver(requests, [](const Request &request) { return request.asker; }))
    result.vector_of[answer.aggregate] = static_cast<PetscInt>(answer.name);
  result.vectors = vectors.global_size();
}

}  // namespace

Aggregates label_geometrically(Executor &exec, SpaceKind kind, PetscInt vectors, const Layout &layout,
                               const Geometry &geometry) {
  const Partition partition(kind, vectors, layout, geometry);
  Aggregates result(exec);
  const auto names = label_by_name(
      layout.size(), [&](Index i) { return partition(geometry.cell(i)); }, result);
  if (geometry.global) share_by_name(layout.comm(), names, result);
  return result;
}

Aggregates label_as_given(Executor &exec, IS labels, const Layout &layout) {
  PetscInt size = 0;
  check(ISGetLocalSize(labels, &size));
  layout.comm().agree([&] {
    require(size == layout.size(), PETSC_ERR_ARG_SIZ, "There are ", size, " labels for ", layout.size(), " local rows");
  });
  Aggregates result(exec);
  const PetscInt *given = nullptr;
  check(ISGetIndices(labels, &given));
  const auto names = label_by_name(
      layout.size(), [&](Index i) { return given[i]; }, result);
  check(ISRestoreIndices(labels, &given));
  share_by_name(layout.comm(), names, result);
  return result;
}

template <class Real>
Aggregates label_by_phase(Vec phase, PetscInt vectors, const SplitMatrix<Real> &matrix, const Geometry &geometry) {
  const Index n = matrix.size();
  PetscInt size = 0;
  check(VecGetLocalSize(phase, &size));
  matrix.comm().agree(
      [&] { require(size == n, PETSC_ERR_ARG_SIZ, "The level set has ", size, " entries for ", n, " local rows"); });
  PetscReal least = 0, greatest = 0;
  check(VecMin(phase, nullptr, &least));
  check(VecMax(phase, nullptr, &greatest));
  const double interface = least < 0 && greatest > 0 ? 0 : (least + greatest) / 2;

  const ReadEntries value(phase);
  const Partition partition(SpaceKind::Blocks, vectors, matrix.domain().layout, geometry);
  const SplitRows<Real> a = matrix.rows(Side::Host);
  std::vector<std::int64_t> region(n);
  std::vector<Index> parent(n);
  DisjointSets sets(parent.data());
  for (Index i = 0; i < n; ++i) {
    region[i] = 2 * partition(geometry.cell(i)) + (value[i] > interface ? 1 : 0);
    parent[i] = i;
    Index root = i;
    a.lower_entries(i, [&](Index j, Real /*value*/) {
      if (region[j] == region[i]) root = sets.join(root, j);
    });
  }
  Aggregates result(matrix.executor());
  const auto part_of = [&](Index i) { return needs_no_aggregate(a, i) ? -1 : sets.root(i); };
  label_by_name(n, part_of, result);
  return result;
}

template Aggregates label_by_phase(Vec, PetscInt, const SplitMatrix<float> &, const Geometry &);
template Aggregates label_by_phase(Vec, PetscInt, const SplitMatrix<double> &, const Geometry &);

}  // namespace dpcg
