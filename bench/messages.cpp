// What an iteration sends, from PETSc's counters of MPI calls. Each rank has a cube of the swarm.
#include "benchmarks.hpp"
#include "support/communicator.hpp"

namespace bench {

bool messages() {
  const dpcg::Communicator comm(PETSC_COMM_WORLD);
  const auto side = static_cast<int>(option("-size", 48));
  problems::Cell size = {0, 0, 0};
  dpcg::check_mpi(MPI_Dims_create(comm.size(), 3, size.data()));
  for (int &length : size) length *= side;
  std::reverse(size.begin(), size.end());
  const problems::GridSystem system({size, problems::Shape::Swarm, 1e3, 50 * comm.size()}, false);

  // The difference between two solves that are cut short leaves out the set-up.
  const auto counts_of = [&](int iterations) {
    const std::array<double, 3> before = {petsc_isend_ct + petsc_send_ct, petsc_isend_len + petsc_send_len,
                                          petsc_allreduce_ct};
    contest::run({"", text(contest::headline.options, " -ksp_max_it ", iterations)}, {system.matrix, system.rhs});
    return std::array<double, 3>{petsc_isend_ct + petsc_send_ct - before[0],
                                 petsc_isend_len + petsc_send_len - before[1], petsc_allreduce_ct - before[2]};
  };
  const contest::Score whole = contest::run(contest::headline, {system.matrix, system.rhs});
  const std::array<double, 3> few = counts_of(2);
  const std::array<double, 3> more = counts_of(6);
  std::array<double, 3> each{};
  for (int k = 0; k < 3; ++k) each[k] = comm.max((more[k] - few[k]) / 4);
  SAY("%3d ranks, %3d x %3d x %3d: %2" PetscInt_FMT
      " iterations; the busiest rank of each has %3.0f messages, %5.0f kB and %2.0f reductions\n",
      comm.size(), size[0], size[1], size[2], whole.iterations, each[0], each[1] / 1e3, each[2]);
  return whole.failure.empty();
}

}  // namespace bench
