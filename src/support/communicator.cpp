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
  Communicator result(handle);
  result.owner_.reset(new MPI_Comm(handle), [](MPI_Comm *owned) {
    (void)MPI_Comm_free(owned);
    delete owned;
  });
  return result;
}

std::vector<int> Communicator::transpose(const std::vector<int> &counts) const {
  std::vector<int> result(size_);
  check_mpi(MPI_Alltoall(counts.data(), 1, MPI_INT, result.data(), 1, MPI_INT, handle_));
  return result;
}

void Communicator::all_to_all(const void *send, const std::vector<int> &send_counts, void *receive,
                              const std::vector<int> &receive_counts, int item_size) const {
  std::vector<int> send_starts(size_), receive_starts(size_);
  std::exclusive_scan(send_counts.begin(), send_counts.end(), send_starts.begin(), 0);
  std::exclusive_scan(receive_counts.begin(), receive_counts.end(), receive_starts.begin(), 0);
  MPI_Datatype item = MPI_DATATYPE_NULL;
  check_mpi(MPI_Type_contiguous(item_size, MPI_BYTE, &item));
  check_mpi(MPI_Type_commit(&item));
  check_mpi(MPI_Alltoallv(send, send_counts.data(), send_starts.data(), item, receive, receive_counts.data(),
                          receive_starts.data(), item, handle_));
  check_mpi(MPI_Type_free(&item));
}

Layout::Layout(Communicator comm, PetscInt local_size) : comm_(std::move(comm)), starts_(comm_.size() + 1) {
  // Local indices have 32 bits, and a row plus the offset of a diagonal must still fit.
  constexpr PetscInt most_rows = PetscInt{1} << 30;
  check_mpi(MPI_Allgather(&local_size, 1, MPIU_INT, &starts_[1], 1, MPIU_INT, comm_.handle()));
  require(*std::max_element(starts_.begin(), starts_.end()) < most_rows, PETSC_ERR_SUP,
          "A rank may own at most 2^30 rows; use more ranks");
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

}  // namespace dpcg
