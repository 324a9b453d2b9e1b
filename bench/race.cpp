// The default solver beside PETSc's and hypre's, on equal cores in one run.
#include <cmath>
#include <memory>

#include "benchmarks.hpp"
#include "direct_pfmg.hpp"
#include "pfmg_levels.hpp"
#include "problems/meshes.hpp"

namespace bench {
namespace {

using problems::Field;
using problems::GridSystem;
using problems::Mesh;
using problems::Shape;

enum class Form { Grid, Permuted, Elements, Volumes, Newton };

struct Case {
  std::string name;
  Field field;
  bool open_top = false;
  int steps = 1;
  Form form = Form::Grid;
  Mesh mesh = Mesh::Column;  ///< for Form::Volumes
};

std::vector<Case> cases(int n) {
  const int side = static_cast<int>(std::lround(std::sqrt(0.5 * n * n * n)));
  const int rising = 3 * n / 4;
  const int unstructured = 25 * n / 32;
  const double contrast = option("-contrast", 1e3);
  const Field swarm{{unstructured, unstructured, unstructured}, Shape::Swarm, contrast, 200};
  return {{"layers", {{side, side, 1}, Shape::Layers, contrast}, true},
          {"drops", {{side, side, 1}, Shape::Swarm, contrast, 60}},
          {"slabs", {{n, n, n}, Shape::Slabs, contrast}},
          {"bubbles", {{n, n, n}, Shape::Bubbles, contrast, 8}},
          {"swarm", {{n, n, n}, Shape::Swarm, contrast, 200}},
          {"smooth", {{n, n, n}, Shape::Smooth, contrast, 200}},
          {"rising", {{rising, rising, rising}, Shape::Swarm, contrast, 200}, false, 5},
          {"rock", {{n, n, n / 2}, Shape::Rock, 100 * contrast}, true},
          {"permuted", swarm, false, 1, Form::Permuted},
          {"elements", swarm, false, 1, Form::Elements},
          {"column", swarm, false, 1, Form::Volumes, Mesh::Column},
          {"sponge", {{n, n, n}, Shape::Uniform}, false, 1, Form::Volumes, Mesh::Sponge},
          {"channel", swarm, false, 1, Form::Volumes, Mesh::Channel},
          {"basin", {{2 * n, n, n / 4}, Shape::Uniform}, false, 1, Form::Volumes, Mesh::Basin},
          {"newton", {{n, n, n / 2}, Shape::Rock, contrast}, true, 1, Form::Newton}};
}

/// The system of a case in one matrix type, and the match on it.
class Arena {
 public:
  Arena(const Case &c, MatType type) {
    if (c.form == Form::Elements) {
      system_ = finite_elements(c.field);
    } else if (c.form == Form::Volumes) {
      system_ = finite_volumes(c.field, c.mesh);
    } else {
      grid_ = std::make_unique<GridSystem>(c.field, c.open_top, type, c.form == Form::Newton ? 1 : 0);
      system_ = c.form == Form::Permuted ? permuted(*grid_) : *grid_;
    }
    match.matrix = system_.matrix;
    match.rhs = system_.rhs;
    match.steps = c.steps;
    match.time_limit = option("-time_limit", 20);
    match.assemble = [this](int step) { grid_->assemble(step); };
  }
  /// Only for a grid.
  DM dm() const { return grid_->dm(); }

  contest::Match match;

