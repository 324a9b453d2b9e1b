// Cimmino's method and component averaging (CAV), which project onto all rows at once.
#include "projection/row_methods.hpp"

namespace dpcg {
namespace {

/// For each row, the sum of s_j a_ij^2, where s_j counts the entries in column j. Collective.
std::vector<double> sparsity_weighted_squares(Executor &exec, const RowSource &rows) {
  const Halo halo(exec, rows.columns, rows.ghost_ids);
  std::vector<double> own(rows.columns.size());
  std::vector<double> ghost(halo.size());
  const auto count = [&](PetscInt j) -> double & {
    if (rows.columns.owns(j)) return own[j - rows.columns.first()];
    return ghost[std::lower_bound(halo.ids().begin(), halo.ids().end(), j) - halo.ids().begin()];
  };
  rows.each_entry([&](Index /*i*/, PetscInt j, double a) { count(j) += a != 0 ? 1 : 0; });
  halo.add_on_host(ghost, own.data());
  ghost = halo.fetch([&](Index j) { return own[j]; });
  std::vector<double> sums(rows.rows.size());
  rows.each_entry([&](Index i, PetscInt j, double a) { sums[i] += count(j) * a * a; });
  return sums;
}

/// e += relaxation A^T D (b - A e), with D = 1 / rows for Cimmino. For CAV, 1 / D_i is the sum above.
template <class Real>
class Simultaneous final : public RowMethod<Real> {
 public:
  Simultaneous(Executor &executor, const RowSource &rows, const Real *weight, const RowSettings &settings)
      : RowMethod<Real>(executor, rows, weight), transpose_(this->matrix_, rows), share_(executor), z_(executor) {
    const Index n = rows.rows.size();
    const bool cav = settings.kind == RowKind::Cav;
    const std::vector<double> sums = cav ? sparsity_weighted_squares(executor, rows) : std::vector<double>(n, 1);
    share_.shape(n);
    for (Index i = 0; i < n; ++i) share_.host()[i] = static_cast<Real>(sums[i] > 0 ? 1 / sums[i] : 0);
    share_.publish();
    length_ = settings.relaxation / (cav ? 1 : static_cast<double>(rows.rows.global_size()));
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
    enum Slot { RR, WeightedRR, ZZ };
    this->update_residual();
    this->on_rows().multiply(this->r_, share_.data(), this->r_);
    transpose_.apply(1, this->r_, nullptr, z_, this->scalars_.into(ZZ));
    const Scalars::Values sums = this->scalars_.read(0, 3);
    return {sums[RR], sums[WeightedRR], sums[ZZ], sums[ZZ] == 0};
  }

  GeneralMatrix<Real> transpose_;
  Mirrored<Real> share_;
  Buffer<Real> z_;
  double length_ = 0;
};

}  // namespace

template <class Real>
std::unique_ptr<RowMethod<Real>> make_simultaneous(Executor &exec, const RowSource &rows, const Real *weight,
                                                   const RowSettings &settings) {
  return std::make_unique<Simultaneous<Real>>(exec, rows, weight, settings);
}

template std::unique_ptr<RowMethod<float>> make_simultaneous(Executor &, const RowSource &, const float *,
                                                             const RowSettings &);
template std::unique_ptr<RowMethod<double>> make_simultaneous(Executor &, const RowSource &, const double *,
                                                              const RowSettings &);

}  // namespace dpcg
