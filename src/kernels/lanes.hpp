// The vocabulary of kernel bodies.
//
// A kernel is a plain struct whose call operator handles one position: a `Row` on a device or at the end of a range,
// a `Pack` of consecutive rows in a CPU's vector registers. It derives from one of the three kinds below, which tell
// an executor how to run it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

// Bodies are always inlined, so that no copy built for one instruction set can be linked in place of another.
#ifdef __CUDACC__
#define DPCG_INLINE __host__ __device__ __forceinline__
#define DPCG_LAMBDA
#else
#define DPCG_INLINE inline __attribute__((always_inline))
#define DPCG_LAMBDA __attribute__((always_inline))
#endif

// Before a loop of a scalar kernel whose passes are independent, or share only the bits that they set in `mask`.
#ifdef __CUDACC__
#define DPCG_SIMD
#define DPCG_SIMD_SETTING(mask)
#else
#define DPCG_PRAGMA(words) _Pragma(#words)
#define DPCG_SIMD DPCG_PRAGMA(omp simd)
#define DPCG_SIMD_SETTING(mask) DPCG_PRAGMA(omp simd reduction(| : mask))
#endif

namespace dpcg {

/// An index within one rank. Offsets into storage are std::size_t.
using Index = std::int32_t;

/// The most sums that a kernel returns.
constexpr int most_sums = 3;

/// How many entries ahead of a stream a CPU prefetches.
constexpr Index prefetch_distance = 256;

/// No pack has more rows.
constexpr Index widest_pack = 16;

/// The least multiple of `unit` that is at least `count`.
DPCG_INLINE Index rounded_up(std::int64_t count, Index unit) {
  return static_cast<Index>((count + unit - 1) / unit * unit);
}

/// Two values of one row that are read together, or two registers of such.
template <class T>
struct Pair {
  T first, second;
};

/// One row.
struct Row {
  template <class T>
  using Of = T;
  Index index;

  template <class T>
  static DPCG_INLINE T load(const T *at) {
    return *at;
  }
  template <class T>
  static DPCG_INLINE T gather(const T *x, const Index *at) {
    return x[*at];
  }
  template <class T>
  static DPCG_INLINE Pair<T> gather_pairs(const Pair<T> *x, const Index *at) {
    return x[*at];
  }
  /// Calls visit(at[k], value[k]) for each row k.
  template <class T, class Visit>
  static DPCG_INLINE void scatter(const Index *at, T value, Visit visit) {
    visit(*at, value);
  }
  template <class T>
  static DPCG_INLINE void prefetch(const T * /*at*/) {}
  template <class To, class From>
  static DPCG_INLINE To to(From value) {
    return static_cast<To>(value);
  }
  DPCG_INLINE Index indices() const { return index; }
  /// x[index + shift]
  template <class T>
  DPCG_INLINE T operator()(const T *x, Index shift = 0) const {
    return x[index + shift];
  }
  /// Whether index + shift is in [0, size).
  DPCG_INLINE bool is_within(std::int64_t shift, Index size) const {
    return index + shift >= 0 && index + shift < size;
  }
  /// x[index + shift], or `outside` where that is not in [0, size).
  template <class T>
  DPCG_INLINE T within(const T *x, std::int64_t shift, Index size, T outside = T{}) const {
    return is_within(shift, size) ? x[index + shift] : outside;
  }
  template <class T>
  DPCG_INLINE void store(T *x, T value) const {
    x[index] = value;
  }
  template <class T>
  DPCG_INLINE Pair<T> load_pairs(const Pair<T> *x) const {
    return x[index];
  }
  template <class T>
  DPCG_INLINE void store_pairs(Pair<T> *x, T first, T second) const {
    x[index] = {first, second};
  }
  /// For a position in an ascending list of rows: calls visit(part of it, the rows of that part) for parts whose rows
  /// are consecutive.
  template <class Visit>
  DPCG_INLINE void each_run(const Index *list, Visit visit) const {
    visit(*this, Row{list[index]});
  }
  /// body(position, value), taken over parts of this position that are narrow enough for registers of doubles.
  template <class T, class Body>
  DPCG_INLINE T in_double(T value, Body body) const {
    return body(*this, value);
  }
};

/// One of `lanes` threads of a device that share the entries of a row: see SharingKernel.
struct RowShare : Row {
  int lane, lanes;
};

/// For a term of a row's sum that is not one of its entries.
template <class At, class Value>
DPCG_INLINE Value once(At /*i*/, Value term) {
  return term;
}
template <class Value>
DPCG_INLINE Value once(RowShare i, Value term) {
  return i.lane == 0 ? term : 0;
}

/// The value of type T at a position.
template <class At, class T>
using Lanes = typename At::template Of<T>;

template <class Value>
DPCG_INLINE Value magnitude_of(Value value) {
  return value < 0 ? -value : value;
}

template <class Value>
DPCG_INLINE Value larger_of(Value a, Value b) {
  return a > b ? a : b;
}

template <class Value>
DPCG_INLINE Value smaller_of(Value a, Value b) {
  return a < b ? a : b;
}

/// Its number. There must be one.
DPCG_INLINE int lowest_bit(std::uint64_t bits) {
#ifdef __CUDA_ARCH__
  return __ffsll(static_cast<long long>(bits)) - 1;
#else
  return __builtin_ctzll(bits);
#endif
}

/// Joins two parts of one of a kernel's sums: see Kernel::maxima.
template <class T>
DPCG_INLINE T joined(bool is_maximum, T a, T b) {
  return is_maximum ? larger_of(a, b) : a + b;
}

/// A coefficient that may depend on sums still in the executor's memory: factor * numerator / denominator.
struct Ratio {
  /// A plain number.
  constexpr Ratio(double constant = 1) : factor(constant) {}

