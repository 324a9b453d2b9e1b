// The system that is left of a checkerboard once its red cells are eliminated.
#pragma once

#include "systems/checkerboard/checkerboard.hpp"
#include "systems/checkerboard/red_relay.hpp"

namespace dpcg {

/// The Schur complement C = D_B - A_BR D_R^-1 A_RB, on vectors of the black cells. It is never formed: a product is a
/// sweep over the red cells and one over the black, which together cost as much as one product with A. Entries outside
/// the bands take an exchange before each, so C is the same on any number of ranks. All calls that do work are
/// collective.
template <class Real>
class ReducedMatrix final : public Operator<Real> {
 public:
  explicit ReducedMatrix(Executor &exec);

  /// Copies a network with its checkerboard. Returns whether the cells have kept their places; memory and halos then
  /// stay.
  bool assign(const SplitMatrix<Real> &matrix, Checkerboard colours);
  /// Writes band k of that matrix again.
  void restore_band(int k, Real *band) const;
  /// The labels of the black cells. Padding gets -1.
  void black_labels(const Index *label, Buffer<Index> &result) const;
  /// Their weights. Padding gets ones.
  void black_weights(const double *weight, Buffer<double> &result) const;
  const Checkerboard &checkerboard() const { return colours_; }
  /// Whether this rank's sweeps read rows from their twin tiles.
  bool has_twins() const { return red_.twin.size() > 0 && black_.twin.size() > 0; }
  /// D_B^-1
  const Real *inverse_diagonal() const { return black_.inverse; }
  Executor &executor() const { return exec_; }
  VectorOps<Real> vectors() const { return {exec_, domain().reach}; }

  const Domain &domain() const override { return colours_.domain; }
  /// It overwrites a third sum.
  void product(const Real *p, const Real *r, Real *w, Sums sums) override {
    product_with_overlap(p, r, nullptr, w, sums);
  }
  /// image = C z, with this rank's sums z.image, z.r and z.w.
  void product_with_overlap(const Real *z, const Real *r, const Real *w, Real *image, Sums sums);
  /// Only to the rounding of the greatest entry of z nearby.
  void residual(const Real *r, const Real *z, Real *t) override;
  /// z += weight D_B^-1 (r - C z)
  void relax(Real weight, const Real *r, Real *z);

  /// rhs = factor (r_B - A_BR D_R^-1 r_R), for an r on all rows. The sums are those of RedSource for factor r.
  void reduce(double factor, const double *r, Real *rhs, Sums sums);
  /// x += unit c, where c_B = `black` and c_R = D_R^-1 (factor r_R - A_RB c_B). Both x and r are on all rows.
  void expand(const double *black, double factor, const double *r, double unit, double *x);

 private:
  /// What a colour holds. Arm d of a cell leads to the cell before it along axis d.
  struct Colour {
    explicit Colour(Executor &exec)
        : arm{Buffer<Real>(exec), Buffer<Real>(exec), Buffer<Real>(exec)},
          row_sum(exec),
          inverse(exec),
          twin(exec),
          further(exec) {}
    std::array<Buffer<Real>, 3> arm;
    Buffer<Real> row_sum, inverse;
    Buffer<Index> twin;
    Boundary<Real> further;
  };

  template <class To, class From>
  void deal(From factor, const From *x, To *red, To *black, To padding = 0) const;
  template <class T>
  void take_black(const T *x, T padding, Buffer<T> &result) const;
  void store(const Real *values, Buffer<Real> &red, Buffer<Real> &black) const;
  void store_further(Checkerboard &found);
  ColourRows<Real> rows_of(const Colour &own) const;
  template <class Value>
  void sweep_listed_reds(const Value *z, Real *low);
  void exchange_for_reds(const Real *z, Real *low);
  void sweep_reds(const Real *z);
  template <class Value>
  void sweep_reds_exactly(const Value *z);
  void log_half_sweep(int flops_per_entry) const;

  Executor &exec_;
  Checkerboard colours_;
  Colour red_, black_;
  std::optional<RedRelay<Real>> relay_;
  Buffer<Real> u_, low_;  ///< the red cells' values, and what their rounding has left
};

}  // namespace dpcg
