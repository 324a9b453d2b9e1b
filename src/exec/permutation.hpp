// Two orders of a rank's rows: as they were given, and as they are stored.
#pragma once

#include <algorithm>

#include "exec/buffer.hpp"

namespace dpcg {

struct Permutation {
  explicit Permutation(Executor &exec) : order(exec), place(exec) {}

  Index size() const { return static_cast<Index>(order.size()); }

  /// In the executor's memory. The two vectors must differ.
  template <class Real>
  void to_stored(Real *stored, const Real *given) const {
    permute(stored, given, order);
  }
  template <class Real>
  void to_given(Real *given, const Real *stored) const {
    permute(given, stored, place);
  }
  /// On the host.
  template <class T>
  std::vector<T> stored(const T *given) const {
    return permuted(given, order);
  }
  template <class T>
  std::vector<T> given(const T *stored) const {
    return permuted(stored, place);
  }

  Mirrored<Index> order;  ///< the given row at each stored place
  Mirrored<Index> place;  ///< the stored place of each given row

 private:
  template <class T>
  std::vector<T> permuted(const T *x, const Mirrored<Index> &from) const {
    std::vector<T> result(size());
    std::transform(from.host(), from.host() + size(), result.begin(), [x](Index i) { return x[i]; });
    return result;
  }
  template <class Real>
  void permute(Real *y, const Real *x, const Mirrored<Index> &from) const {
    Permute<Real> kernel{};
    kernel.from = from.data();
    kernel.x = x;
    kernel.y = y;
    from.executor().run(kernel, size());
  }
};

/// The given row at a stored place, on the host. A null permutation changes nothing.
inline Index given_row(const Permutation *permutation, Index place) {
  return permutation != nullptr ? permutation->order.host()[place] : place;
}

/// The reverse.
inline Index stored_place(const Permutation *permutation, Index row) {
  return permutation != nullptr ? permutation->place.host()[row] : row;
}

}  // namespace dpcg