  double factor;
  const double *numerator = nullptr, *denominator = nullptr;
  double least = 0, most = 0;  ///< bounds on the quotient, if they differ

  /// The quotient is zero unless the denominator is positive: a step that broke down changes nothing.
  DPCG_INLINE void resolve() {
    if (numerator == nullptr) return;
    double quotient = *denominator > 0 ? *numerator / *denominator : 0;
    if (least < most && quotient < least) quotient = least;
    if (least < most && quotient > most) quotient = most;
    factor *= quotient;
  }
};

enum class Kind { Packed, Scalar, Segmented };

template <Kind K, class SumType, int Sums, class LaneType = SumType>
struct Kernel {
  static constexpr Kind kind = K;
  static constexpr int sum_count = Sums;
  static constexpr int maxima = 0;  ///< the first so many sums are in fact the greatest of their terms and zero
  static constexpr bool shares_rows = false;
  using Sum = SumType;
  using Lane = LaneType;  ///< decides how many rows fill a register; wider sums are taken through in_double()

  /// Called on a private copy of the kernel before its first position.
  DPCG_INLINE void prepare() {}
};

/// `operator()(At i, Lanes<At, Real> *sum)`, for any kind of position.
template <class Real, int Sums = 0>
using PackedKernel = Kernel<Kind::Packed, Real, Sums>;

/// One that has `of_entries()` and `finish()` in the place of a call. A small level has too few rows to keep a device
/// busy, so several threads each take `of_entries()` of a RowShare there, and one finishes with their total.
template <class Self, class Real, int Sums = 0>
struct SharingKernel : PackedKernel<Real, Sums> {
  static constexpr bool shares_rows = true;

  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    const auto &self = static_cast<const Self &>(*this);
    self.finish(i, self.of_entries(i), sum);
  }
};

/// `operator()(Index i, double *sum)`, for irregular work.
template <int Sums = 0>
using ScalarKernel = Kernel<Kind::Scalar, double, Sums>;

/// `finish(i, s)` gets the sum s of `term(i, k)` over k in [`begin(i)`, `begin(i + 1)`).
template <class Real>
struct SegmentedKernel : Kernel<Kind::Segmented, Real, 0> {
  std::size_t terms;  ///< in all segments together, from which a device picks how many lanes share one
};

}  // namespace dpcg
