// The ways to combine a first level M with the coarse correction Q = Z E^-1 Z^T. With P = I - A Q:
//
//   def1      B = M^-1, and the iteration works on P A
//   adef2     B = P^T M^-1 + Q
//   balanced  B = P^T M^-1 P + Q
//   sandwich  I - B A = (I - M^-1 A) (I - Q A) (I - M^-1 A)
#pragma once

#include "first_level/neumann_series.hpp"
#include "hierarchy/coarse.hpp"
#include "spaces/space.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
class TwoLevel {
 public:
  struct Parts {
    Operator<Real> *a = nullptr;
    FirstLevel<Real> *first = nullptr;
    Space<Real> *space = nullptr;  ///< null for no deflation
    CoarseSolver<Real> *coarse = nullptr;
    Variant variant = Variant::Sandwich;
    bool logged = false;  ///< whether its coarse solves count as the event in -log_view
  };

  explicit TwoLevel(Executor &exec) : exec_(exec), t_(exec) {}
  void set_up(const Parts &parts) {
    parts_ = parts;
    if (parts.space) parts.a->domain().shape(t_);
  }
  const Parts &parts() const { return parts_; }
  bool is(Variant variant) const { return parts_.space != nullptr && parts_.variant == variant; }

  /// The first half of z = B r: what a CPU can do in the same pass over memory as the update of r.
  void begin(const Real *r, Real *z) {
    if (is(Variant::Balanced)) return;
    parts_.first->apply(r, z);
    if (is(Variant::Sandwich) || is(Variant::Adef2)) parts_.a->residual(r, z, t_);
  }
  /// The second half, with this rank's sum z.w, and one more that is undefined.
  void finish(const Real *r, Real *z, const Real *w, Sums sums) {
    if (is(Variant::Sandwich)) {
      correct(t_, z);
      parts_.a->residual(r, z, t_);
      return parts_.first->add(t_, z, w, sums);
    }
    if (is(Variant::Balanced)) {
      coarse_only(r, z);
      parts_.a->residual(r, z, t_);
      parts_.first->add(t_, z, w, {});
      parts_.a->residual(r, z, t_);
    }
    if (is(Variant::Balanced) || is(Variant::Adef2)) correct(t_, z);
    if (sums.at != nullptr) exec_.sweep(Dots<Real>{{}, z, w, w}, parts_.a->domain().reach, sums);
  }
  void apply(const Real *r, Real *z, const Real *w, Sums sums) {
    begin(r, z);
    finish(r, z, w, sums);
  }

  /// z = Q r
  void coarse_only(const Real *r, Real *z) {
    exec_.zero(z, parts_.a->domain().size() * sizeof(Real));
    correct(r, z);
  }
  /// w = P w. Returns E^-1 Z^T w.
  const Real *project(Real *w) {
    const Real *e = coarse_solution(w);
    parts_.space->subtract_image(e, w);
    return e;
  }
  /// Z e, in a work vector that def1 does not otherwise use.
  const Real *expand(const Real *e) {
    t_.zero();
    parts_.space->prolong(e, t_);
    return t_;
  }

 private:
  const Real *coarse_solution(const Real *r) {
    parts_.space->restrict_to(r, parts_.coarse->rhs());
    if (!parts_.logged) return parts_.coarse->solve();
    const Logged logged(Event::Coarse);
    return parts_.coarse->solve();
  }
  /// z += Q r
  void correct(const Real *r, Real *z) { parts_.space->prolong(coarse_solution(r), z); }

  Executor &exec_;
  Parts parts_;
  Buffer<Real> t_;
};

}  // namespace dpcg
