// The streaming part of a Galerkin product on blocks: see galerkin_by_bands.cpp.
#pragma once

#include "kernels/blocks.hpp"
#include "kernels/resistance.hpp"

namespace dpcg {

/// A pillar is the cells of a block that have the same x. Pillars are numbered along padded lines of blocks, so that
/// those in a pack have their cells side by side.
///
/// A row is regular if it has the label of its block, and each of its couplings in the bands stays within that or leads
/// through the face to the block before it. This adds up the regular rows of a pillar, and marks the others.
template <class Real>
struct SumPillars : PackedKernel<Real> {
  static constexpr int most_bands = 3, most_cells = 31;
  struct Band {
    const Real *value;  ///< null if there is no such band
    Index back;
    Index face;  ///< the bit of its axis in Tiling::Stretch::axes
    Index step;  ///< from the block behind that face
    Real *sum;
  };
  Tiling tiling;
  Band band[most_bands];
  Index widest;  ///< of the bands
  InnerResistance<Real> inner;
  const Real *row_sum;  ///< null for zeros, and then so is `grounded`
  Real *grounded;
  Index *irregular;  ///< a bit for each cell, in the order of Tiling::each_stretch()

  template <class At>
  DPCG_INLINE void operator()(At pillar, Lanes<At, Real> * /*sum*/) const {
    const Index width = Tiling::padded(tiling.line);
    const Index first_block = pillar.index / width * tiling.blocks[0];
    const Index x = pillar.index % width;
    const auto column = At{x}(tiling.column, 0);
    const auto block = first_block + (column >> 1);
    Terms<Lanes<At, Real>, Lanes<At, Index>> total{};
    const std::int64_t reach = std::int64_t{3} * widest;
    Index bit = 1;
    tiling.each_stretch(first_block, tiling.blocks[0], [&](Tiling::Stretch part) DPCG_LAMBDA {
      const auto cell = At{x}.indices();
      const auto is_there = (cell >= part.begin) & (cell < part.end);
      const At i{part.origin + x};
      prefetch(i);
      // Tests cost a device less than the registers for a second copy of the code.
      const bool is_far =
          !std::is_base_of_v<Row, At> && i.is_within(-reach, tiling.rows) && i.is_within(reach, tiling.rows);
      const auto terms = is_far ? terms_of(FarFromEnds<At>{i}, block, part.axes) : terms_near_ends(i, block, part.axes);
      const auto counts = is_there & (terms.irregular == 0);
      const Lanes<At, Real> none{};
      const auto share = At::template to<Real>(counts & 1);
      // After a loop over them, GCC would keep the terms in memory and clear them there.
      total.coupling[0] += share > 0 ? terms.coupling[0] : none;
      total.coupling[1] += share > 0 ? terms.coupling[1] : none;
      total.coupling[2] += share > 0 ? terms.coupling[2] : none;
      total.grounded += share > 0 ? terms.grounded : none;
      total.irregular |= (is_there & (terms.irregular != 0)) ? Lanes<At, Index>{} + bit : Lanes<At, Index>{};
      bit <<= 1;
    });
    for (int k = 0; k < most_bands; ++k)
      if (band[k].value != nullptr) pillar.store(band[k].sum, total.coupling[k]);
    if (row_sum != nullptr) pillar.store(grounded, total.grounded);
    pillar.store(irregular, total.irregular);
  }

 private:
  template <class Values, class Labels>
  struct Terms {
    Values coupling[most_bands], grounded;
    Labels irregular;
  };

  /// A position whose reads need no test.
  template <class At>
  struct FarFromEnds : At {
    template <class T>
    DPCG_INLINE Lanes<At, T> within(const T *x, std::int64_t shift, Index /*size*/, T /*outside*/ = T{}) const {
      return At::load(x + shift + this->index);
    }
  };

  /// The same cells of the next line of blocks, if those are three wide.
  template <class At>
  DPCG_INLINE void prefetch(At i) const {
    const std::ptrdiff_t next = i.index + std::ptrdiff_t{3} * tiling.line - prefetch_distance;
    At::prefetch(inner.label + next);
    At::prefetch(inner.inverse_diagonal + next);
    if (row_sum != nullptr) At::prefetch(row_sum + next);
    for (int k = 0; k < most_bands; ++k)
      if (band[k].value != nullptr) At::prefetch(band[k].value + next);
  }
  template <class At>
  DPCG_INLINE auto terms_near_ends(At i, Lanes<At, Index> block, Index inside) const {
    if (i.is_within(0, tiling.rows) && i.index >= widest) return terms_of(i, block, inside);
    Terms<Lanes<At, Real>, Lanes<At, Index>> terms{};
    terms.irregular += 1;
    return terms;
  }
  /// `inside` has the axes along which the row is not at a face.
  template <class At, class Labels>
  DPCG_INLINE auto terms_of(At i, Labels block, Index inside) const {
    const Labels no{};
    Terms<Lanes<At, Real>, Labels> terms{};
    const auto own = i(inner.label, 0);
    const auto add = [&](const Band &of, Lanes<At, Real> &coupling) DPCG_LAMBDA {
      if (of.value == nullptr) return;
      const auto a = i(of.value, 0);
      const auto other = At::template to<Index>(a != 0) != 0 ? i(inner.label, -of.back) : own;
      auto leaves = other != own ? no + 1 : no;
      if ((inside & of.face) == 0) {
        const auto through_face = ((own == block) & (other == block - of.step) & (other >= 0)) ? leaves : no;
        coupling = At::template to<Real>(through_face) * inner.coupling(i, of.back, a);
        leaves -= through_face;
      }
      terms.irregular |= leaves;
    };
    add(band[0], terms.coupling[0]);
    add(band[1], terms.coupling[1]);
    add(band[2], terms.coupling[2]);
    if (row_sum == nullptr) return terms;
    const auto sum = i(row_sum, 0);
    terms.grounded = inner.row_sum(i, sum);
    terms.irregular |= ((own != block) & (At::template to<Index>(sum != 0) != 0)) ? no + 1 : no;
    return terms;
  }
};

}  // namespace dpcg
