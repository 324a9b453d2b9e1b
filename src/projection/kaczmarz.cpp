// Kaczmarz's method, which projects onto one row after another.
#include "projection/block_sweeps.hpp"
#include "projection/row_methods.hpp"

namespace dpcg {
namespace {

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
    sweeps_.sweep(this->b, this->e, order_, key_);
    key_ += all_rows_;
    this->update_residual();
    const Scalars::Values sums = this->scalars_.read(0, 2);
    return {sums[0], sums[1]};
  }

 private:
  BlockSweeps<Real> sweeps_;
  RowOrder order_;
  std::uint64_t key_, all_rows_;
};

}  // namespace

template <class Real>
std::unique_ptr<RowMethod<Real>> make_kaczmarz(Executor &exec, const RowSource &rows, const Real *weight,
                                               const RowSettings &settings) {
  return std::make_unique<Kaczmarz<Real>>(exec, rows, weight, settings);
}

template std::unique_ptr<RowMethod<float>> make_kaczmarz(Executor &, const RowSource &, const float *,
                                                         const RowSettings &);
template std::unique_ptr<RowMethod<double>> make_kaczmarz(Executor &, const RowSource &, const double *,
                                                          const RowSettings &);

}  // namespace dpcg
