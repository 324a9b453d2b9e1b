// Consecutive rows in one vector register: the position that packed kernels get on a CPU. It has Row's interface.
#pragma once

#include <array>
#include <cstring>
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

/// A row beside the packs. Kernels then leave out what they do for a Row to hide the latency of a device.
struct LoneRow : Row {};

/// Two indices from one load, since a gather is bound by its loads.
class IndexPair {
 public:
  DPCG_INLINE explicit IndexPair(const Index *at) { std::memcpy(&both_, at, sizeof both_); }
  DPCG_INLINE std::int64_t first() const { return little_endian ? low() : high(); }
  DPCG_INLINE std::int64_t second() const { return little_endian ? high() : low(); }

 private:
  static constexpr bool little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
  DPCG_INLINE std::int64_t low() const { return static_cast<Index>(both_); }
  DPCG_INLINE std::int64_t high() const { return both_ >> 32; }
  std::int64_t both_ = 0;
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
    if constexpr (Width == 2) {
      const IndexPair pair(at);
      return Of<T>{x[pair.first()], x[pair.second()]};
    } else if constexpr (Width == 4) {
      const IndexPair low(at);
      const IndexPair high(at + 2);
      return Of<T>{x[low.first()], x[low.second()], x[high.first()], x[high.second()]};
    } else {
      // By halves, or the compiler loads all indices first, and runs out of registers.
      const auto low = Pack<Width / 2>::gather(x, at);
      const auto high = Pack<Width / 2>::gather(x, at + Width / 2);
      return joined<T>(low, high, std::make_index_sequence<Width / 2>());
    }
  }
  /// In single precision, one load fetches a pair.
  template <class T>
  static DPCG_INLINE Pair<Of<T>> gather_pairs(const Pair<T> *x, const Index *at) {
    return unzipped<T>(zipped_from(x, at), zipped_from(x, at + Width / 2), std::make_index_sequence<Width>());
  }
  template <class Vector, class Visit>
  static DPCG_INLINE void scatter(const Index *at, Vector value, Visit visit) {
#pragma GCC unroll 16
    for (int lane = 0; lane < Width; ++lane) visit(at[lane], value[lane]);
  }
  /// For a stream that has reached `at`. The processor's own prefetching stops at the end of each page.
  template <class T>
  static DPCG_INLINE void prefetch(const T *at) {
    __builtin_prefetch(at + prefetch_distance);
  }
  template <class To, class Vector>
  static DPCG_INLINE Of<To> to(Vector value) {
    if constexpr (sizeof(To) == sizeof(double) && sizeof(Of<To>) > sizeof value) {
      return widened<To>(value, std::make_index_sequence<Width>());
    } else {
      return __builtin_convertvector(value, Of<To>);
    }
  }
  DPCG_INLINE Of<Index> indices() const {
    return index + lanes(std::make_index_sequence<Width>());
  }
  template <class T>
  DPCG_INLINE Of<T> operator()(const T *x) const {
    prefetch_vector(x);
    return load(x + index);
  }
  template <class T>
  DPCG_INLINE Of<T> operator()(const T *x, Index shift) const {
    return load(x + shift + index);
  }
  DPCG_INLINE bool is_within(std::int64_t shift, Index size) const {
    return index + shift >= 0 && index + shift + Width <= size;
  }
  template <class T>
  DPCG_INLINE Of<T> within(const T *x, std::int64_t shift, Index size, T outside = T{}) const {
    if (__builtin_expect(is_within(shift, size), 1)) return load(x + shift + index);
    Of<T> value = Of<T>{} + outside;
    if (index + shift + Width <= 0 || index + shift >= size) return value;
    for (int lane = 0; lane < Width; ++lane) value[lane] = Row{index + lane}.within(x, shift, size, outside);
    return value;
  }
  template <class T>
  DPCG_INLINE void store(T *x, Of<T> value) const {
    *reinterpret_cast<typename Register<T, Width>::Unaligned *>(x + index) = value;
  }
  template <class T>
  DPCG_INLINE Pair<Of<T>> load_pairs(const Pair<T> *x) const {
    Of<T> low;
    Of<T> high;
    prefetch_vector(x);
    std::memcpy(&low, x + index, sizeof low);
    std::memcpy(&high, x + index + Width / 2, sizeof high);
    return unzipped<T>(low, high, std::make_index_sequence<Width>());
  }
  template <class T>
  DPCG_INLINE void store_pairs(Pair<T> *x, Of<T> first, Of<T> second) const {
    const Of<T> low = zipped<T, 0>(first, second, std::make_index_sequence<Width>());
    const Of<T> high = zipped<T, Width / 2>(first, second, std::make_index_sequence<Width>());
    prefetch_vector(x);
    std::memcpy(x + index, &low, sizeof low);
    std::memcpy(x + index + Width / 2, &high, sizeof high);
  }
  template <class Visit>
  DPCG_INLINE void each_run(const Index *list, Visit visit) const {
    if (list[index + Width - 1] - list[index] == Width - 1) {
      visit(*this, Pack{list[index]});
      return;
    }
#pragma GCC unroll 1
    for (Index b = index; b < index + Width; ++b) Row{b}.each_run(list, visit);
  }
  template <class T, class Body>
  DPCG_INLINE Of<T> in_double(Of<T> value, Body body) const {
    if constexpr (sizeof(T) == sizeof(double)) {
      return body(*this, value);
    } else {
      constexpr auto half = std::make_index_sequence<Width / 2>();
      const auto low = body(Pack<Width / 2>{index}, half_of<T, 0>(value, half));
      const auto high = body(Pack<Width / 2>{index + Width / 2}, half_of<T, Width / 2>(value, half));
      return joined<T>(low, high, half);
    }
  }
  template <class T, class Half>
  static DPCG_INLINE Of<T> joined(Half low, Half high) {
    return joined<T>(low, high, std::make_index_sequence<Width / 2>());
  }

 private:
  template <int>
  friend struct Pack;

  /// For a vector that is read row by row.
  template <class T>
  DPCG_INLINE void prefetch_vector(const T *x) const {
    constexpr int ahead = 128;
    __builtin_prefetch(x + index + ahead);
    if constexpr (Width * sizeof(T) > 64) __builtin_prefetch(x + index + ahead + Width / 2);
  }
  /// The Width / 2 pairs at these indices, one after the other.
  template <class T>
  static DPCG_INLINE Of<T> zipped_from(const Pair<T> *x, const Index *at) {
    if constexpr (Width == 2) {
      return load(&x[*at].first);
    } else if constexpr (Width == 4 && sizeof(Pair<T>) == sizeof(double)) {
      const IndexPair pair(at);
      double low = 0;
      double high = 0;
      std::memcpy(&low, x + pair.first(), sizeof low);
      std::memcpy(&high, x + pair.second(), sizeof high);
      return reinterpret_cast<Of<T>>(Register<double, 2>::Type{low, high});
    } else {
      const auto low = Pack<Width / 2>::zipped_from(x, at);
      const auto high = Pack<Width / 2>::zipped_from(x, at + Width / 4);
      return joined<T>(low, high, std::make_index_sequence<Width / 2>());
    }
  }
  template <class T, std::size_t... Lane>
  static DPCG_INLINE Pair<Of<T>> unzipped(Of<T> low, Of<T> high, std::index_sequence<Lane...> /*lanes*/) {
    return {picked<T, (2 * Lane)...>(low, high), picked<T, (2 * Lane + 1)...>(low, high)};
  }
  /// The pairs of the lanes from `From` on.
  template <class T, std::size_t From, std::size_t... Lane>
  static DPCG_INLINE Of<T> zipped(Of<T> first, Of<T> second, std::index_sequence<Lane...> /*lanes*/) {
    return picked<T, (From + Lane / 2 + Lane % 2 * Width)...>(first, second);
  }
  /// GCC makes one instruction of this, where it takes __builtin_convertvector() through memory in halves.
  template <class To, class Vector, std::size_t... Lane>
  static DPCG_INLINE Of<To> widened(Vector value, std::index_sequence<Lane...> /*lanes*/) {
    return Of<To>{static_cast<To>(value[Lane])...};
  }
  template <std::size_t... Lane>
  static DPCG_INLINE Of<Index> lanes(std::index_sequence<Lane...> /*lanes*/) {
    return Of<Index>{static_cast<Index>(Lane)...};
  }
  template <class T, std::size_t From, std::size_t... Lane>
  static DPCG_INLINE auto half_of(Of<T> value, std::index_sequence<Lane...> /*lanes*/) {
    return Pack<Width / 2>::template picked<T, (From + Lane)...>(value, value);
  }
  template <class T, class Half, std::size_t... Lane>
  static DPCG_INLINE Of<T> joined(Half low, Half high, std::index_sequence<Lane...> /*lanes*/) {
    return picked<T, Lane..., (Lane + Width / 2)...>(low, high);
  }
  /// These lanes of the two registers, counted through both.
  template <class T, std::size_t... Lane, class Vector>
  static DPCG_INLINE Of<T> picked(Vector low, Vector high) {
#if __has_builtin(__builtin_shufflevector)
    return __builtin_shufflevector(low, high, Lane...);
#else
    constexpr std::size_t count = sizeof low / sizeof(T);
    return Of<T>{(Lane < count ? low : high)[Lane % count]...};
#endif
  }
};

}  // namespace dpcg
