// What a time step costs once the solver is warm: new values in the same pattern, and the last solution as the guess.
#include <optional>

#include "benchmarks.hpp"
#include "problems/meshes.hpp"

namespace bench {
namespace {

enum class Kind { Grid, Mesh, Newton };

struct Motion {
  const char *name;
  Kind kind;
  problems::Shape shape;
  double time_step;
};

/// A system whose bubbles rise by 0.4 cells in each unit of time.
class MovingSystem : public problems::System {
 public:
  MovingSystem(const problems::Field &field, Kind kind) : field_(field) {
    if (kind != Kind::Mesh) grid_.emplace(field, kind == Kind::Newton, MATAIJ, kind == Kind::Newton ? 1 : 0);
    problems::System::operator=(grid_ ? problems::System(*grid_) : mesh());
  }

  void assemble(double time) {
    if (grid_) {
      grid_->assemble(time);
      return;
    }
    field_.rise = 0.4 * time;
    const problems::System now = mesh();
    check(MatCopy(now.matrix, matrix, SAME_NONZERO_PATTERN));
    problems::finish_assembly(matrix);
    check(VecCopy(now.rhs, rhs));
  }

 private:
  problems::System mesh() const { return problems::finite_volumes(field_, problems::Mesh::Column); }

  problems::Field field_;
  std::optional<problems::GridSystem> grid_;
};

/// The mean of some steps after the first, which is solved to 1e-6 beforehand. It also prints the last residual over b.
contest::Effort mean_step(const contest::Entrant &entrant, MovingSystem &system, double time_step, double rtol,
                          Vec first_solution) {
  constexpr double no_time_limit = 1e9;
  const auto steps = static_cast<int>(option("-steps", 6));
  const Owned<Vec> solution = dpcg::duplicate(first_solution);
  check(VecCopy(first_solution, solution));
  const contest::Match match{system.matrix, system.rhs, first_solution, rtol};
  contest::TimedKsp ksp(entrant, match);
  contest::Effort mean;
  // Step 1 warms the solver, and does not count.
  for (int step = 1; step <= steps + 1 && mean.reason >= 0; ++step) {
    system.assemble(step * time_step);
    const contest::Effort effort = ksp.solve(solution, no_time_limit);
    mean.reason = effort.reason;
    if (step == 1) continue;
    mean.total += effort.total / steps;
    mean.iterations += effort.iterations;
  }
  SAY("  %-16s %10.1f %9.4f %9.1e  %s\n", entrant.name.c_str(), static_cast<double>(mean.iterations) / steps,
      mean.total, contest::true_residual(system.matrix, system.rhs, solution),
      mean.reason > 0 ? "" : KSPConvergedReasons[mean.reason]);
  return mean;
}

}  // namespace

bool time_steps() {
  constexpr double loose = 0.05, tight = 1e-6;
  const auto side = static_cast<int>(option("-size", 96));
  const std::string ours = contest::headline.options + " " + option("-solver", "");
  // As in a PISO loop, a loose tolerance refers to the residual of the guess.
  const std::string from_guess = " -ksp_converged_use_initial_residual_norm";
  // That is all that CG tests. Without it, dpcg also looks at the scaled residual, the error and the balance.
  const std::string plain_test = " -ksp_norm_type unpreconditioned";
  const std::string ours_with_plain_test = ours + plain_test;
  const std::string keeping = ours_with_plain_test + " -ksp_dpcg_keep_aggregates";
  const std::string icc = "-ksp_type cg -pc_type bjacobi -sub_pc_type icc" + plain_test;
  const std::string ilu = "-ksp_type bcgs -pc_type bjacobi" + plain_test;
  const std::array<Motion, 5> motions = {
      Motion{"drifting: smooth interfaces move by 0.001 cells", Kind::Grid, problems::Shape::Smooth, 0.0025},
      Motion{"crossing: sharp interfaces move by 0.4 cells", Kind::Grid, problems::Shape::Swarm, 1},
      Motion{"drifting on a mesh", Kind::Mesh, problems::Shape::Smooth, 0.0025},
      Motion{"drifting, with a Newton term", Kind::Newton, problems::Shape::Smooth, 0.0025},
      Motion{"smooth interfaces move by 0.1 cells, with a Newton term", Kind::Newton, problems::Shape::Smooth, 0.25}};
  bool solved = true;
  for (const Motion &motion : motions) {
    MovingSystem system({{side, side, side}, motion.shape, option("-contrast", 1e3), 200}, motion.kind);
    const contest::Score first = contest::run(contest::headline, {system.matrix, system.rhs});
    const auto run = [&](const std::string &name, const std::string &options, double rtol) {
      return mean_step({name, options}, system, motion.time_step, rtol, first.solution);
    };
    SAY("%s, on %d^3\n  %-16s %10s %9s %9s\n", motion.name, side, "a step", "iterations", "seconds", "residual");
    const contest::Effort mine = run("dpcg 0.05", ours + from_guess, loose);
    const contest::Effort plain = run("with plain test", ours_with_plain_test + from_guess, loose);
    const contest::Effort kept = run("and kept", keeping + from_guess, loose);
    const bool is_symmetric = motion.kind != Kind::Newton;
    const contest::Effort peer =
        run(is_symmetric ? "icc 0.05" : "ilu 0.05", (is_symmetric ? icc : ilu) + from_guess, loose);
    const contest::Effort exact = run("dpcg 1e-6", ours, tight);
    run("with 4 solutions", ours + " -ksp_guess_type pod -ksp_guess_pod_size 4", tight);
    SAY("  the three loose steps of dpcg are %.1f, %.1f and %.1f times as fast as the peer's\n",
        peer.total / mine.total, peer.total / plain.total, peer.total / kept.total);
    solved = solved && first.failure.empty() && std::min({mine.reason, plain.reason, kept.reason, exact.reason}) > 0;
  }
  return solved;
}

}  // namespace bench
