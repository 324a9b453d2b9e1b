#include "matrix/red_relay.hpp"

namespace dpcg {

template <class Real>
RedRelay<Real>::RedRelay(Executor &exec, const ColourRows<Real> &red, const Boundary<Real> &further, Halo &of_reds)
    : exec_(exec), red_(red), of_blacks_(*further.halo()), of_reds_(of_reds), values_(exec) {
  Buffer<double> own_part(exec);
  own_part.reserve(of_reds.shared_count());
  multiply_shared_rows(1, nullptr, own_part);
  diagonal_ = own_part.downloaded();

  const Index *first = of_reds.shared_rows().host();
  const Index *last = first + of_reds.shared_count();
  further.each([&](Index place, Index ghost, Real a) {
    const Index *found = std::lower_bound(first, last, place);
    if (found == last || *found != place) return;
    const auto row = static_cast<Index>(found - first);
    couplings_.push_back({row, ghost, a});
    diagonal_[row] -= a;
  });
  values_.reserve(of_blacks_.shared_count() + of_reds.shared_count());
}

template <class Real>
void RedRelay<Real>::multiply_shared_rows(double own, const Real *z, double *result) const {
  ListedProduct<Real> kernel{};
  kernel.rows = red_;
  kernel.row = of_reds_.shared_rows().data();
  kernel.own = own;
  kernel.x = z;
  kernel.result = result;
  exec_.run(kernel, of_reds_.shared_count());
}

template <class Real>
void RedRelay<Real>::send_blacks(const Real *z) {
  const Index blacks = of_blacks_.shared_count();
  exec_.run(gathering(values_.data(), z, of_blacks_.shared_rows().data()), blacks);
  multiply_shared_rows(0, z, values_.data() + blacks);
  values_.fetch();
  of_blacks_.begin_on_host(values_.host());
}

template <class Real>
void RedRelay<Real>::send_reds() {
  double *u = values_.host() + of_blacks_.shared_count();
  const double *ghost = of_blacks_.ghosts_on_host();
  for (const Coupling &coupling : couplings_) u[coupling.row] += coupling.value * ghost[coupling.column];
  for (std::size_t k = 0; k < diagonal_.size(); ++k) u[k] = diagonal_[k] > 0 ? -u[k] / diagonal_[k] : 0;
  of_reds_.begin_on_host(u);
}

template class RedRelay<float>;
template class RedRelay<double>;

}  // namespace dpcg
