#include "exec/backend.hpp"

#include <omp.h>

#include "cpu/cpu_executor.hpp"

namespace dpcg {
namespace {

enum class Backend { Auto, Cpu, Cuda };

struct Choice {
  Backend backend = Backend::Auto;
  InstructionSet set = InstructionSet::Portable;
  PetscInt threads = 1;
};

PetscErrorCode read_choice(MPI_Comm comm, Choice &choice) {
  PetscErrorCode code = success;
  PetscOptionsBegin(comm, nullptr, "Options of the whole DPCG library", nullptr);
  code = guard([&] {
    const Options options(PetscOptionsObject, "-dpcg_");
    options.choice("backend", "Where the kernels run", backend_names, choice.backend);
    options.choice("isa", "Instruction set of the CPU kernels", instruction_set_names, choice.set);
    options.integer("threads", "Threads of each rank", 1, choice.threads);
  });
  PetscOptionsEnd();
  return code;
}

Choice choose(MPI_Comm comm) {
  Choice choice;
  for (const InstructionSet set : {InstructionSet::Avx2, InstructionSet::Avx512})
    if (machine_supports(set)) choice.set = set;
  // The ranks of a parallel job are taken to fill the cores, unless the user says how many threads each has.
  if (std::getenv("OMP_NUM_THREADS") != nullptr || Communicator(MPI_COMM_WORLD).size() == 1)
    choice.threads = omp_get_max_threads();
  check(read_choice(comm, choice));
  return choice;
}

bool lives_on_device(Mat matrix) {
  VecType type = nullptr;
  PetscBool bound = PETSC_FALSE;
  check(MatGetVecType(matrix, &type));
  check(MatBoundToCPU(matrix, &bound));
  return bound == PETSC_FALSE && type != nullptr && std::strstr(type, "cuda") != nullptr;
}

}  // namespace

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
  std::unique_ptr<Executor> exec;
  Communicator(comm).agree([&] {
    require(machine_supports(choice.set), PETSC_ERR_SUP, "-dpcg_isa ", name_of(choice.set, instruction_set_names),
            ": this processor lacks those instructions");
    if (choice.backend == Backend::Cuda || (choice.backend == Backend::Auto && device_data)) {
      exec = make_cuda_executor(threads);
    } else {
      exec = make_cpu_executor(choice.set, threads);
    }
  });
  return exec;
}

}  // namespace dpcg
