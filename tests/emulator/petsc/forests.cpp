// Device buffers in PetscSF, as with a GPU-aware MPI.
#include <map>
#include <vector>

#include "petsc/stand_in.hpp"
#include "support/owned.hpp"

namespace emulator::petsc {
namespace {

using dpcg::check;
using dpcg::guard;

/// Copies on the host of the two sides of an exchange that is under way.
struct Exchange {
  std::vector<double> from, to;
};

std::map<PetscSF, Exchange> exchanges;
/// A forest stays with the stream of its first exchange.
std::map<PetscObjectId, cudaStream_t> streams;

cudaStream_t stream_of(PetscSF forest) {
  PetscObjectId id = 0;
  check(PetscObjectGetId(dpcg::object(forest), &id));
  return streams.try_emplace(id, state.stream).first->second;
}

std::vector<double> copied(PetscSF forest, const void *buffer, PetscInt count) {
  std::vector<double> copy(count);
  if (!on_device(buffer, count * sizeof(double))) fail("PetscSF was told that a host buffer is on the device");
  copy_unseen(copy.data(), buffer, count * sizeof(double), stream_of(forest));
  return copy;
}

/// Calls real(from, to) with buffers on the host.
template <class Real>
PetscErrorCode begin(PetscSF forest, bool from_roots, PetscMemType type, const void *from, void *to, Real real) {
  return guard([&] {
    PetscInt from_count = 0, to_count = 0;
    check(PetscSFGetGraph(forest, &from_count, &to_count, nullptr, nullptr));
    if (!from_roots) std::swap(from_count, to_count);
    if (type == PETSC_MEMTYPE_HOST) {
      counts.bytes_sent += static_cast<long>(from_count * sizeof(double));
      counts.bytes_received += static_cast<long>(to_count * sizeof(double));
      check(real(from, to));
      return;
    }
    if (!state.mpi_is_gpu_aware) fail("PetscSF would stage these device buffers in memory of its own");
    ++counts.exchanges_on_device;
    Exchange &exchange = exchanges[forest];
    exchange = {copied(forest, from, from_count), copied(forest, to, to_count)};
    check(real(exchange.from.data(), exchange.to.data()));
  });
}

template <class Real>
PetscErrorCode end(PetscSF forest, const void *from, void *to, Real real) {
  if (exchanges.count(forest) == 0) return real(from, to);
  return guard([&] {
    Exchange exchange = std::move(exchanges.extract(forest).mapped());
    check(real(exchange.from.data(), exchange.to.data()));
    copy_unseen(to, exchange.to.data(), exchange.to.size() * sizeof(double), stream_of(forest));
  });
}

}  // namespace

DPCG_WRAP(PetscSFBcastWithMemTypeBegin, PetscSF forest, MPI_Datatype unit, PetscMemType type, const void *roots,
          PetscMemType /*of_leaves*/, void *leaves, MPI_Op op) {
  return begin(forest, true, type, roots, leaves, [&](const void *from, void *to) {
    return __real_PetscSFBcastWithMemTypeBegin(forest, unit, PETSC_MEMTYPE_HOST, from, PETSC_MEMTYPE_HOST, to, op);
  });
}

DPCG_WRAP(PetscSFBcastEnd, PetscSF forest, MPI_Datatype unit, const void *roots, void *leaves, MPI_Op op) {
  return end(forest, roots, leaves,
             [&](const void *from, void *to) { return __real_PetscSFBcastEnd(forest, unit, from, to, op); });
}

DPCG_WRAP(PetscSFReduceWithMemTypeBegin, PetscSF forest, MPI_Datatype unit, PetscMemType type, const void *leaves,
          PetscMemType /*of_roots*/, void *roots, MPI_Op op) {
  return begin(forest, false, type, leaves, roots, [&](const void *from, void *to) {
    return __real_PetscSFReduceWithMemTypeBegin(forest, unit, PETSC_MEMTYPE_HOST, from, PETSC_MEMTYPE_HOST, to, op);
  });
}

DPCG_WRAP(PetscSFReduceEnd, PetscSF forest, MPI_Datatype unit, const void *leaves, void *roots, MPI_Op op) {
  return end(forest, leaves, roots,
             [&](const void *from, void *to) { return __real_PetscSFReduceEnd(forest, unit, from, to, op); });
}

}  // namespace emulator::petsc
