// Everything that set-up builds for one matrix: the operator, the first level, the space and the coarse solver.
#pragma once

#include "aggregation/geometry.hpp"
#include "first_level/foreign.hpp"
#include "hierarchy/regions.hpp"
#include "hierarchy/two_level.hpp"
#include "intake/device_rows.hpp"
#include "intake/intake.hpp"

namespace dpcg {

/// What to build.
struct Request {
  Mat amat = nullptr, pmat = nullptr;
  PC pc = nullptr;             ///< the first level
  NativePc *native = nullptr;  ///< its object, if it is one of this library's
  int series_order = -1;       ///< its order if it is the Neumann series, which is then built here instead
  const SpaceSettings *space = nullptr;
  Variant variant = Variant::Auto;
  bool linear = false;  ///< the result must be a fixed linear operator
  /// It is to be a PC: symmetric unless the variant says otherwise, and safe after NaN has passed through it.
  bool standalone = false;
  bool general = false;       ///< assume neither symmetry nor that small row sums are noise
  bool same_pattern = false;  ///< only values have changed since the last request
};

/// Thrown on all ranks by a method in single precision for a matrix or space that needs double.
struct NeedsDouble : std::exception {};

/// The method works on S = scale W A; see Symmetrisation. All calls are collective.
template <class Real>
class Method {
 public:
  Method(Executor &exec, bool standalone);

  void set_up(Request request);
  /// Completes the set-up once the PC is ready. Call it before each solve.
  void prepare(bool transposed);

  /// Looks again at what may change unnoticed: another PC, and an operator without entries. Returns whether it has.
  bool recalibrate();
  /// Whether the stored matrix has the products of `amat` as that is now.
  bool matches(Mat amat, bool transposed);
  /// Whether the stored matrix was a copy of `amat`, and is so no longer.
  bool is_stale(Mat amat, bool transposed) { return operator_is_source_ && !matches(amat, transposed); }

  TwoLevel<Real> &preconditioner() { return two_level_; }
  Operator<Real> &op() { return *op_; }
  const Domain &domain() const { return *domain_; }
  const Symmetrisation &symmetrisation() const { return symmetrisation_; }
  /// W in the executor's memory; null for ones.
  const double *weight() const { return symmetrisation_.weighted ? weight_.data() : nullptr; }
  /// D^-1 in the executor's memory. Without a stored matrix, prepare() estimates the norms of the rows in its place.
  const Real *inverse_diagonal() const { return stored_ ? matrix_.rows().inverse_diagonal : probed_inverse_.data(); }
  /// Null if no matrix had entries.
  const SplitMatrix<Real> *stored_matrix() const { return stored_ ? &matrix_ : nullptr; }
  /// The stored matrix if it is the operator, and not a stand-in for one without entries; else null.
  const SplitMatrix<Real> *stored_operator() const { return operator_is_source_ ? &matrix_ : nullptr; }
  bool has_held_rows() const { return operator_is_source_ && matrix_.has_held_rows(); }
  /// The greatest diagonal entry over the least conductance that ties any part of the domain to the rest, as the levels
  /// of the adaptive space know it. Rounding in the residual moves the level of that part by so much more.
  double softness() const;
  /// Whether CG can run on the operator. Known after prepare().
  bool is_symmetric() const { return symmetric_; }
  /// The regions of the stored matrix, which are found on first use.
  Regions<Real> &regions();
  /// The stored matrix with current values on the host; null if no matrix had entries.
  const SplitMatrix<Real> *host_matrix();
  /// The operator on the device, if it is there; else null.
  DeviceRows *device_rows() const { return operator_is_source_ ? device_rows_.get() : nullptr; }
  bool has_adaptive_space() const { return kind_ == SpaceKind::Auto; }
  bool has_exact_coarse_solve() const { return exact_coarse_; }
  bool has_foreign_first_level() const { return foreign_first_ != nullptr; }
  Index coarse_size() const { return coarse_size_; }

  /// Lines for -ksp_view.
  std::vector<std::string> describe() const;

 private:
  bool refresh(Mat source);
  void store(Mat source, bool general);
  void store_if_fit(const Request &request, Mat source);
  void connect(Crossing &crossing) const;
  void choose_operators(const Request &request, Mat source);
  void build_space(const Request &request, SpaceKind kind);
  std::unique_ptr<RowSource> galerkin_of_basis(const SpaceSettings &settings, SpaceKind kind);
  void label_rows(const SpaceSettings &settings, SpaceKind kind, Aggregates &aggregates);
  GridEvidence evidence() const;
  /// Whether kernels alone can bring the stored matrix up to date.
  bool is_plain() const { return !symmetrisation_.weighted && matrix_.symmetric() && !matrix_.hides_noise(); }

  Executor &exec_;
  SplitMatrix<Real> matrix_;
  Symmetrisation symmetrisation_;
  Mirrored<double> weight_;
  Mirrored<Real> probed_inverse_;
  Domain bare_domain_;
  const Domain *domain_ = nullptr;
  std::unique_ptr<DeviceRows> device_rows_;
  NeumannSeries<Real> series_;
  std::unique_ptr<Crossing> crossing_;
  std::unique_ptr<ForeignOperator<Real>> foreign_op_;
  std::unique_ptr<ForeignFirstLevel<Real>> foreign_first_;
  Operator<Real> *op_ = nullptr;
  AggregateSpace<Real> aggregate_space_;
  std::unique_ptr<MatrixSpace<Real>> matrix_space_;
  std::unique_ptr<CoarseSolver<Real>> coarse_;
  TwoLevel<Real> two_level_;
  std::unique_ptr<Regions<Real>> regions_;
  Buffer<Real> aggregated_diagonal_;  ///< D^-1 as it was when the aggregates were chosen

  SpaceKind kind_ = SpaceKind::None;
  Variant variant_ = Variant::Auto;
  std::optional<Geometry> geometry_;
  Index coarse_size_ = 0;
  bool stored_ = false, operator_is_source_ = false, exact_coarse_ = false, calibrated_ = false;
  bool host_is_stale_ = false, symmetric_ = true, standalone_;
  int set_ups_ = 0, refreshes_ = 0;
};

}  // namespace dpcg
