#include "support/communicator.hpp"

#include <array>

namespace dpcg {
namespace {

/// So many items to or from a rank.
struct Parcel {
  PetscMPIInt rank, count;
};

/// Tells the receivers what is coming. Returns what comes here, in the order of the senders.
std::vector<Parcel> announce(MPI_Comm comm, const std::vector<Parcel> &outgoing) {
  std::vector<PetscMPIInt> receivers, counts;
  for (const Parcel &parcel : outgoing) {
    receivers.push_back(parcel.rank);
    counts.push_back(parcel.count);
  }
  PetscMPIInt parcels = 0;
  PetscMPIInt *senders = nullptr, *sizes = nullptr;
  check(PetscCommBuildTwoSided(comm, 1, MPI_INT, static_cast<PetscMPIInt>(outgoing.size()), receivers.data(),
                               counts.data(), &parcels, &senders, &sizes));
  std::vector<Parcel> incoming(parcels);
  for (int k = 0; k < parcels; ++k) incoming[k] = {senders[k], sizes[k]};
  check(PetscFree(senders));
  check(PetscFree(sizes));
  std::sort(incoming.begin(), incoming.end(), [](const Parcel &a, const Parcel &b) { return a.rank < b.rank; });
  return incoming;
}

}  // namespace

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  check_mpi(MPI_Comm_rank(handle, &rank_));
  check_mpi(MPI_Comm_size(handle, &size_));
}

int Communicator::rank_in_node() const {
  MPI_Comm node = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node));
  const int rank = Communicator(node).rank();
  check_mpi(MPI_Comm_free(&node));
  return rank;
}

void Communicator::reduce(double *values, int count, MPI_Op op) const {
  if (size_ > 1) check_mpi(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, op, handle_));
}

std::vector<PetscInt> Communicator::gather(PetscInt value) const {
  std::vector<PetscInt> values(size_, value);
  if (size_ > 1) check_mpi(MPI_Allgather(&value, 1, MPIU_INT, values.data(), 1, MPIU_INT, handle_));
  return values;
}

std::uint64_t Communicator::checksum(std::uint64_t value) const {
  if (size_ > 1) check_mpi(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, handle_));
  return value;
}

void Communicator::agree(const std::function<void()> &body) const {
  std::string message;
  int code = 0, reason = 0;
  try {
    body();
  } catch (const Refusal &refusal) {
    message = refusal.what();
    code = refusal.code;
    reason = refusal.reason;
  } catch (const Error &error) {
    message = error.what();
    code = error.code;
  }
  const int sender = static_cast<int>(min(code == 0 ? size_ : rank_));
  if (sender == size_) return;
  std::array<int, 3> header = {code, reason, static_cast<int>(message.size())};
  check_mpi(MPI_Bcast(header.data(), header.size(), MPI_INT, sender, handle_));
  message.resize(header[2]);
  check_mpi(MPI_Bcast(message.data(), header[2], MPI_CHAR, sender, handle_));
  if (header[1] != 0) throw Refusal(static_cast<KSPConvergedReason>(header[1]), message);
  throw Error(static_cast<PetscErrorCode>(header[0]), message);
}

Communicator Communicator::subset(bool member) const {
  const double members = sum(member ? 1 : 0);
  if (members == size_) return *this;
  if (members == 1) return Communicator();
  MPI_Comm handle = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split(handle_, member ? 0 : MPI_UNDEFINED, rank_, &handle));
  if (!member) return Communicator();
  // PETSc's own copy has the tags. Unless something holds it, each use would make it anew.
  MPI_Comm inner = MPI_COMM_NULL;
  check(PetscCommDuplicate(handle, &inner, nullptr));
  Communicator result(inner);
  result.owner_.reset(new MPI_Comm(handle), [inner](MPI_Comm *owned) mutable {
    (void)PetscCommDestroy(&inner);
    (void)MPI_Comm_free(owned);
    delete owned;
  });
  return result;
}

void Communicator::send_to_some(const void *items, const std::vector<int> &counts, int item_size,
                                const std::function<void *(std::size_t)> &make_room) const {
  MPI_Comm comm = MPI_COMM_NULL;
  PetscMPIInt tag = 0;
  check(PetscCommDuplicate(handle_, &comm, &tag));
  std::vector<Parcel> outgoing;
  for (int rank = 0; rank < size_; ++rank)
    if (counts[rank] > 0) outgoing.push_back({rank, counts[rank]});
  const std::vector<Parcel> incoming = announce(comm, outgoing);
  std::size_t total = 0;
  for (const Parcel &parcel : incoming) total += parcel.count;

  MPI_Datatype item = MPI_DATATYPE_NULL;
  check_mpi(MPI_Type_contiguous(item_size, MPI_BYTE, &item));
  check_mpi(MPI_Type_commit(&item));
  std::vector<MPI_Request> requests(incoming.size() + outgoing.size());
  MPI_Request *request = requests.data();
  auto *to = static_cast<char *>(make_room(total));
  for (const Parcel &parcel : incoming) {
    check_mpi(MPI_Irecv(to, parcel.count, item, parcel.rank, tag, comm, request));
    to += static_cast<std::size_t>(parcel.count) * item_size;
    ++request;
  }
  const auto *from = static_cast<const char *>(items);
  for (const Parcel &parcel : outgoing) {
    check_mpi(MPI_Isend(from, parcel.count, item, parcel.rank, tag, comm, request));
    from += static_cast<std::size_t>(parcel.count) * item_size;
    ++request;
  }
  check_mpi(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  check_mpi(MPI_Type_free(&item));
  check(PetscCommDestroy(&comm));
}

Layout::Layout(Communicator comm, PetscInt local_size) : comm_(std::move(comm)), starts_(comm_.gather(local_size)) {
  // Local indices have 32 bits, and a row plus the offset of a diagonal must still fit.
  constexpr PetscInt most_rows = PetscInt{1} << 30;
  starts_.insert(starts_.begin(), 0);
  require(*std::max_element(starts_.begin(), starts_.end()) < most_rows, PETSC_ERR_SUP,
          "A rank may own at most 2^30 rows; use more ranks");
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

}  // namespace dpcg
