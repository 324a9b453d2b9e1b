// Compiled once for each instruction set, with DPCG_REGISTER_BYTES and the matching compiler flags.
#include "cpu/loops.hpp"

#include "cpu/pack.hpp"
#include "kernels/catalogue.hpp"

namespace dpcg {
namespace {

/// Whether a kernel sweeps one colour of a checkerboard, and so goes by tiles.
template <class K, class = void>
constexpr bool sweeps_colour = false;
template <class K>
constexpr bool sweeps_colour<K, std::void_t<decltype(K::colour)>> = true;

/// The packs of a tile share the search for its twin, and the prefetches.
template <int Width, class K, class Sum>
DPCG_INLINE void run_tile(const K &kernel, Index tile, Sum *sum) {
  constexpr int places_of_cache_line = 64 / sizeof(*kernel.colour.inverse);
  for (Index k = 0; k < tile_places; k += places_of_cache_line) kernel.colour.prefetch(Pack<Width>{tile + k});
  const Index twin = tile - kernel.colour.twin_distance(tile);
#pragma GCC unroll 4
  for (Index k = 0; k < tile_places; k += Width) kernel(InTile<Pack<Width>>{{tile + k}, {twin + k}}, sum);
}

template <class K>
DPCG_INLINE void run_packed(const K &kernel, Index begin, Index end, double *sums) {
  using Sum = typename K::Sum;
  constexpr int sum_width = DPCG_REGISTER_BYTES / sizeof(Sum);
  constexpr int width = DPCG_REGISTER_BYTES / sizeof(typename K::Lane);
  // Packs start at multiples of their width, so that none straddles two slices.
  constexpr int step = sweeps_colour<K> ? tile_places : width;
  const Index aligned = (begin + step - 1) / step * step;
  const Index first = aligned < end ? aligned : end;
  const Index last = first + (end - first) / step * step;
  Sum row_sum[most_sums] = {};
  Lanes<Pack<sum_width>, Sum> pack_sum[most_sums] = {};
  for (Index i = begin; i < first; ++i) kernel(LoneRow{{i}}, row_sum);
  for (Index i = first; i < last; i += step) {
    if constexpr (sweeps_colour<K>) {
      run_tile<width>(kernel, i, pack_sum);
    } else {
      kernel(Pack<width>{i}, pack_sum);
    }
  }
  for (Index i = last; i < end; ++i) kernel(LoneRow{{i}}, row_sum);
  for (int s = 0; s < K::sum_count; ++s) {
    double total = row_sum[s];
    for (int lane = 0; lane < sum_width; ++lane) total = joined<double>(s < K::maxima, total, pack_sum[s][lane]);
    sums[s] = joined(s < K::maxima, sums[s], total);
  }
}

/// With the number of bands known, the compiler unrolls them and keeps their addresses in registers. There are 2, 3 and
/// 13 for stencils of 5, 7 and 27 points.
template <int Count, bool Sliced, class K>
__attribute__((noinline)) void run_stencil(const K &general, Index begin, Index end, double *sums) {
  Index offset[Count];
  for (int k = 0; k < Count; ++k) offset[k] = general.a.offset[k];
  K kernel = general;
  kernel.a.bands = Count;
  kernel.a.offset = offset;
  if constexpr (!Sliced) {
    kernel.a.lower.start = nullptr;
    kernel.a.upper.start = nullptr;
  }
  run_packed(kernel, begin, end, sums);
}

/// `sliced` says whether these rows have entries beside the bands.
template <int Count, class K>
DPCG_INLINE void run_bands(const K &kernel, bool sliced, Index begin, Index end, double *sums) {
  if (sliced) {
    run_stencil<Count, true>(kernel, begin, end, sums);
  } else {
    run_stencil<Count, false>(kernel, begin, end, sums);
  }
}

/// With the number of arms known, their loop has no branch.
template <bool Flat, class K>
__attribute__((noinline)) void run_colour(const K &general, Index begin, Index end, double *sums) {
  K kernel = general;
  kernel.colour.flat = Flat;
  run_packed(kernel, begin, end, sums);
}

template <class K, class = void>
constexpr bool reads_split_rows = false;
template <class K>
constexpr bool reads_split_rows<K, std::void_t<decltype(K::a.bands)>> = true;

template <class K>
DPCG_INLINE void run_segments(const K &kernel, Index begin, Index end) {
  for (Index i = begin; i < end; ++i) {
    // Four partial sums hide the latency of an addition.
    typename K::Sum a = 0, b = 0, c = 0, d = 0;
    std::size_t k = kernel.begin(i);
    const std::size_t last = kernel.begin(i + 1);
    for (; k + 4 <= last; k += 4) {
      a += kernel.term(i, k);
      b += kernel.term(i, k + 1);
      c += kernel.term(i, k + 2);
      d += kernel.term(i, k + 3);
    }
    for (; k < last; ++k) a += kernel.term(i, k);
    kernel.finish(i, (a + b) + (c + d));
  }
}

/// Its terms lie side by side, so they fill registers.
template <class Real>
DPCG_INLINE void run_segments(const DenseProduct<Real> &kernel, Index begin, Index end) {
  constexpr int width = DPCG_REGISTER_BYTES / sizeof(double);
  using At = Pack<width>;
  const Index packed = kernel.size / width * width;
  for (Index i = begin; i < end; ++i) {
    const std::size_t first = kernel.begin(i);
    Lanes<At, double> sums{};
    for (Index j = 0; j < packed; j += width)
      sums += At::load(kernel.value + first + j) * At::template to<double>(At::load(kernel.x + j));
    double sum = 0;
    for (Index j = packed; j < kernel.size; ++j) sum += kernel.term(i, first + j);
    for (int lane = 0; lane < width; ++lane) sum += sums[lane];
    kernel.finish(i, sum);
  }
}

template <class K>
DPCG_INLINE void run_general(const K &stored, Index begin, Index end, [[maybe_unused]] double *sums) {
  K kernel = stored;
  kernel.prepare();
  if constexpr (K::kind == Kind::Packed) {
    run_packed(kernel, begin, end, sums);
  } else if constexpr (K::kind == Kind::Segmented) {
    run_segments(kernel, begin, end);
  } else {
    for (Index i = begin; i < end; ++i) kernel(i, sums);
  }
}

template <class K>
void loop(const void *body, Index begin, Index end, double *sums) {
  const K &stored = *static_cast<const K *>(body);
  if constexpr (reads_split_rows<K>) {
    const bool sliced = begin < end && !(stored.a.lower.empty(begin, end) && stored.a.upper.empty(begin, end));
    if (stored.a.bands == 3) {
      run_bands<3>(stored, sliced, begin, end, sums);
      return;
    }
    if (stored.a.bands == 13 && !sliced) {
      run_stencil<13, false>(stored, begin, end, sums);
      return;
    }
    if (stored.a.bands == 2) {
      run_bands<2>(stored, sliced, begin, end, sums);
      return;
    }
  }
  if constexpr (!sweeps_colour<K>) {
    run_general(stored, begin, end, sums);
  } else if (stored.colour.flat) {
    run_colour<true>(stored, begin, end, sums);
  } else {
    run_colour<false>(stored, begin, end, sums);
  }
}

template <class... Kernels>
const Loop *table_of(KernelList<Kernels...> /*list*/) {
  static constexpr Loop table[] = {loop<Kernels>...};
  return table;
}

}  // namespace

#ifdef DPCG_PORTABLE_WIDE_LOOPS
const Loop *portable_wide_loops() {
#else
template <>
const Loop *loop_table<DPCG_REGISTER_BYTES>() {
#endif
  return table_of(std::conditional_t<DPCG_REGISTER_BYTES == 16, Catalogue, VectorisedKernels>());
}

}  // namespace dpcg
