// Consecutive rows in one vector register: the position that packed kernels get on a CPU. It has Row's interface.
#pragma once

#include <utility>

#include "kernels/lanes.hpp"

namespace dpcg {

template <class T, int Width>
struct Register {
  // NOLINTBEGIN(modernize-use-using): GCC ignores these attributes on a dependent alias
  typedef T Type __attribute__((vector_size(sizeof(T) * Width)));
  typedef T Unaligned __attribute__((vector_size(sizeof(T) * Width), aligned(sizeof(T))));
  // NOLINTEND(modernize-use-using)
};

template <int Width>
struct Pack {
  template <class T>
  using Of = typename Register<T, Width>::Type;
  Index index;

  template <class T>
  static DPCG_INLINE Of<T> load(const T *at) {
    return *reinterpret_cast<const typename Register<T, Width>::Unaligned *>(at);
  }
  /// Separate loads: gather instructions are no faster on AMD, nor on Intel with current microcode.
  template <class T>
  static DPCG_INLINE Of<T> gather(const T *x, const Index *at) {
    return gather(x, at, std::make_index_sequence<Width>());
  }
  template <class To, class Vector>
  static DPCG_INLINE Of<To> to(Vector value) {
    return __builtin_convertvector(value, Of<To>);
  }
  template <class T>
  DPCG_INLINE Of<T> operator()(const T *x, Index shift = 0) const {
    return load(x + shift + index);
  }
  template <class T>
  DPCG_INLINE Of<T> within(const T *x, Index shift, Index size) const {
    if (__builtin_expect(index + shift >= 0 && index + shift + Width <= size, 1)) return (*this)(x, shift);
    Of<T> value{};
    for (int lane = 0; lane < Width; ++lane) value[lane] = Row{index + lane}.within(x, shift, size);
    return value;
  }
  template <class T>
  DPCG_INLINE void store(T *x, Of<T> value) const {
    *reinterpret_cast<typename Register<T, Width>::Unaligned *>(x + index) = value;
  }

 private:
  template <class T, std::size_t... Lane>
  static DPCG_INLINE Of<T> gather(const T *x, const Index *at, std::index_sequence<Lane...> /*lanes*/) {
    return Of<T>{x[at[Lane]]...};
  }
};

}  // namespace dpcg
