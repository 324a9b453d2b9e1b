// Moves between numberings: Z and its transpose, and the buffers of a halo.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// coarse = Z^T r: the sum of r over the members of each aggregate. 8 bytes a fine row in single precision.
template <class Real>
struct Restrict : SegmentedKernel<Real> {
  const Index *start, *member;
  const Real *r;
  Real *coarse;
  DPCG_INLINE std::size_t begin(Index i) const { return start[i]; }
  DPCG_INLINE Real term(Index /*i*/, std::size_t k) const { return r[member[k]]; }
  DPCG_INLINE void finish(Index i, Real sum) const { coarse[i] = sum; }
};

/// The same for small aggregates side by side. Their members are padded with -1, and r[-1] is zero.
template <class Real>
struct RestrictSlices : PackedKernel<Real> {
  Slices<Real> members;  ///< without values
  const Real *r;
  Real *coarse;
  template <class At>
  DPCG_INLINE void operator()(At g, Lanes<At, Real> * /*sum*/) const {
    Lanes<At, Real> sum{};
    members.places(g.index, [&](std::size_t k) DPCG_LAMBDA {
      At::prefetch(members.column + k);
      sum += At::gather(r, members.column + k);
    });
    g.store(coarse, sum);
  }
};

/// z += Z e. A row outside every aggregate has the label -1, and e[-1] is zero. 12 bytes in single precision.
template <class Real>
struct Prolong : PackedKernel<Real> {
  const Index *label;
  const Real *e;
  Real *z;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(z, i(z) + At::gather(e, label + i.index));
  }
};

/// y_i = x[from_i]. 12 bytes in single precision.
template <class Real>
struct Permute : PackedKernel<Real> {
  const Index *from;
  const Real *x;
  Real *y;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(y, At::gather(x, from + i.index));
  }
};

/// buffer_k = x[row_k] + low[row_k]. `low` may be null.
template <class Real>
struct Gather : PackedKernel<double> {
  const Index *row;
  const Real *x, *low;
  double *buffer;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, double> * /*sum*/) const {
    const auto value = At::template to<double>(At::gather(x, row + k.index));
    k.store(buffer, low != nullptr ? value + At::template to<double>(At::gather(low, row + k.index)) : value);
  }
};

template <class Real>
Gather<Real> gathering(double *buffer, const Real *x, const Index *row) {
  Gather<Real> kernel{};
  kernel.row = row;
  kernel.x = x;
  kernel.buffer = buffer;
  return kernel;
}

/// x[row_k] += buffer_k, for distinct rows.
template <class Real>
struct ScatterAdd : ScalarKernel<> {
  const Index *row;
  const double *buffer;
  Real *x;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const { x[row[k]] += static_cast<Real>(buffer[k]); }
};

}  // namespace dpcg
