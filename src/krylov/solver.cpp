#include "krylov/solver.hpp"

#include <cmath>

#include "deflation/names.hpp"
#include "exec/backend.hpp"

namespace dpcg {

template <class Real>
struct Solver::Engine {
  Engine(Executor &exec, bool standalone, bool master)
      : method(exec, standalone), cg(exec, method, master), r(exec), z(exec) {}

  /// z = B r between Vecs. The scale of r is taken out, since single precision may not hold it.
  void apply(Executor &exec, System &vectors) {
    const Domain &domain = method.domain();
    method.prepare(false);
    domain.shape(r);
    domain.shape(z);
    const double scale = method.symmetrisation().scale;
    const double size = std::is_same_v<Real, float> ? vectors.residual() * std::abs(scale) : 1;
    const double unit = std::isnormal(size) ? size : 1;
    exec.sweep(Convert<Real, double>{{}, scale / unit, vectors.b.read(), r, method.weight()}, domain.reach);
    method.preconditioner().apply(r, z, r, {});
    exec.sweep(Convert<double, Real>{{}, unit, z, vectors.x.overwrite()}, domain.reach);
  }

  Method<Real> method;
  DeflatedCg<Real> cg;
  Buffer<Real> r, z;
};

template <class Work>
auto Solver::with_engine(Work work) const {
  return single_ ? work(*single_) : work(*double_);
}

Solver::Solver(Mat matrix) : exec_(make_executor(matrix)) {}

Solver::~Solver() = default;

template <class Real>
void Solver::set_up(std::unique_ptr<Engine<Real>> &engine) {
  const bool master = std::is_same_v<Real, float> && precision_ == Precision::Mixed;
  if (!engine) engine = std::make_unique<Engine<Real>>(*exec_, request_.standalone, master);
  engine->method.set_up(request_);
  if (!request_.standalone) engine->cg.set_up();
}

void Solver::switch_to_double() {
  single_.reset();
  set_up(double_);
}

void Solver::set_up(const Request &request, Precision precision) {
  if (!system_ || !request.same_pattern) system_ = std::make_unique<System>(*exec_, request.amat);
  if (!request.same_pattern || precision != precision_) single_.reset(), double_.reset();
  request_ = request;
  precision_ = precision;
  // Mixed precision pays only in the fused first level, and DEF1's projections bear no rounding.
  const bool wants_single =
      request.variant != Variant::Def1 &&
      (precision == Precision::Single || (precision == Precision::Mixed && request.series_order >= 0));
  try {
    if (!wants_single || double_) return switch_to_double();
    set_up(single_);
  } catch (const NeedsDouble &) {
    switch_to_double();
  }
}

KSPConvergedReason Solver::solve(Vec b, Vec x, bool zero_guess, bool transposed, Judge &judge) {
  PetscInt iteration = 0;
  lanczos_.clear();
  const auto iterate = [&](auto &engine) {
    engine.method.prepare(transposed);
    system_->attach(b, x, zero_guess, transposed, engine.method.device_rows());
    return system_->detach_after([&] { return engine.cg.solve(*system_, judge, iteration, lanczos_); });
  };
  try {
    return with_engine(iterate);
  } catch (const NeedsDouble &) {
    switch_to_double();
    zero_guess = false;
    return with_engine(iterate);
  }
}

void Solver::apply(Vec r, Vec z) {
  system_->attach(r, z, true, false, nullptr);
  with_engine([&](auto &engine) { engine.apply(*exec_, *system_); });
  system_->detach();
}

void Solver::build_solution(Vec copy) {
  check(VecCopy(system_->x.vec(), copy));
  if (!with_engine([](auto &engine) { return engine.cg.has_pending(); })) return;
  Shuttle shuttle(*exec_);
  shuttle.attach(copy);
  with_engine([&](auto &engine) { engine.cg.add_pending(shuttle.modify()); });
  shuttle.detach();
}

bool Solver::is_plain() const {
  return !with_engine([](auto &engine) { return engine.method.symmetrisation().weighted; });
}

std::vector<std::string> Solver::describe() const {
  std::vector<std::string> lines = with_engine([](auto &engine) { return engine.method.describe(); });
  const Precision used = single_ ? precision_ : Precision::Double;
  lines.insert(lines.begin() + 1, text("precision: ", name_of(used, precision_names)));
  return lines;
}

}  // namespace dpcg
