#include "aggregation/geometry.hpp"

#include <petscdmda.h>

namespace dpcg {
namespace {

/// A grid numbered along x, y and z straight through all ranks.
Geometry natural(const Layout &layout, std::int64_t line, std::int64_t plane) {
  const std::int64_t total = layout.global_size();
  Geometry geometry;
  geometry.global = true;
  if (line == 0 || line >= total) {
    geometry.box = Grid::with_steps(0, 0, 0, layout.size());
    geometry.corner = {layout.first(), 0, 0};
    geometry.extent = {std::max<std::int64_t>(total, 1), 1, 1};
    return geometry;
  }
  const bool flat = plane == 0 || plane >= total;
  geometry.box =
      Grid::with_steps(static_cast<Index>(line), flat ? 0 : static_cast<Index>(plane), layout.first(), layout.size());
  geometry.corner[flat ? 1 : 2] = layout.first() / (flat ? line : plane);
  geometry.extent = {line, ((flat ? total : plane) + line - 1) / line, flat ? 1 : (total + plane - 1) / plane};
  return geometry;
}

/// Whether the matrix couples only near cells of this natural grid, on all ranks. Periodic couplings may be far.
bool fits(const Geometry &geometry, const Layout &layout, const GridEvidence &evidence) {
  const Geometry::Cell &extent = geometry.extent;
  const auto near = [&](std::int64_t offset) {
    std::int64_t rest = std::abs(offset);
    for (const std::int64_t size : extent) {
      const std::int64_t move = rest % size;
      if (std::min(move, size - move) > widest_stencil) return false;
      rest = rest / size + (2 * move > size ? 1 : 0);
    }
    return true;
  };
  // In a rank with several lines or planes of a true grid, the step to the next is among the offsets.
  const auto shows = [&](int axis, std::int64_t step) {
    return !evidence.grid || extent[axis] == 1 || layout.size() < 2 * step ||
           std::binary_search(evidence.offsets.begin(), evidence.offsets.end(), step);
  };
  const bool steps = shows(1, extent[0]) && shows(2, extent[0] * extent[1]);
  return layout.comm().all(steps && std::all_of(evidence.offsets.begin(), evidence.offsets.end(), near) &&
                           std::all_of(evidence.reach.begin(), evidence.reach.end(), near));
}

std::optional<Geometry> from_dmda(DM dm, const Layout &layout) {
  if (dm == nullptr) return std::nullopt;
  std::array<PetscInt, 3> size{}, corner{}, width{};
  PetscInt dof = 0;
  check(DMDAGetInfo(dm, nullptr, &size[0], &size[1], &size[2], nullptr, nullptr, nullptr, &dof, nullptr, nullptr,
                    nullptr, nullptr, nullptr));
  check(DMDAGetCorners(dm, &corner[0], &corner[1], &corner[2], &width[0], &width[1], &width[2]));
  if (!layout.comm().all(dof * width[0] * width[1] * width[2] == layout.size() && layout.size() > 0))
    return std::nullopt;
  const auto line = static_cast<Index>(dof * width[0]);
  return Geometry{{line, line * static_cast<Index>(width[1]), 0, layout.size(), true},
                  {dof * corner[0], corner[1], corner[2]},
                  {dof * size[0], size[1], size[2]},
                  true};
}

}  // namespace

Geometry find_geometry(const Layout &layout, const SpaceSettings &settings, const GridEvidence &evidence) {
  const Communicator &comm = layout.comm();
  const std::optional<Geometry> known = from_dmda(settings.dm, layout);
  if (!settings.grid.empty()) {
    std::vector<PetscInt> size = settings.grid;
    size.resize(3, 1);
    const std::string given =
        text("The grid ", size[0], " x ", size[1], " x ", size[2], " does not match the matrix: ");
    const double cells = static_cast<double>(size[0]) * static_cast<double>(size[1]) * static_cast<double>(size[2]);
    require(cells == static_cast<double>(layout.global_size()), PETSC_ERR_ARG_INCOMP, given, "that has ",
            layout.global_size(), " rows");
    if (known && known->extent == Geometry::Cell{size[0], size[1], size[2]}) return *known;
    const Geometry geometry = natural(layout, size[0], std::int64_t{size[0]} * size[1]);
    if (fits(geometry, layout, evidence)) return geometry;
    // Ranks that each number a box of their own show it by couplings to each other at no regular distance.
    const auto irregular = [&](std::int64_t offset) {
      return !std::binary_search(evidence.offsets.begin(), evidence.offsets.end(), std::abs(offset));
    };
    require(comm.any(std::any_of(evidence.reach.begin(), evidence.reach.end(), irregular)), PETSC_ERR_ARG_INCOMP, given,
            "its rows are not numbered along x first on that grid");
  }
  if (known) return *known;

  const Triple extent = evidence.grid ? evidence.grid->extent() : Triple{1, 1, 1};
  const auto line = static_cast<std::int64_t>(comm.max(extent[1] * extent[2] > 1 ? evidence.grid->line : 0));
  const auto plane = static_cast<std::int64_t>(comm.max(extent[2] > 1 ? evidence.grid->plane : 0));
  Geometry geometry = natural(layout, line, plane);
  if (line == 0 || comm.size() == 1 || fits(geometry, layout, evidence)) return geometry;
  geometry.box = evidence.grid.value_or(Grid::with_steps(0, 0, 0, layout.size()));
  geometry.corner = {};
  geometry.extent = {geometry.box.extent()[0], geometry.box.extent()[1], std::max(geometry.box.extent()[2], 1)};
  geometry.global = false;
  return geometry;
}

}  // namespace dpcg
