// A matrix in the order of a Numbering: colour by colour, in slices. If that follows lines, one band has the
// entries between neighbours in the order: those along the lines, and any at the seam of two colours.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

template <class Real>
class ColouredMatrix final : public SplitMatrix<Real> {
 public:
  explicit ColouredMatrix(Executor &exec) : Base(exec, false) {}

  /// The numbering is that of the source. Collective, together with ranks that store a BandedMatrix.
  void assign(const Rows &source, const std::shared_ptr<const Numbering> &numbering, const Weighting &weighting) {
    numbering_ = numbering;
    RowSample bands;
    if (numbering && numbering->has_lines()) bands.offsets = {-1, 0, 1};
    this->store(source, bands, weighting, Diagonal::Dominant);
  }

  /// The right-hand side of a backward sweep: r less the flux from other ranks, in `work` if there are any. Collective.
  const Real *less_boundary_flux(const Real *r, const Real *z, Real *work) const;

 private:
  using Base = SplitMatrix<Real>;
  using Base::band_, Base::exec_, Base::lower_, Base::numbering_, Base::upper_;

  bool fill_on_host(const RowWriter<Real> &rows) override;
  void fill_piece(RowWriter<Real> &writer, CsrView rows, Index begin, Index end, int colour);
};

}  // namespace dpcg
