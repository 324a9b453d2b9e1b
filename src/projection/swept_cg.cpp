// CGMN and CARP-CG: Kaczmarz sweeps, accelerated by conjugate gradients.
#include <limits>

#include "exec/parallel.hpp"
#include "projection/block_sweeps.hpp"
#include "projection/row_methods.hpp"

namespace dpcg {
namespace {

/// CG on (I - Q) e = R b, where Q x + R b is a forward and a backward sweep from x: CGMN with one block, else CARP-CG.
template <class Real>
class SweptCg final : public RowMethod<Real> {
 public:
  SweptCg(Executor &executor, const RowSource &rows, const Real *weight, Index blocks, double relaxation)
      : RowMethod<Real>(executor, rows, weight),
        sweeps_(executor, rows, blocks, relaxation),
        g_(executor),
        p_(executor),
        q_(executor),
        t_(executor) {
    for (Buffer<Real> *vector : {&g_, &p_, &q_, &t_}) vector->shape(this->columns_.rows);
  }

  void start() override {
    this->e.zero();
    g_.zero();
    double_sweep(this->b, g_);
    this->on_columns().copy(p_, g_);
    dot(g_, g_, gg_);
    first_gg_ = this->scalars_.read()[gg_];
  }
  RowNorms step() override {
    const Scalars &scalars = this->scalars_;
    const VectorOps<Real> vectors = this->on_columns();
    const int next = GG + Spare - gg_;
    vectors.copy(q_, p_);
    double_sweep(nullptr, q_);
    vectors.combine(q_, 1, p_, -1, q_);  // q = (I - Q) p
    dot(p_, q_, PQ);
    vectors.add(this->e, scalars.ratio(gg_, PQ), p_);
    vectors.add(g_, scalars.ratio(gg_, PQ, -1), q_);
    dot(g_, g_, next);
    vectors.combine(p_, 1, g_, scalars.ratio(next, gg_), p_);
    gg_ = next;
    this->update_residual();
    const Scalars::Values sums = scalars.read(0, 2);
    // Below this, the recurrence for g has lost touch with the residual, and CG would wander off.
    constexpr double spent = 100 * std::numeric_limits<Real>::epsilon();
    return {sums[0], sums[1], -1, !(sums[PQ] > 0 && sums[gg_] > spent * spent * first_gg_)};
  }

 private:
  enum Slot { PQ = 2, GG = 4, Spare = 6 };

  void double_sweep(const Real *rhs, Real *x) {
    sweeps_.sweep(rhs, x, RowOrder::Forward);
    sweeps_.sweep(rhs, x, RowOrder::Backward);
  }
  /// In the inner product that makes a double sweep symmetric.
  void dot(const Real *x, const Real *y, int slot) {
    const Real *holders = sweeps_.holders();
    if (holders != nullptr) this->on_columns().multiply(t_, holders, x);
    this->on_columns().dot(this->scalars_.into(slot), holders != nullptr ? t_.data() : x, y);
    this->scalars_.reduce(slot, 1);
  }

  BlockSweeps<Real> sweeps_;
  Buffer<Real> g_, p_, q_, t_;
  int gg_ = GG;
  double first_gg_ = 0;
};

/// Of this rank's rows.
Index count_blocks(const Executor &exec, Index rows, const RowSettings &settings) {
  // One thread of a device sweeps a tile: short enough to give it many, long enough to keep most unknowns private.
  constexpr Index device_tile = 256;
  if (settings.kind == RowKind::Cgmn) return 1;
  if (settings.blocks > 0) return static_cast<Index>(std::min<PetscInt>(settings.blocks, rows));
  return exec.on_host() ? threads_for(exec, rows) : rows / device_tile;
}

}  // namespace

template <class Real>
std::unique_ptr<RowMethod<Real>> make_swept_cg(Executor &exec, const RowSource &rows, const Real *weight,
                                               const RowSettings &settings) {
  const Index blocks = count_blocks(exec, rows.rows.size(), settings);
  return std::make_unique<SweptCg<Real>>(exec, rows, weight, blocks, settings.relaxation);
}

template std::unique_ptr<RowMethod<float>> make_swept_cg(Executor &, const RowSource &, const float *,
                                                         const RowSettings &);
template std::unique_ptr<RowMethod<double>> make_swept_cg(Executor &, const RowSource &, const double *,
                                                          const RowSettings &);

}  // namespace dpcg
