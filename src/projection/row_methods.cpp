#include "projection/row_methods.hpp"

#include <limits>

#include "exec/parallel.hpp"
#include "projection/block_sweeps.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
RowMethod<Real>::RowMethod(Executor &executor, const RowSource &rows, const Real *weight)
    : exec(executor),
      b(exec),
      e(exec),
      matrix_(exec, rows),
      scalars_(exec, rows.rows.comm()),
      rows_(matrix_.reach()),
      r_(exec),
      weight_(weight) {
  columns_ = rows.columns.size() == rows_.rows ? rows_ : Reach{rows.columns.size(), 0, 0};
  b.shape(rows_.rows);
  r_.shape(rows_.rows);
  e.shape(columns_.rows);
}

template <class Real>
void RowMethod<Real>::sum_squares() {
  Squares<Real> squares{};
  squares.r = r_;
  squares.weight = weight_;
  exec.sweep(squares, rows_, scalars_.into(0));
}

template <class Real>
void RowMethod<Real>::update_residual() {
  matrix_.apply(-1, e, b, r_);
  sum_squares();
}

namespace {

/// CG on the normal equations, in the arrangement of Chronopoulos and Gear: with z = A^T r and s = A z in hand, both
/// coefficients are known, so an iteration has one reduction and a CPU reads A once for both products.
template <class Real>
class Cgnr final : public RowMethod<Real> {
 public:
  Cgnr(Executor &executor, const RowSource &rows, const Real *weight)
      : RowMethod<Real>(executor, rows, weight),
        transpose_(this->matrix_, rows),
        z_(executor),
        p_(executor),
        s_(executor),
        w_(executor) {
    for (Buffer<Real> *vector : {&z_, &p_}) vector->shape(this->columns_.rows);
    for (Buffer<Real> *vector : {&s_, &w_}) vector->shape(this->rows_.rows);
  }

  void start() override {
    for (Buffer<Real> *vector : {&this->e, &p_, &w_}) vector->zero();
    this->on_rows().copy(this->r_, this->b);
    gradient_ = 0;
    products();
  }
  RowNorms step() override {
    if (this->rows_.rows == this->columns_.rows) {
      advance_in_one_pass();
    } else {
      advance();
    }
    log_flops(10.0 * this->rows_.rows);
    return products();
  }

 private:
  /// p = z + beta p, e += alpha p, w = s + beta w, r -= alpha w
  void advance() {
    this->on_columns().combine(p_, 1, z_, beta_, p_);
    this->on_columns().add(this->e, alpha_, p_);
    this->on_rows().combine(w_, 1, s_, beta_, w_);
    this->on_rows().add(this->r_, -alpha_, w_);
  }
  /// The same for as many rows as columns.
  void advance_in_one_pass() {
    NormalStep<Real> kernel{};
    kernel.alpha = static_cast<Real>(alpha_);
    kernel.beta = static_cast<Real>(beta_);
    kernel.z = z_;
    kernel.s = s_;
    kernel.p = p_;
    kernel.w = w_;
    kernel.e = this->e;
    kernel.r = this->r_;
    this->exec.sweep(kernel, this->rows_);
  }

  /// z = A^T r and s = A z, and from their sums the next coefficients.
  RowNorms products() {
    enum Slot { RR, WeightedRR, ZZ, SS = ZZ + 2, SW = SS + 2, WW };
    const Scalars &scalars = this->scalars_;
    this->sum_squares();
    transpose_.apply(1, this->r_, nullptr, z_, scalars.into(ZZ));
    this->matrix_.apply(1, z_, nullptr, s_, scalars.into(SS));
    this->on_rows().dots(scalars.into(SW), w_, s_, w_);
    const Scalars::Values sums = scalars.read(0, Scalars::slots);
    beta_ = gradient_ > 0 ? sums[ZZ] / gradient_ : 0;
    gradient_ = sums[ZZ];
    const double curvature = sums[SS] + beta_ * (2 * sums[SW] + beta_ * sums[WW]);
    alpha_ = curvature > 0 ? gradient_ / curvature : 0;
    return {sums[RR], sums[WeightedRR], gradient_, !(alpha_ > 0)};
  }

