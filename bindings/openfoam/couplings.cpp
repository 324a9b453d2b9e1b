#include "couplings.hpp"

#include <cyclicAMILduInterface.H>
#include <cyclicLduInterface.H>
#include <processorLduInterface.H>

namespace dpcg::foam {
namespace {

using Foam::label;

template <class Kind>
const Kind *as(const Foam::lduInterface &patch) {
  return dynamic_cast<const Kind *>(&patch);
}

/// Each of its faces has one cell on the other side.
bool is_conformal(const Foam::lduInterface &patch) {
  return as<Foam::processorLduInterface>(patch) != nullptr || as<Foam::cyclicLduInterface>(patch) != nullptr;
}

/// Calls visit(face, number, weight) for each term of the patch's interpolation. It lets that run on the numbers of the
/// cells, which also brings them from other ranks.
template <class Visit>
void each_weight(const Foam::cyclicAMILduInterface &patch, const Foam::labelField &own, const Foam::labelField &other,
                 Visit visit) {
  constexpr double interpolated = -1;
  const auto as_scalars = [](const Foam::labelField &numbers) {
    Foam::scalarList result(numbers.size());
    std::copy(numbers.begin(), numbers.end(), result.begin());
    return result;
  };
  const auto note = [&](double & /*sum*/, label face, double number, double weight) {
    visit(face, static_cast<label>(number), weight);
  };
  Foam::scalarList result(own.size(), interpolated);
  if (patch.owner()) {
    patch.AMI().interpolateToSource(as_scalars(other), note, result, as_scalars(own));
  } else {
    patch.neighbPatch().AMI().interpolateToTarget(as_scalars(other), note, result, as_scalars(own));
  }
  // With a low-weight correction, a face that hardly overlaps any other takes the value of its own cell.
  for (label face = 0; face < own.size(); ++face)
    if (result[face] != interpolated) visit(face, own[face], 1.0);
}

}  // namespace

std::vector<Coupling> find_couplings(const LduSystem &system, const Foam::labelList &numbers) {
  constexpr auto non_blocking = Foam::UPstream::commsTypes::nonBlocking;
  const label earlier_requests = Foam::UPstream::nRequests();
  for (label k = 0; k < system.patches.size(); ++k)
    if (system.patches.set(k) && is_conformal(system.patches[k].interface()))
      system.patches[k].interface().initInternalFieldTransfer(non_blocking, numbers);
  Foam::UPstream::waitRequests(earlier_requests);

  std::vector<Coupling> couplings;
  for (label k = 0; k < system.patches.size(); ++k) {
    if (!system.patches.set(k)) continue;
    const Foam::lduInterface &patch = system.patches[k].interface();
    const auto *ami = as<Foam::cyclicAMILduInterface>(patch);
    if (ami == nullptr && !is_conformal(patch)) continue;
    const Foam::labelField other(patch.internalFieldTransfer(non_blocking, numbers));
    const auto add = [&](label face, label column, double weight) {
      couplings.push_back({patch.faceCells()[face], column, -weight * system.patch_coefficients[k][face]});
    };
    if (ami != nullptr) {
      each_weight(*ami, patch.interfaceInternalField(numbers)(), other, add);
    } else {
      for (label face = 0; face < other.size(); ++face) add(face, other[face], 1);
    }
  }
  return couplings;
}

}  // namespace dpcg::foam
