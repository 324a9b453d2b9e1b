// What set-up and an iteration send, ours and a peer's. Each rank has a cube of the swarm.
#include "benchmarks.hpp"
#include "support/communicator.hpp"
#include "traffic.hpp"

namespace bench {
namespace {

/// The greatest of each count over the ranks.
Traffic of_busiest(const Traffic &mine) {
  const dpcg::Communicator comm(PETSC_COMM_WORLD);
  return {comm.max(mine.rounds), comm.max(mine.messages), comm.max(mine.bytes), comm.max(mine.collectives)};
}

Traffic operator-(const Traffic &a, const Traffic &b) {
  return {a.rounds - b.rounds, a.messages - b.messages, a.bytes - b.bytes, a.collectives - b.collectives};
}

void print(const char *part, const Traffic &mine) {
  const Traffic most = of_busiest(mine);
  SAY("    %-14s %4.0f rounds, %5.0f messages, %5.0f kB, %3.0f collectives\n", part, most.rounds, most.messages,
      most.bytes / 1e3, most.collectives);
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

/// Each cube has the same bubbles. With -grown, the box has as many for each cube, which grow with its shortest side
/// and so touch ever more often.
problems::Field field_of_cubes(int cubes) {
  const auto side = static_cast<int>(option("-size", 48));
  const auto bubbles = static_cast<int>(option("-bubbles", 50));
  const bool grown = option("-grown", "no") != "no";
  problems::Field field{{0, 0, 0}, problems::Shape::Swarm, 1e3, grown ? bubbles * cubes : bubbles};
  dpcg::check_mpi(MPI_Dims_create(cubes, 3, field.size.data()));
  for (int &length : field.size) length *= side;
  std::reverse(field.size.begin(), field.size.end());
  field.tile = grown ? 0 : side;
  return field;
}

/// Returns whether it has solved the system.
bool count(const contest::Entrant &entrant, const problems::System &system) {
  const contest::Match match{system.matrix, system.rhs};
  const Owned<Vec> solution = dpcg::duplicate(system.rhs);
  contest::TimedKsp ksp(entrant, match);
  const Traffic set_up = traffic_of([&] { check(KSPSetUp(ksp.handle())); });
  const contest::Effort whole = ksp.solve(solution, match.time_limit);
  const bool solved = whole.reason > 0 && contest::true_residual(system.matrix, system.rhs, solution) <= match.rtol;
  // The difference between two solves that are cut short leaves out their beginning and end.
  const auto cut_short = [&](PetscInt iterations) {
    check(KSPSetTolerances(ksp.handle(), match.rtol, 0, PETSC_DEFAULT, iterations));
    return traffic_of([&] { ksp.solve(solution, match.time_limit); });
  };
  const Traffic few = cut_short(2);
  SAY("  %s: %" PetscInt_FMT " iterations%s\n", entrant.name.c_str(), whole.iterations, solved ? "" : ", not solved");
  print("set-up:", set_up);
  print("an iteration:", cut_short(3) - few);
  if (entrant.name != contest::headline.name) return solved;
  SAY("    rows/ranks x cycles:");
  const double merged_rows = print_levels(view_of(ksp.handle()), dpcg::Communicator(PETSC_COMM_WORLD).size());
  SAY(" %.0f rows on merged levels\n", merged_rows);
  return solved;
}

}  // namespace

bool messages() {
  const int ranks = dpcg::Communicator(PETSC_COMM_WORLD).size();
  const problems::Field field = field_of_cubes(static_cast<int>(option("-cubes", ranks)));
  const problems::GridSystem system(field, false);
  SAY("%d ranks, %d x %d x %d, at the busiest rank\n", ranks, field.size[0], field.size[1], field.size[2]);
  const bool solved = count(contest::headline, system);
  for (const contest::Entrant &peer : contest::symmetric_peers())
    if (listed(option("-peers", "none"), peer.name)) count(peer, system);
  return solved;
}

}  // namespace bench
