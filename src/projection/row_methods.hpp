// The row-projection iterations. Each finds a correction e with A e = b, for A with rows of the norm 1.
#pragma once

#include "exec/scalars.hpp"
#include "exec/vector_ops.hpp"
#include "matrix/general_matrix.hpp"

namespace dpcg {

enum class RowKind { Cgnr, Kaczmarz, Cimmino, Cav, Cgmn, CarpCg };

struct RowSettings {
  RowKind kind = RowKind::Cgnr;
  double relaxation = 1;
  PetscInt blocks = 0;  ///< of each rank, for CARP-CG; zero for one for each thread or device tile
  bool random = false;
  PetscInt seed = 0;
};

/// The squares of norms after a step.
struct RowNorms {
  double residual = 0, weighted = 0;  ///< of r = b - A e, and of r with the weights
  double gradient = -1;               ///< of the gradient of the least-squares problem; negative if the method has none
  bool stuck = false;                 ///< the method cannot go on without a new start
};

/// All calls are collective.
template <class Real>
class RowMethod {
 public:
  /// `weight`, in the executor's memory, may be null.
  RowMethod(Executor &executor, const RowSource &rows, const Real *weight);
  virtual ~RowMethod() = default;

  /// Begins with e = 0, after the caller has written b.
  virtual void start() = 0;
  virtual RowNorms step() = 0;

  Executor &exec;
  Buffer<Real> b, e;

 protected:
  /// r = b - A e, and its norms in the first two slots.
  void update_residual();
  void sum_squares();
  /// For vectors like b.
  VectorOps<Real> on_rows() const { return {exec, rows_}; }
  /// For vectors like e.
  VectorOps<Real> on_columns() const { return {exec, columns_}; }

  GeneralMatrix<Real> matrix_;
  Scalars scalars_;
  Reach rows_, columns_;
  Buffer<Real> r_;
  const Real *weight_;
};

/// The method that the settings name.
template <class Real>
std::unique_ptr<RowMethod<Real>> make_row_method(Executor &exec, const RowSource &rows, const Real *weight,
                                                 const RowSettings &settings);

// The families, each in the file of its name.
template <class Real>
std::unique_ptr<RowMethod<Real>> make_cgnr(Executor &exec, const RowSource &rows, const Real *weight);
template <class Real>
std::unique_ptr<RowMethod<Real>> make_simultaneous(Executor &exec, const RowSource &rows, const Real *weight,
                                                   const RowSettings &settings);
template <class Real>
std::unique_ptr<RowMethod<Real>> make_kaczmarz(Executor &exec, const RowSource &rows, const Real *weight,
                                               const RowSettings &settings);
template <class Real>
std::unique_ptr<RowMethod<Real>> make_swept_cg(Executor &exec, const RowSource &rows, const Real *weight,
                                               const RowSettings &settings);

}  // namespace dpcg
