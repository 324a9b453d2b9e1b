// It stands between all libraries and MPI, by the standard's profiling interface.
#include "traffic.hpp"

#include <mpi.h>

#include <map>
#include <utility>

namespace bench {
namespace {

Traffic *counted = nullptr;  // null outside traffic_of(), so that timed runs pay nothing
bool has_begun_messages = false;

/// A persistent request.
struct Standing {
  bool is_remote = false;
  bool sends = false;
  double bytes = 0;
};
std::map<MPI_Request, Standing> standing;

double bytes_of(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  return static_cast<double>(count) * size;
}

bool is_other(int partner, MPI_Comm comm) {
  int rank = 0;
  PMPI_Comm_rank(comm, &rank);
  return partner != rank;
}

void note_begun(const Standing &message) {
  if (!message.is_remote) return;
  has_begun_messages = true;
  if (!message.sends) return;
  ++counted->messages;
  counted->bytes += message.bytes;
}

void note_send(int count, MPI_Datatype type, int to, MPI_Comm comm) {
  if (counted != nullptr) note_begun({is_other(to, comm), true, bytes_of(count, type)});
}

void note_starts(int count, const MPI_Request *requests) {
  for (int k = 0; counted != nullptr && k < count; ++k) note_begun(standing[requests[k]]);
}

void note_wait() {
  if (counted != nullptr && std::exchange(has_begun_messages, false)) ++counted->rounds;
}

void note_collective(MPI_Comm comm) {
  if (counted == nullptr) return;
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  if (ranks > 1) ++counted->collectives;
}

}  // namespace

Traffic traffic_of(const std::function<void()> &work) {
  Traffic traffic;
  struct Counting {
    ~Counting() { counted = nullptr; }
  } const counting;
  counted = &traffic;
  has_begun_messages = false;
  work();
  return traffic;
}

/// Defines MPI's function as a note and then MPI's own. Its name is in parentheses, since PETSc makes macros of some.
// NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name)
#define DPCG_WATCH(name, parameters, arguments, note)                            \
  extern "C" __attribute__((visibility("default"))) int(MPI_##name) parameters { \
    note;                                                                        \
    return PMPI_##name arguments;                                                \
  }

DPCG_WATCH(Send, (const void *from, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm),
           (from, count, type, to, tag, comm), note_send(count, type, to, comm))
DPCG_WATCH(Isend,
           (const void *from, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request),
           (from, count, type, to, tag, comm, request), note_send(count, type, to, comm))
DPCG_WATCH(Issend,
           (const void *from, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request),
           (from, count, type, to, tag, comm, request), note_send(count, type, to, comm))
DPCG_WATCH(Irecv, (void *to, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request *request),
           (to, count, type, from, tag, comm, request), if (counted != nullptr) note_begun({is_other(from, comm)}))
DPCG_WATCH(Start, (MPI_Request * request), (request), note_starts(1, request))
DPCG_WATCH(Startall, (int count, MPI_Request *requests), (count, requests), note_starts(count, requests))

DPCG_WATCH(Wait, (MPI_Request * request, MPI_Status *status), (request, status), note_wait())
DPCG_WATCH(Waitall, (int count, MPI_Request *requests, MPI_Status *statuses), (count, requests, statuses), note_wait())
DPCG_WATCH(Waitany, (int count, MPI_Request *requests, int *index, MPI_Status *status),
           (count, requests, index, status), note_wait())

DPCG_WATCH(Allreduce, (const void *from, void *to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm),
           (from, to, count, type, op, comm), note_collective(comm))
DPCG_WATCH(Scan, (const void *from, void *to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm),
           (from, to, count, type, op, comm), note_collective(comm))
DPCG_WATCH(Bcast, (void *values, int count, MPI_Datatype type, int root, MPI_Comm comm),
           (values, count, type, root, comm), note_collective(comm))
DPCG_WATCH(Allgather,
           (const void *from, int sent, MPI_Datatype given, void *to, int count, MPI_Datatype type, MPI_Comm comm),
           (from, sent, given, to, count, type, comm), note_collective(comm))
DPCG_WATCH(Allgatherv,
           (const void *from, int sent, MPI_Datatype given, void *to, const int *counts, const int *places,
            MPI_Datatype type, MPI_Comm comm),
           (from, sent, given, to, counts, places, type, comm), note_collective(comm))
DPCG_WATCH(Ibarrier, (MPI_Comm comm, MPI_Request *request), (comm, request), note_collective(comm))
DPCG_WATCH(Comm_dup, (MPI_Comm comm, MPI_Comm *made), (comm, made), note_collective(comm))
DPCG_WATCH(Comm_split, (MPI_Comm comm, int colour, int key, MPI_Comm *made), (comm, colour, key, made),
           note_collective(comm))
DPCG_WATCH(Comm_create, (MPI_Comm comm, MPI_Group group, MPI_Comm *made), (comm, group, made), note_collective(comm))

extern "C" __attribute__((visibility("default"))) int MPI_Send_init(const void *from, int count, MPI_Datatype type,
                                                                    int to, int tag, MPI_Comm comm,
                                                                    MPI_Request *request) {
  const int code = PMPI_Send_init(from, count, type, to, tag, comm, request);
  standing[*request] = {is_other(to, comm), true, bytes_of(count, type)};
  return code;
}

extern "C" __attribute__((visibility("default"))) int MPI_Recv_init(void *to, int count, MPI_Datatype type, int from,
                                                                    int tag, MPI_Comm comm, MPI_Request *request) {
  const int code = PMPI_Recv_init(to, count, type, from, tag, comm, request);
  standing[*request] = {is_other(from, comm)};
  return code;
}
// NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name)

}  // namespace bench
