// The system of a matrix whose rows are renumbered colour by colour.
#pragma once

#include "systems/coloured/coloured_matrix.hpp"
#include "systems/coloured/gauss_seidel.hpp"
#include "systems/coloured/line_gauss_seidel.hpp"
#include "systems/system.hpp"

namespace dpcg {

template <class Real>
struct ColouredSystem final : System<Real> {
  explicit ColouredSystem(Executor &exec) : matrix(exec) {}

  SplitMatrix<Real> &entries() override { return matrix; }
  std::unique_ptr<FirstLevel<Real>> make_smoother(int /*order*/, Span /*span*/) override {
    if (matrix.numbering()->has_lines()) return std::make_unique<LineGaussSeidel<Real>>(matrix);
    return std::make_unique<GaussSeidel<Real>>(matrix);
  }

  ColouredMatrix<Real> matrix;
};

}  // namespace dpcg
