// A square operator, as the iterations see it.
#pragma once

#include "exec/buffer.hpp"
#include "exec/vector_ops.hpp"
#include "support/communicator.hpp"

namespace dpcg {

/// The rows of this rank, and how vectors on them are laid out.
struct Domain {
  Layout layout;
  Reach reach;
  Index margin = 0;  ///< the zeros that a vector needs on either side

  Index size() const { return reach.rows; }
  template <class Real>
  void shape(Buffer<Real> &vector) const {
    vector.shape(size(), margin + 1);
  }
  template <class Real>
  void frame(Buffer<Real> &vector) const {
    vector.frame(size(), margin + 1);
  }
};

/// Vectors are in the executor's memory, shaped by the domain. Sums are those of this rank. Collective.
template <class Real>
class Operator {
 public:
  virtual ~Operator() = default;
  virtual const Domain &domain() const = 0;
  /// w = A p, with the sums p.w and p.r
  virtual void product(const Real *p, const Real *r, Real *w, Sums sums) = 0;
  /// t = r - A z
  virtual void residual(const Real *r, const Real *z, Real *t) = 0;
};

}  // namespace dpcg