  GeneralMatrix<Real> transpose_;
  Buffer<Real> z_, p_, s_, w_;
  double alpha_ = 0, beta_ = 0, gradient_ = 0;
};

/// e += relaxation A^T D (b - A e), with D = 1 / rows for Cimmino. For CAV, 1 / D_i is the sum of s_j a_ij^2, where s_j
/// counts the entries in column j.
template <class Real>
class Simultaneous final : public RowMethod<Real> {
 public:
  Simultaneous(Executor &executor, const RowSource &rows, const Real *weight, const RowSettings &settings)
      : RowMethod<Real>(executor, rows, weight), transpose_(this->matrix_, rows), share_(executor), z_(executor) {
    const Index n = rows.rows.size();
    std::vector<double> sums(n, settings.kind == RowKind::Cav ? 0 : 1);
    if (settings.kind == RowKind::Cav) {
      const Halo halo(executor, rows.columns, rows.ghost_ids);
      std::vector<double> own(rows.columns.size()), ghost(halo.size());
      const auto count = [&](PetscInt j) -> double & {
        if (rows.columns.owns(j)) return own[j - rows.columns.first()];
        return ghost[std::lower_bound(halo.ids().begin(), halo.ids().end(), j) - halo.ids().begin()];
      };
      rows.each_entry([&](Index /*i*/, PetscInt j, double a) { count(j) += a != 0 ? 1 : 0; });
      halo.add_on_host(ghost, own.data());
      ghost = halo.fetch([&](Index j) { return own[j]; });
      rows.each_entry([&](Index i, PetscInt j, double a) { sums[i] += count(j) * a * a; });
    }
    share_.shape(n);
    for (Index i = 0; i < n; ++i) share_.host()[i] = static_cast<Real>(sums[i] > 0 ? 1 / sums[i] : 0);
    share_.publish();
    length_ = settings.relaxation / (settings.kind == RowKind::Cav ? 1 : static_cast<double>(rows.rows.global_size()));
    z_.shape(this->columns_.rows);
  }

  void start() override {
    this->e.zero();
    descend();
  }
  RowNorms step() override {
    this->on_columns().add(this->e, length_, z_);
    return descend();
  }

 private:
  RowNorms descend() {
    this->update_residual();
    this->on_rows().multiply(this->r_, share_.data(), this->r_);
    transpose_.apply(1, this->r_, nullptr, z_, this->scalars_.into(2));
    const Scalars::Values sums = this->scalars_.read(0, 3);
    return {sums[0], sums[1], sums[2], sums[2] == 0};
  }

  GeneralMatrix<Real> transpose_;
  Mirrored<Real> share_;
  Buffer<Real> z_;
  double length_ = 0;
};

template <class Real>
class Kaczmarz final : public RowMethod<Real> {
 public:
  Kaczmarz(Executor &executor, const RowSource &rows, const Real *weight, const RowSettings &settings)
      : RowMethod<Real>(executor, rows, weight),
        sweeps_(executor, rows, 1, settings.relaxation),
        order_(settings.random ? RowOrder::Random : RowOrder::Forward),
        key_(ProjectRows<Real>::draw(settings.seed) + rows.rows.first()),
        all_rows_(rows.rows.global_size()) {}

  void start() override { this->e.zero(); }
  RowNorms step() override {
    sweeps_.sweep(this->b, this->e, order_, std::exchange(key_, key_ + all_rows_));
    this->update_residual();
    const Scalars::Values sums = this->scalars_.read(0, 2);
    return {sums[0], sums[1]};
  }

 private:
  BlockSweeps<Real> sweeps_;
  RowOrder order_;
  std::uint64_t key_, all_rows_;
};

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

}  // namespace

template <class Real>
std::unique_ptr<RowMethod<Real>> make_row_method(Executor &exec, const RowSource &rows, const Real *weight,
                                                 const RowSettings &settings) {
  // One thread of a device sweeps a tile: short enough to give it many, long enough to keep most unknowns private.
  constexpr Index device_tile = 256;
  if (settings.kind == RowKind::Cgnr) return std::make_unique<Cgnr<Real>>(exec, rows, weight);
  if (settings.kind == RowKind::Kaczmarz) return std::make_unique<Kaczmarz<Real>>(exec, rows, weight, settings);
  if (settings.kind == RowKind::Cimmino || settings.kind == RowKind::Cav)
    return std::make_unique<Simultaneous<Real>>(exec, rows, weight, settings);
  const Index n = rows.rows.size();
  Index blocks = exec.on_host() ? threads_for(exec, n) : n / device_tile;
  if (settings.blocks > 0) blocks = static_cast<Index>(std::min<PetscInt>(settings.blocks, n));
  return std::make_unique<SweptCg<Real>>(exec, rows, weight, settings.kind == RowKind::Cgmn ? 1 : blocks,
                                         settings.relaxation);
}

template std::unique_ptr<RowMethod<float>> make_row_method(Executor &, const RowSource &, const float *,
                                                           const RowSettings &);
template std::unique_ptr<RowMethod<double>> make_row_method(Executor &, const RowSource &, const double *,
                                                            const RowSettings &);

}  // namespace dpcg
