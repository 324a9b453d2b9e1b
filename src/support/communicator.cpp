#include "support/communicator.hpp"

#include <array>

namespace dpcg {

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

void Communicator::scan(double *values, int count) const {
  if (size_ > 1) check_mpi(MPI_Scan(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, handle_));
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

Delivery::Delivery(const Communicator &comm, const std::vector<int> &counts) {
  check(PetscCommDuplicate(comm.handle(), &comm_, &tag_));
  for (int rank = 0; rank < comm.size(); ++rank)
    if (counts[rank] > 0) outgoing_.push_back({rank, counts[rank]});
  announce();
}

Delivery::~Delivery() {
  (void)PetscCommDestroy(&comm_);
}

std::size_t Delivery::total(const Parcels &parcels) {
  std::size_t items = 0;
  for (const Parcel &parcel : parcels) items += parcel.count;
  return items;
}

/// Tells the receivers what is coming, and learns what comes here.
void Delivery::announce() {
  std::vector<PetscMPIInt> receivers, counts;
  for (const Parcel &parcel : outgoing_) {
    receivers.push_back(parcel.rank);
    counts.push_back(parcel.count);
  }
  PetscMPIInt parcels = 0;
  PetscMPIInt *senders = nullptr, *sizes = nullptr;
  check(PetscCommBuildTwoSided(comm_, 1, MPI_INT, static_cast<PetscMPIInt>(outgoing_.size()), receivers.data(),
                               counts.data(), &parcels, &senders, &sizes));
  incoming_.resize(parcels);
  for (int k = 0; k < parcels; ++k) incoming_[k] = {senders[k], sizes[k]};
  check(PetscFree(senders));
  check(PetscFree(sizes));
  std::sort(incoming_.begin(), incoming_.end(), [](const Parcel &a, const Parcel &b) { return a.rank < b.rank; });
}

void Delivery::pass(void *to, const Parcels &incoming, const void *from, const Parcels &outgoing, int item_size) const {
  MPI_Datatype item = MPI_DATATYPE_NULL;
  check_mpi(MPI_Type_contiguous(item_size, MPI_BYTE, &item));
  check_mpi(MPI_Type_commit(&item));
  std::vector<MPI_Request> requests(incoming.size() + outgoing.size());
  MPI_Request *request = requests.data();
  auto *room = static_cast<char *>(to);
  for (const Parcel &parcel : incoming) {
    check_mpi(MPI_Irecv(room, parcel.count, item, parcel.rank, tag_, comm_, request));
    room += static_cast<std::size_t>(parcel.count) * item_size;
    ++request;
  }
  const auto *next = static_cast<const char *>(from);
  for (const Parcel &parcel : outgoing) {
    check_mpi(MPI_Isend(next, parcel.count, item, parcel.rank, tag_, comm_, request));
    next += static_cast<std::size_t>(parcel.count) * item_size;
    ++request;
  }
  check_mpi(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  check_mpi(MPI_Type_free(&item));
}

Layout::Layout(Communicator comm, PetscInt local_size) : comm_(std::move(comm)), starts_(comm_.gather(local_size)) {
  // Local indices have 32 bits, and a row plus the offset of a diagonal must still fit.
  constexpr PetscInt most_rows = PetscInt{1} << 30;
  starts_.insert(starts_.begin(), 0);
  require(*std::max_element(starts_.begin(), starts_.end()) < most_rows, PETSC_ERR_SUP,
          "A rank may own at most 2^30 rows; use more ranks");
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

std::vector<int> Layout::count_by_owner(const std::vector<PetscInt> &ascending) const {
  std::vector<int> counts(comm_.size());
  for (auto next = ascending.begin(); next != ascending.end();) {
    const int rank = owner(*next);
    const auto end = std::lower_bound(next, ascending.end(), start(rank + 1));
    counts[rank] = static_cast<int>(end - next);
    next = end;
  }
  return counts;
}

}  // namespace dpcg
