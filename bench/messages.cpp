// What set-up and an iteration send, from PETSc's counters. Each rank has a cube of the swarm.
#include "benchmarks.hpp"
#include "support/communicator.hpp"

namespace bench {
namespace {

enum Counter { Rounds, Messages, Bytes, Collectives };
using Counts = std::array<double, 4>;

/// A round is one exchange of a halo, or one move to or from the ranks of a merged level.
Counts counts_so_far() {
  double rounds = 0;
  for (const char *name : {"SFBcastBegin", "SFReduceBegin"}) {
    PetscLogEvent event = 0;
    PetscEventPerfInfo info{};
    check(PetscLogEventGetId(name, &event));
    check(PetscLogEventGetPerfInfo(0, event, &info));
    rounds += info.count;
  }
  return {rounds, petsc_isend_ct + petsc_send_ct, petsc_isend_len + petsc_send_len,
          petsc_allreduce_ct + petsc_gather_ct};
}

template <class Work>
Counts counts_of(Work work) {
  const Counts before = counts_so_far();
  work();
  Counts counts = counts_so_far();
  for (std::size_t k = 0; k < counts.size(); ++k) counts[k] -= before[k];
  return counts;
}

/// On rank 0.
std::string view_of(KSP ksp) {
  const std::unique_ptr<FILE, int (*)(FILE *)> file(std::tmpfile(), std::fclose);
  dpcg::require(file != nullptr, PETSC_ERR_FILE_OPEN, "There is no room for a temporary file");
  Owned<PetscViewer> viewer;
  check(PetscViewerASCIIOpenWithFILE(dpcg::comm_of(ksp), file.get(), viewer.out()));
  check(KSPView(ksp, viewer));
  viewer.reset();
  std::rewind(file.get());
  std::string view;
  for (int c = std::fgetc(file.get()); c != EOF; c = std::fgetc(file.get())) view += static_cast<char>(c);
  return view;
}

/// Prints each coarse level as rows/ranks x cycles. Returns the rows that a rank of the merged ones works through.
double print_levels(const std::string &view, int all_ranks) {
  std::istringstream lines(view);
  int cycles = 1;
  double merged_rows = 0;
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    std::string first, number, rows_word, on;
    double rows = 0;
    int ranks = 0;
    if (!(words >> first >> number >> rows >> rows_word >> on >> ranks) || first != "level" || number == "0:") continue;
    if (line.find(", two ") != std::string::npos) cycles *= 2;
    if (ranks < all_ranks) merged_rows += cycles * rows / ranks;
    SAY(" %.0f/%d x %d;", rows, ranks, cycles);
  }
  return merged_rows;
}

/// Each cube has the same 50 bubbles. With -grown, the box has 50 for each cube, which grow with its shortest side and
/// so touch ever more often.
problems::Field field_of_cubes(int cubes) {
  const auto side = static_cast<int>(option("-size", 48));
  const bool grown = option("-grown", "no") != "no";
  problems::Field field{{0, 0, 0}, problems::Shape::Swarm, 1e3, grown ? 50 * cubes : 50};
  dpcg::check_mpi(MPI_Dims_create(cubes, 3, field.size.data()));
  for (int &length : field.size) length *= side;
  std::reverse(field.size.begin(), field.size.end());
  field.tile = grown ? 0 : side;
  return field;
}

}  // namespace

bool messages() {
  const dpcg::Communicator comm(PETSC_COMM_WORLD);
  const problems::Field field = field_of_cubes(static_cast<int>(option("-cubes", comm.size())));
  check(PetscLogDefaultBegin());
  const problems::GridSystem system(field, false);
  const contest::Match match{system.matrix, system.rhs};
  const Owned<Vec> solution = dpcg::duplicate(system.rhs);
  contest::TimedKsp ksp(contest::headline, match);

  Counts set_up = counts_of([&] { check(KSPSetUp(ksp.handle())); });
  const contest::Effort whole = ksp.solve(solution, match.time_limit);
  const bool solved = whole.reason > 0 && contest::true_residual(system.matrix, system.rhs, solution) <= match.rtol;
  // The difference between two solves that are cut short leaves out their beginning and end.
  const auto cut_short = [&](PetscInt iterations) {
    check(KSPSetTolerances(ksp.handle(), match.rtol, 0, PETSC_DEFAULT, iterations));
    return counts_of([&] { ksp.solve(solution, match.time_limit); });
  };
  const Counts few = cut_short(2);
  Counts each = cut_short(3);
  for (std::size_t k = 0; k < each.size(); ++k) each[k] -= few[k];
  comm.reduce(each.data(), each.size(), MPI_MAX);
  comm.reduce(set_up.data(), set_up.size(), MPI_MAX);

  SAY("%d ranks, %d x %d x %d: %" PetscInt_FMT " iterations. The busiest rank has\n", comm.size(), field.size[0],
      field.size[1], field.size[2], whole.iterations);
  SAY("  in set-up:       %4.0f messages, %5.0f kB, %3.0f collectives\n", set_up[Messages], set_up[Bytes] / 1e3,
      set_up[Collectives]);
  SAY("  in an iteration: %4.0f messages, %5.0f kB, %3.0f reductions, %3.0f rounds\n", each[Messages],
      each[Bytes] / 1e3, each[Collectives], each[Rounds]);
  SAY("  rows/ranks x cycles:");
  const double merged_rows = print_levels(view_of(ksp.handle()), comm.size());
  SAY(" %.0f rows on merged levels\n", merged_rows);
  return solved;
}

}  // namespace bench
