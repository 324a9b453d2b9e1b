#include "exec/backend.hpp"

#include <omp.h>
#include <petsc/private/petscimpl.h>

#include <map>

namespace dpcg {
namespace {

std::map<Backend, BackendReader> &readers() {
  static std::map<Backend, BackendReader> registered;
  return registered;
}

struct Choice {
  Backend backend = Backend::Auto;
  SetUp set_up = SetUp::Auto;
  PetscInt threads = 0;  ///< zero unless the user has said how many
  bool yields_cores = false;
  std::map<Backend, ExecutorFactory> factories;
};

PetscErrorCode read_choice(MPI_Comm comm, Choice &choice) {
  PetscErrorCode code = success;
  PetscOptionsBegin(comm, nullptr, "Options of the whole DPCG library", nullptr);
  code = guard([&] {
    const Options options(PetscOptionsObject, "-dpcg_");
    options.choice("backend", "Where the kernels run", backend_names, choice.backend);
    options.choice("setup", "Who stores and coarsens matrices", set_up_names, choice.set_up);
    for (const auto &[backend, read] : readers()) choice.factories[backend] = read(options);
    options.integer("threads", "Threads of each rank", 1, choice.threads);
  });
  PetscOptionsEnd();
  return code;
}

Choice choose(MPI_Comm comm) {
  Choice choice;
  if (std::getenv("OMP_NUM_THREADS") != nullptr) choice.threads = omp_get_max_threads();
  check(read_choice(comm, choice));
  if (choice.threads > 0) return choice;
  // The ranks of a parallel job are taken to fill the cores.
  choice.threads = Communicator(MPI_COMM_WORLD).size() == 1 ? omp_get_max_threads() : 1;
  choice.yields_cores = true;
  return choice;
}

bool names_cuda(const char *type) {
  return type != nullptr && (std::strstr(type, "cuda") != nullptr || std::strstr(type, "cusparse") != nullptr);
}

/// PETSc calls every matrix bound to the CPU that is not of a device type. Of any other, that says something only if it
/// passes the binding on to its vectors.
bool lives_on_device(Mat matrix) {
  VecType vector_type = nullptr;
  PetscBool bound = PETSC_FALSE, propagates = PETSC_FALSE;
  check(MatGetVecType(matrix, &vector_type));
  check(MatBoundToCPU(matrix, &bound));
  check(MatGetBindingPropagates(matrix, &propagates));
  const bool was_bound = bound == PETSC_TRUE && (names_cuda(object(matrix)->type_name) || propagates == PETSC_TRUE);
  return names_cuda(vector_type) && !was_bound;
}

}  // namespace

void register_backend(Backend backend, BackendReader reader) {
  readers()[backend] = reader;
}

void describe_backend_options(MPI_Comm comm) {
  choose(comm);
}

std::unique_ptr<Executor> make_executor(Mat matrix) {
  return make_executor(comm_of(matrix), lives_on_device(matrix));
}

std::unique_ptr<Executor> make_executor(MPI_Comm comm, bool device_data) {
  constexpr PetscInt most_threads = 1024;
  const Choice choice = choose(comm);
  const int threads = static_cast<int>(std::min(choice.threads, most_threads));
  const Backend by_data = device_data ? Backend::Cuda : Backend::Cpu;
  const ExecutorFactory &make = choice.factories.at(choice.backend == Backend::Auto ? by_data : choice.backend);
  std::unique_ptr<Executor> exec;
  const Site site{Communicator(comm), threads, device_data};
  site.comm.agree([&] { exec = make(site); });
  exec->yields_cores = choice.yields_cores;
  exec->sets_up_by_kernels = choice.set_up == SetUp::Auto ? !exec->on_host() : choice.set_up == SetUp::Kernels;
  return exec;
}

void require_memory(Executor &exec, const Communicator &comm) {
  if (exec.on_host()) return;
  const std::string shortage = exec.settle();
  comm.agree([&] { require(shortage.empty(), PETSC_ERR_MEM, shortage); });
}

}  // namespace dpcg
