// Each kernel of the finest level, and each stage of set-up, beside the streaming bandwidth of the same run.
// Bytes are the least that must move: each array once, and a written one once. Fused runs can pass 100%.
#include "benchmarks.hpp"
#include "exec/backend.hpp"
#include "exec/scalars.hpp"
#include "first_level/neumann_series.hpp"
#include "intake/intake.hpp"
#include "spaces/aggregate_space.hpp"

namespace bench {
namespace {

using namespace dpcg;

class Report {
 public:
  Report(Executor &exec, Index rows) : exec_(exec), rows_(rows) {
    Buffer<double> x(exec), y(exec);
    x.shape(rows);
    y.shape(rows);
    const double seconds = best_time([&] { VectorOps<double>(exec, rows).add(y, 2, x); });
    bandwidth_ = 24.0 * rows / seconds;
    SAY("%s; y += a x in double streams %.1f GB/s\n", exec.description().c_str(), bandwidth_ / 1e9);
    SAY("  %-34s %9s %9s %7s %7s\n", "", "bytes/row", "ns/row", "GB/s", "share");
  }
  void line(const char *name, double bytes, const std::function<void()> &work) {
    const double seconds = best_time(work);
    const double rate = bytes * rows_ / seconds;
    SAY("  %-34s %9.0f %9.2f %7.1f %6.0f%%\n", name, bytes, 1e9 * seconds / rows_, rate / 1e9, 100 * rate / bandwidth_);
  }

 private:
  double best_time(const std::function<void()> &work) {
    double best = INFINITY;
    for (int k = 0; k < 5; ++k) {
      const double start = MPI_Wtime();
      work();
      exec_.finish();
      best = std::min(best, MPI_Wtime() - start);
    }
    return best;
  }

  Executor &exec_;
  Index rows_;
  double bandwidth_ = 0;
};

}  // namespace

bool roofline() {
  require(Communicator(PETSC_COMM_WORLD).size() == 1, PETSC_ERR_SUP, "The roofline is of one rank");
  const auto side = static_cast<int>(option("-size", 256));
  const problems::GridSystem system({{side, side, side}, problems::Shape::Swarm, 1e3, 200}, false);
  const std::unique_ptr<Executor> executor = make_executor(system.matrix);
  Executor &exec = *executor;
  const Index n = side * side * side;
  SAY("swarm at %d^3 on ", side);
  Report report(exec, n);

  SplitMatrix<float> matrix(exec, true);
  Intake intake;
  report.line("set-up: survey AIJ", 88, [&] { intake = take_in(exec, system.matrix); });
  report.line("set-up: store AIJ", 88 + 20, [&] { store(intake, false, matrix); });
  const auto aggregates = [&] { return aggregate(matrix, Lattice{*matrix.grid(), {}}, true); };
  report.line("set-up: aggregate", 12 + 4, aggregates);
  AggregateSpace<float> space(matrix, aggregates());
  report.line("set-up: Galerkin", 16 + 4, [&] { space.galerkin(false); });

  Buffer<float> r(exec), z(exec), p(exec), w(exec), t(exec), coarse(exec);
  Buffer<double> x(exec), master(exec);
  for (Buffer<float> *vector : {&r, &z, &p, &w, &t}) matrix.domain().shape(*vector);
  for (Buffer<double> *vector : {&x, &master}) vector->shape(n);
  coarse.shape(space.aggregates()->count, 1);
  NeumannSeries<float> series(matrix, 2, Span::Local);
  const Scalars sums(exec, Communicator());
  const Reach &reach = matrix.domain().reach;

  Step<float> step{};
  step.alpha = 0.5;
  step.iterate.unit = 1;
  step.p = p;
  step.w = w;
  step.iterate.x = x;
  step.iterate.master = master;
  step.iterate.r = r;
  step.iterate.inverse_diagonal = matrix.rows().inverse_diagonal;
  LowerTerm<float> lower{};
  lower.a = matrix.rows();
  lower.r = r;
  lower.x = z;
  lower.y = t;
  UpperTerm<float, false> upper{};
  upper.a = matrix.rows();
  upper.y = r;
  upper.x = z;
  upper.z = t;
  report.line("direction", 12, [&] { matrix.vectors().combine(p, 1, z, 0.5, p); });
  report.line("product", 28, [&] { matrix.product(p, r, w, sums.into(0)); });
  report.line("step", 48, [&] { exec.sweep(step, reach, sums.into(0)); });
  report.line("lower term", 28, [&] { exec.sweep(lower, reach); });
  report.line("upper term", 28, [&] { exec.sweep(upper, reach); });
  report.line("residual", 28, [&] { matrix.residual(r, z, t); });
  report.line("restriction", 8, [&] { space.restrict_to(t, coarse); });
  report.line("prolongation", 12, [&] { space.prolong(coarse, z); });

  SAY("  as the solver runs them, with the bytes of separate passes:\n");
  report.line("direction, product", 12 + 28, [&] {
    matrix.vectors().combine(p, 1, z, 0.5, p);
    matrix.product(p, r, w, sums.into(0));
  });
  report.line("step, series, residual", 48 + 12 + 5 * 28, [&] {
    exec.sweep(step, reach, sums.into(0));
    series.apply(r, z);
    matrix.residual(r, z, t);
  });
  report.line("prolongation, residual, series", 12 + 12 + 5 * 28 + 8, [&] {
    space.prolong(coarse, z);
    series.postsmooth(matrix, r, z, t, w, sums.into(0));
  });
  return true;
}

}  // namespace bench
