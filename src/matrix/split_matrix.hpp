// The solver's own copy of a square matrix, split into its triangles and its row sums: see SplitRows for the form.
#pragma once

#include "matrix/grid.hpp"
#include "matrix/operator.hpp"
#include "matrix/row_writer.hpp"
#include "matrix/source_map.hpp"
#include "matrix/storage.hpp"
#include "rows/numbering.hpp"
#include "rows/row_sample.hpp"

namespace dpcg {

/// What D is in the Neumann series.
enum class Diagonal {
  Exact,     ///< the diagonal of the matrix
  Dominant,  ///< raised where a row is not diagonally dominant, so that the series is a convergent smoother
};

/// All that reads it. A BandedMatrix or a ColouredMatrix stores the rows, and keeps its memory and its halo for the
/// next ones if they still fit.
template <class Real>
class SplitMatrix : public Operator<Real> {
 public:
  /// Takes new values through a SourceMap, for the weighting that it was stored with. Returns false if they do not fit;
  /// it must then be stored anew. Collective.
  bool refill(const RowSource &source, const Weighting &weighting);

  /// Finds whether all rows sum to zero. Sums that are only the rounding of printed or single-precision entries make a
  /// singular matrix slightly indefinite; `hide_noise` hides them from everything but product(). Collective.
  void classify_row_sums(bool hide_noise);

  /// Whether it is a network of conductances: symmetric, with no positive entry off the diagonal and no negative row
  /// sum. D is then the diagonal. Collective.
  bool is_network() const;

  const Domain &domain() const override { return domain_; }
  void product(const Real *p, const Real *r, Real *w, Sums sums) override;
  void residual(const Real *r, const Real *z, Real *t) override;

  Executor &executor() const { return exec_; }
  VectorOps<Real> vectors() const { return {exec_, domain_.reach}; }
  bool symmetric() const { return symmetric_; }
  /// Whether classify_row_sums() has found the constants in the null space.
  bool sealed() const { return sealed_; }
  /// Whether it has found rows that hold a value by themselves.
  bool has_held_rows() const { return has_held_rows_; }
  /// Whether any sum is too far below zero for noise.
  bool has_negative_sums() const { return has_negative_sums_; }
  bool hides_noise() const { return noisy_; }
  Index size() const { return domain_.size(); }
  const Communicator &comm() const { return domain_.layout.comm(); }
  bool has_bands() const { return band_.size() == stride_ * offsets_.size(); }
  SplitRows<Real> rows(Side side = Side::Executor) const;
  // These are there even if a BandedMatrix has dropped its bands.
  /// Null if it is sealed.
  const Real *row_sum() const { return sealed_ ? nullptr : row_sum_.data(); }
  const Real *inverse_diagonal(Side side = Side::Executor) const { return inverse_diagonal_.on(side); }
  Slices<Real> lower_slices(Side side) const { return lower_.view(side); }
  const Boundary<Real> &boundary() const { return boundary_; }
  /// Null if the rows are stored as they were given.
  const Numbering *numbering() const { return numbering_.get(); }
  /// Its rows fall into windows of rows that are near each other, with or without a numbering.
  Windows windows(Side side) const {
    return numbering_ ? numbering_->windows(side) : Windows{windows_of(size()), window_rows, size()};
  }
  const std::vector<Index> &offsets() const { return offsets_; }
  const std::optional<Grid> &grid() const { return grid_; }
  /// The stored entries of one triangle of this rank's block: whole bands, and slices without padding.
  double triangle_entries() const { return static_cast<double>(offsets_.size()) * size() + sliced_entries(); }
  double sliced_entries() const { return static_cast<double>(lower_.entries()); }
  /// The greatest entry of D^-1 on this rank.
  double greatest_inverse() const;
  /// The diagonal, on the host.
  std::vector<double> diagonal() const;
  /// A copy on the host, with row sums on its diagonal. The matrix must have no numbering. Collective.
  std::unique_ptr<RowSource> to_rows() const;
  /// For writing new values into it in the executor's memory, if it is a Galerkin product.
  GalerkinTarget<Real> as_target();
  /// For that, too: takes the entries in other ranks' columns from a source that fits the boundary.
  void refresh_boundary(const Rows &source) { boundary_.assign(source); }

 protected:
  /// With `strips`, sweeps may multiply stale entries of work vectors by zero: only for callers that keep out NaN.
  SplitMatrix(Executor &exec, bool strips);

  /// Kernels store resident rows, which can have no weights and no fixed rows. Collective.
  void store(const Rows &source, const RowSample &sample, const Weighting &weighting, Diagonal diagonal);
  /// Fills what reserve_on_host() has made room for, and the slices. Returns whether all rows of this rank are mild.
  virtual bool fill_on_host(const RowWriter<Real> &rows) = 0;

  // The stages of store().
  void shape(const Layout &layout, const RowSample &sample, bool both_triangles);
  std::vector<double> store_boundary(const Rows &source, const Weighting &weighting);
  void reserve_on_host();
  void publish();
  void find_geometry(bool seeks_grid);

  Executor &exec_;
  bool strips_, symmetric_ = true, sealed_ = false, has_held_rows_ = false, has_negative_sums_ = false, noisy_ = false;
  bool known_network_ = false;
  Domain domain_;
  std::shared_ptr<const Numbering> numbering_;
  std::vector<Index> offsets_;
  std::optional<Grid> grid_;
  std::size_t stride_ = 0;
  Mirrored<Index> offset_;
  Mirrored<Real> band_, row_sum_;
  Mirrored<Real> upper_band_, noisy_row_sum_, inverse_diagonal_;
  SliceStorage<Real> lower_, upper_;
  Boundary<Real> boundary_;

 private:
  bool store_by_kernels(const ResidentRows &source, double scale, Diagonal diagonal);
  bool store_on_host(const RowSource &source, const Weighting &weighting, Diagonal diagonal,
                     const std::vector<double> &fixed_ghost);
  DiagonalWriter<Real> diagonal_writer(Side side, bool given_row_sums, Diagonal diagonal);
  void damp_in_scaled_form();
  bool crosses_edges(const Grid &grid) const;
  template <class Kernel>
  void sweep_with_ghosts(const Kernel &kernel, const Real *x, Sums sums);

  std::optional<SourceMap<Real>> source_map_;  ///< once it has been refilled
};

}  // namespace dpcg
