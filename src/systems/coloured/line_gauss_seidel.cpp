#include "systems/coloured/line_gauss_seidel.hpp"

#include "matrix/leaks.hpp"

namespace dpcg {

template <class Real>
LineGaussSeidel<Real>::LineGaussSeidel(ColouredMatrix<Real> &matrix)
    : FirstLevel<Real>(matrix.executor(), matrix), matrix_(matrix), numbering_(*matrix.numbering()), inverse_(exec_) {
  refresh();
}

template <class Real>
void LineGaussSeidel<Real>::refresh() {
  inverse_.reserve(matrix_.size());
  find_leaks(matrix_, inverse_.data());
  FactorLines<Real> factor{};
  factor.run_start = numbering_.run_start.data();
  factor.band = matrix_.rows().band;
  factor.inverse = inverse_;
  exec_.run_pieces(factor, numbering_.first_run.back(), numbering_.rows_of_run());
}

template <class Real>
template <class Kernel>
void LineGaussSeidel<Real>::run_colour(const Kernel &kernel, int colour) {
  const Levels colours = numbering_.levels();
  exec_.run_levels(kernel, {1, colours.host_start + colour, colours.start + colour}, false);
}

/// On the first runs of a colour.
template <class Real>
template <bool Add>
void LineGaussSeidel<Real>::solve_lines(int colour, Index runs, Real *y, Real *z) {
  SolveLines<Real, Add> kernel{};
  kernel.run_start = numbering_.run_start.data() + numbering_.first_run[colour];
  kernel.band = matrix_.rows().band;
  kernel.inverse = inverse_;
  kernel.y = y;
  kernel.z = z;
  exec_.run_pieces(kernel, runs, numbering_.rows_of_run());
}

/// The first colour has no L, and so reads nothing of z. One of single rows needs the band only at its seam.
template <class Real>
void LineGaussSeidel<Real>::apply(const Real *r, Real *z) {
  VectorOps<Real>(exec_, numbering_.colour_start.host()[1]).multiply(z, inverse_, r);
  LowerTerm<Real> forward{};
  forward.a = matrix_.rows();
  forward.a.bands = 0;
  forward.a.inverse_diagonal = inverse_;
  forward.r = r;
  forward.x = z;
  forward.y = z;
  for (int colour = 0; colour < numbering_.colours(); ++colour) {
    if (colour > 0) run_colour(forward, colour);
    solve_lines<false>(colour, has_lines(colour) ? runs_of(colour) : 1, z, nullptr);
  }
  exec_.log_flops(2 * matrix_.sliced_entries() + 7.0 * matrix_.size());
}

template <class Real>
void LineGaussSeidel<Real>::postsmooth(const Real *r, Real *z, const Real *w, Sums sums) {
  ResidualOverPivots<Real> backward{};
  backward.a = matrix_.rows();
  backward.inverse = inverse_;
  backward.r = matrix_.less_boundary_flux(r, z, work_);
  backward.z = z;
  backward.y = work_;
  for (int colour = numbering_.colours() - 1; colour >= 0; --colour) {
    run_colour(backward, colour);
    solve_lines<true>(colour, runs_of(colour), work_, z);
  }
  if (sums.at != nullptr) matrix_.vectors().dot(sums, z, w);
  exec_.log_flops(6 * matrix_.triangle_entries() + 10.0 * matrix_.size());
}

template class LineGaussSeidel<float>;
template class LineGaussSeidel<double>;

}  // namespace dpcg
