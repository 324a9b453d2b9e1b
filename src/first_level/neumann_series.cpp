#include "first_level/neumann_series.hpp"

#include "support/log.hpp"

namespace dpcg {

template <class Real>
NeumannSeries<Real>::NeumannSeries(const SplitMatrix<Real> &matrix)
    : matrix_(matrix), exec_(matrix.executor()), y_(exec_), work_(exec_), spare_(exec_) {}

template <class Real>
void NeumannSeries<Real>::set_up(int order, Span span) {
  order_ = order;
  halo_ = span == Span::Global ? matrix_.boundary().halo() : nullptr;
  if (halo_) {
    const std::vector<PetscInt> &ids = halo_->ids();
    lower_ghosts_ =
        static_cast<Index>(std::lower_bound(ids.begin(), ids.end(), matrix_.domain().layout.first()) - ids.begin());
  }
  matrix_.domain().shape(y_);
  matrix_.domain().shape(work_);
}

/// Runs a kernel that takes D^-1 L x or D^-1 L^T x from y, and adds the part of it that other ranks hold.
template <class Real>
template <class Kernel>
void NeumannSeries<Real>::term(const Kernel &kernel, const Real *x, Real *y, bool lower, Sums sums) {
  if (halo_) halo_->begin(x);
  exec_.sweep(kernel, matrix_.domain().reach, sums);
  if (halo_)
    exec_.run(BoundaryProduct<Real>{{},
                                    matrix_.boundary().view(),
                                    lower ? 0 : lower_ghosts_,
                                    lower ? lower_ghosts_ : halo_->size(),
                                    -1,
                                    kernel.a.inverse_diagonal,
                                    halo_->end(),
                                    y},
              matrix_.boundary().rows());
  log_flops(2 * matrix_.triangle_entries() + matrix_.size());
}

/// y = D^-1 K r
template <class Real>
void NeumannSeries<Real>::lower_half(const Real *r) {
  const SplitRows<Real> a = matrix_.rows();
  Real *x = order_ % 2 == 0 ? y_ : work_, *next = order_ % 2 == 0 ? work_ : y_;
  exec_.sweep(Multiply<Real>{{}, a.inverse_diagonal, r, x}, matrix_.domain().reach);
  for (int j = 0; j < order_; ++j, std::swap(x, next)) term(LowerTerm<Real>{{}, a, r, x, next}, x, next, true);
}

/// z = K^T y, or z += K^T y. The terms alternate between `spare` and the work vector, and end in the latter.
template <class Real>
template <bool Add>
void NeumannSeries<Real>::upper_half(Real *spare, Real *z, const Real *w, Sums sums) {
  const SplitRows<Real> a = matrix_.rows();
  const Reach &reach = matrix_.domain().reach;
  const Real *x = y_;
  for (int left = order_ - 1; left > 0; --left) {
    Real *next = left % 2 == 1 ? work_.data() : spare;
    term(UpperTerm<Real, false>{{}, a, y_, x, nullptr, next}, x, next, false);
    x = next;
  }
  if (order_ > 0) {
    term(UpperTerm<Real, Add>{{}, a, y_, x, w, z}, x, z, false, sums);
  } else {
    exec_.sweep(Combine<Real>{{}, {1}, y_, {Add ? 1 : 0}, z, z}, reach);
  }
  if (Add && sums.at != nullptr && (halo_ || order_ == 0)) exec_.sweep(Dots<Real>{{}, z, w, w}, reach, sums);
}

template <class Real>
void NeumannSeries<Real>::apply(const Real *r, Real *z) {
  lower_half(r);
  upper_half<false>(z, z, nullptr, {});
}

template <class Real>
void NeumannSeries<Real>::apply_unpadded(const Real *r, Real *z) {
  if (order_ > 2) matrix_.domain().shape(spare_);
  lower_half(r);
  upper_half<false>(spare_, z, nullptr, {});
}

template <class Real>
void NeumannSeries<Real>::add(Real *t, Real *z, const Real *w, Sums sums) {
  lower_half(t);
  upper_half<true>(t, z, w, sums);
}

template class NeumannSeries<float>;
template class NeumannSeries<double>;

}  // namespace dpcg
