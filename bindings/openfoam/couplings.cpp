#include "couplings.hpp"

#include <processorLduInterface.H>
#include <vectorList.H>

#include <limits>

#include "ami_weights.hpp"
#include "releases.hpp"

namespace dpcg::foam {
namespace {

using Foam::label;

constexpr auto non_blocking = Foam::UPstream::commsTypes::nonBlocking;

/// The faces of a patch.
struct Faces {
  std::vector<AmiWeight<label>> weights;
  std::vector<double> other_side;  ///< its coefficient for each, if that is on another rank and has one; else NaN
};

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/// The coupled patches as the mesh of the matrix has them. A field's own can differ: for the donors of an overset mesh
/// it borrows any processor patch, and in an assembly of regions it knows only its own cells.
class CoupledPatches {
 public:
  CoupledPatches(const LduSystem &system, const Foam::labelList &numbers)
      : system_(system), numbers_(numbers), of_mesh_(system.matrix.mesh().interfaces()) {}

  label size() const { return std::min(system_.patches.size(), of_mesh_.size()); }

  /// Null unless patch k couples the field, and is of that kind.
  template <class Kind>
  const Kind *as(label k) const {
    return system_.patches.set(k) && of_mesh_.set(k) ? dynamic_cast<const Kind *>(&of_mesh_[k]) : nullptr;
  }

  /// The numbers of the cells behind its faces.
  Foam::labelList behind(label k) const {
    const Foam::labelUList &cells = system_.matrix.lduAddr().patchAddr(k);
    Foam::labelList result(cells.size());
    std::transform(cells.begin(), cells.end(), result.begin(), [&](label cell) { return numbers_[cell]; });
    return result;
  }

  /// Null unless it has one for each face.
  const Foam::scalarField *coefficients(label k) const {
    if (k >= system_.patch_coefficients.size() || !system_.patch_coefficients.set(k)) return nullptr;
    const Foam::scalarField &found = system_.patch_coefficients[k];
    return found.size() == system_.matrix.lduAddr().patchAddr(k).size() ? &found : nullptr;
  }

  /// What a processor patch tells its other side: the numbers of its cells, and then its coefficients.
  Foam::scalarList message(label k) const {
    const Foam::labelList cells = behind(k);
    Foam::scalarList result(2 * cells.size(), unknown);
    const auto second_half = std::copy(cells.begin(), cells.end(), result.begin());
    if (const Foam::scalarField *own = coefficients(k)) std::copy(own->begin(), own->end(), second_half);
    return result;
  }

  /// Collective, once the processor patches have exchanged their messages.
  Faces faces(label k) const {
    const label count = system_.matrix.lduAddr().patchAddr(k).size();
    const auto *processor = as<Foam::processorLduInterface>(k);
    if (processor == nullptr) return {local_weights(k), std::vector<double>(count, unknown)};
    const Foam::scalarField told(processor->receive<Foam::scalar>(non_blocking, 2 * count));
    Foam::labelList cells(count);
    std::transform(told.begin(), told.begin() + count, cells.begin(), [](double n) { return static_cast<label>(n); });
    return {one_to_one(count, cells), {told.begin() + count, told.end()}};
  }

 private:
  std::vector<AmiWeight<label>> local_weights(label k) const {
    const auto *patch = as<Foam::lduInterface>(k);
    const label faces = system_.matrix.lduAddr().patchAddr(k).size();
    if (const auto *cyclic = as<Foam::cyclicLduInterface>(k))
      return one_to_one(faces, behind(release::other_side_of(*cyclic)));
    const std::optional<label> other_side = release::other_side_of_ami(*patch);
    if (!other_side) return {};
    const auto interpolate = [&](auto &...arguments) { release::interpolate_across_ami(*patch, arguments...); };
    return ami_weights<Foam::vectorList>(behind(k), behind(*other_side), interpolate);
  }

  static std::vector<AmiWeight<label>> one_to_one(label faces, const Foam::labelUList &other) {
    std::vector<AmiWeight<label>> result;
    if (other.size() != faces) return result;
    result.reserve(faces);
    for (label face = 0; face < faces; ++face) result.push_back({face, other[face], 1});
    return result;
  }

  const LduSystem &system_;
  const Foam::labelList &numbers_;
  Foam::lduInterfacePtrsList of_mesh_;
};

/// Zero if the other is NaN, or so near that the library takes the difference for rounding.
double shift_to_mean(double own, double other) {
  constexpr double rounding = 1e-6;
  return std::abs(other - own) > rounding * std::abs(own) ? (other - own) / 2 : 0;
}

/// A number in [1, 2) that looks random.
double probe_at(label number) {
  constexpr std::uint32_t golden = 0x9E3779B9U;
  constexpr double range = 0x1p32;
  return 1 + static_cast<std::uint32_t>(number) * golden / range;
}

}  // namespace

std::vector<Coupling> find_couplings(const LduSystem &system, const Foam::labelList &numbers) {
  const CoupledPatches patches(system, numbers);
  const label earlier_requests = Foam::UPstream::nRequests();
  for (label k = 0; k < patches.size(); ++k)
    if (const auto *processor = patches.as<Foam::processorLduInterface>(k))
      processor->send<Foam::scalar>(non_blocking, patches.message(k));
  Foam::UPstream::waitRequests(earlier_requests);

  std::vector<Coupling> couplings;
  for (label k = 0; k < patches.size(); ++k) {
    if (patches.as<Foam::lduInterface>(k) == nullptr) continue;
    const Faces faces = patches.faces(k);
    const Foam::scalarField *coefficients = patches.coefficients(k);
    if (coefficients == nullptr) continue;
    const Foam::labelUList &cells = system.matrix.lduAddr().patchAddr(k);
    for (const auto [face, column, weight] : faces.weights) {
      const double own = (*coefficients)[face];
      const double shift = system.matrix.hasLower() ? 0 : shift_to_mean(own, faces.other_side[face]);
      couplings.push_back({cells[face], column, -weight * (own + shift)});
      if (shift != 0) couplings.push_back({cells[face], numbers[cells[face]], shift});
    }
  }
  return couplings;
}

bool are_complete(const std::vector<Coupling> &couplings, const LduSystem &system, const Foam::labelList &numbers) {
  constexpr double rounding = 1e-12;
  bool has_patches = false;
  for (label k = 0; k < system.patches.size(); ++k) has_patches = has_patches || system.patches.set(k);
  if (!has_patches) return true;

  Foam::scalarField probe(numbers.size()), excess(numbers.size(), 0.0);
  std::transform(numbers.begin(), numbers.end(), probe.begin(), probe_at);
  release::add_patches(system, probe, excess);
  const auto is_as_given = [](double value, label number) { return value == probe_at(number); };
  if (!std::equal(probe.begin(), probe.end(), numbers.begin(), is_as_given)) return false;
  for (const Coupling &coupling : couplings) excess[coupling.row] -= coupling.value * probe_at(coupling.column);
  // NaN passes, for the library to refuse.
  const auto is_rounding = [](double left, double diagonal) {
    return !(std::abs(left) > rounding * std::abs(diagonal));
  };
  return std::equal(excess.begin(), excess.end(), system.matrix.diag().begin(), is_rounding);
}

}  // namespace dpcg::foam