 private:
  std::unique_ptr<GridSystem> grid_;
  problems::System system_;
};

/// With a CUDA-enabled PETSc, the solvers that it has on the device; else its host ones are all there is to compare
/// with.
std::vector<contest::Entrant> gpu_peers() {
  const std::string cg = "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type ";
  std::vector<contest::Entrant> peers = {{"dpcg-cpu", contest::headline.options + " -dpcg_backend cpu"}};
#ifdef PETSC_HAVE_CUDA
  peers.push_back({"cg", cg + "jacobi"});
  peers.push_back({"icc", cg + "bjacobi -sub_pc_type icc -sub_pc_factor_mat_solver_type cusparse"});
  peers.push_back({"gamg", cg + "gamg"});
#else
  SAY("This PETSc has no CUDA, so all peers run on the host.\n");
  for (const contest::Entrant &peer : contest::symmetric_peers())
    if (listed("cg,icc,boomeramg", peer.name)) peers.push_back(peer);
#endif
#ifdef PETSC_HAVE_HYPRE_DEVICE
  const std::string boomeramg =
      cg +
      "hypre -pc_hypre_boomeramg_coarsen_type PMIS -pc_hypre_boomeramg_interp_type ext+i "
      "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_no_CF -pc_hypre_boomeramg_relax_type_all l1scaled-Jacobi";
  peers.push_back({"boomeramg", boomeramg});
  peers.push_back({"boomeramg-agg", boomeramg + " -pc_hypre_boomeramg_agg_nl 1"});
#endif
#ifdef PETSC_HAVE_AMGX
  peers.push_back({"amgx", "-ksp_type fcg -ksp_norm_type unpreconditioned -pc_type amgx"});
#endif
  return peers;
}

/// The default method as the PC of PETSc's own iterations. They are no rivals, and run only if they are named.
std::vector<contest::Entrant> as_preconditioner() {
  return {{"pc-cg-plain", "-ksp_type cg -pc_type dpcg -ksp_norm_type unpreconditioned"},
          {"pc-cg", "-ksp_type cg -pc_type dpcg"},
          {"pc-gmres", "-ksp_type gmres -pc_type dpcg"}};
}

}  // namespace

bool race() {
  const bool gpu = option("-gpu", "no") != "no";
  const std::string chosen = option("-cases", "all");
  const std::string rivals = option("-peers", "all");
  const auto repeats = static_cast<int>(option("-repeats", 3));
  const contest::Entrant ours = {
      "dpcg", contest::headline.options + (gpu ? " -dpcg_backend cuda " : " ") + option("-solver", "")};
  const MatType type = gpu && PetscDefined(HAVE_CUDA) ? MATAIJCUSPARSE : MATAIJ;
  const std::vector<contest::Entrant> symmetric_peers = gpu ? gpu_peers() : contest::symmetric_peers();
  int ran = 0, failed = 0;
  for (const Case &c : cases(static_cast<int>(option("-size", 128)))) {
    if (chosen != "all" && !listed(chosen, c.name)) continue;
    SAY("%s: %d x %d x %d, %d step(s)\n", c.name.c_str(), c.field.size[0], c.field.size[1], c.field.size[2], c.steps);
    contest::print_heading(PETSC_COMM_WORLD);
    const Arena plain(c, type);
    std::unique_ptr<Arena> structured;
    const contest::Score mine = contest::run(ours, plain.match, repeats);
    contest::print(PETSC_COMM_WORLD, ours, mine);
    ++ran;
    if (!mine.failure.empty()) ++failed;
    double best = INFINITY;
    std::vector<contest::Entrant> peers = c.form == Form::Newton ? contest::general_entrants() : symmetric_peers;
    if (c.form == Form::Grid && !gpu)
      for (const contest::Entrant &peer : direct_pfmg_peers(plain.dm())) peers.push_back(peer);
    if (rivals != "all")
      for (const contest::Entrant &peer : as_preconditioner()) peers.push_back(peer);
    for (contest::Entrant &peer : peers) {
      if ((rivals != "all" && !listed(rivals, peer.name)) || (peer.structured && c.form != Form::Grid)) continue;
      if (peer.structured && !structured) structured = std::make_unique<Arena>(c, MATHYPRESTRUCT);
      if (peer.structured) peer.options += " -pc_pfmg_max_levels " + std::to_string(pfmg_levels(plain.dm()));
      const contest::Score score = contest::run(peer, peer.structured ? structured->match : plain.match, repeats);
      contest::print(PETSC_COMM_WORLD, peer, score);
      if (score.failure.empty()) best = std::min(best, score.total);
    }
    if (mine.failure.empty() && std::isfinite(best))
      SAY("  dpcg is %.1f times as fast as the fastest peer\n", best / mine.total);
  }
  dpcg::require(ran > 0, PETSC_ERR_ARG_WRONG,
                "-cases names none of layers, drops, slabs, bubbles, swarm, smooth, rising, rock, permuted, "
                "elements, column, sponge, channel, basin, newton");
  return failed == 0;
}

}  // namespace bench
