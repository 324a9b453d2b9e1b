#include "systems/checkerboard/reduced_matrix.hpp"

#include "support/log.hpp"
#include "systems/checkerboard/twin_tiles.hpp"

namespace dpcg {

template <class Real>
ReducedMatrix<Real>::ReducedMatrix(Executor &exec) : exec_(exec), red_(exec), black_(exec), u_(exec), low_(exec) {}

template <class Real>
template <class To, class From>
void ReducedMatrix<Real>::deal(From factor, const From *x, To *red, To *black, To padding) const {
  Deal<To, From> kernel{};
  kernel.board = colours_.board;
  kernel.factor = factor;
  kernel.x = x;
  kernel.padding = padding;
  kernel.red = red;
  kernel.black = black;
  exec_.run_pieces(kernel, colours_.board.positions, colours_.board.piece);
}

/// Null `values` stand for zeros.
template <class Real>
void ReducedMatrix<Real>::store(const Real *values, Buffer<Real> &red, Buffer<Real> &black) const {
  if (values == nullptr) {
    domain().shape(red);
    domain().shape(black);
    return;
  }
  domain().frame(red);
  domain().frame(black);
  deal<Real, Real>(1, values, red, black);
}

template <class Real>
bool ReducedMatrix<Real>::assign(const SplitMatrix<Real> &matrix, Checkerboard colours) {
  const Logged logged(Event::Convert);
  relay_.reset();
  store_further(colours);
  const bool same_board = colours.has_places_of(colours_);
  colours_ = std::move(colours);
  for (Colour *colour : {&red_, &black_}) {
    if (!same_board || matrix.sealed()) colour->row_sum.clear();
    if (same_board) continue;
    colour->inverse.clear();
    for (Buffer<Real> &arm : colour->arm) arm.clear();
  }
  for (Buffer<Real> *of_reds : {&u_, &low_}) {
    if (!same_board) of_reds->clear();
    domain().shape(*of_reds);
  }

  const SplitRows<Real> a = matrix.rows();
  std::array<const Real *, 3> band{};
  for (int k = 0; k < a.bands; ++k) band[colours_.axis_of_band[k]] = a.band + k * a.stride;
  for (int axis = 0; axis < (colours_.flat ? 2 : 3); ++axis) store(band[axis], red_.arm[axis], black_.arm[axis]);
  if (!matrix.sealed()) store(a.row_sum, red_.row_sum, black_.row_sum);
  store(a.inverse_diagonal, red_.inverse, black_.inverse);
  NegateListed<Real> mark{};
  mark.row = red_.further.view().row;
  mark.x = red_.inverse;
  exec_.run(mark, red_.further.rows());
  for (Colour *colour : {&red_, &black_}) find_twins(rows_of(*colour), domain().size() / tile_places, colour->twin);
  if (Halo *of_reds = black_.further.halo();
      of_reds != nullptr && red_.further.halo() != nullptr && !exec_.shares_with_mpi())
    relay_.emplace(exec_, rows_of(red_), red_.further, *of_reds);
  return same_board;
}

template <class Real>
void ReducedMatrix<Real>::store_further(Checkerboard &found) {
  const auto place = [&](Index row) { return found.place_of(row); };
  red_.further.assign(found.domain.layout, std::exchange(found.further_of_red, {}), place);
  black_.further.assign(found.domain.layout, std::exchange(found.further_of_black, {}), place);
}

template <class Real>
void ReducedMatrix<Real>::restore_band(int k, Real *band) const {
  Collect<Real> kernel{};
  kernel.board = colours_.board;
  kernel.red = red_.arm[colours_.axis_of_band[k]];
  kernel.black = black_.arm[colours_.axis_of_band[k]];
  kernel.x = band;
  exec_.run_pieces(kernel, colours_.board.positions, colours_.board.piece);
}

template <class Real>
template <class T>
void ReducedMatrix<Real>::take_black(const T *x, T padding, Buffer<T> &result) const {
  Buffer<T> red(exec_);
  red.reserve(domain().size());
  result.reserve(domain().size());
  deal<T, T>(1, x, red, result, padding);
}

template <class Real>
void ReducedMatrix<Real>::black_labels(const Index *label, Buffer<Index> &result) const {
  take_black<Index>(label, -1, result);
}

template <class Real>
void ReducedMatrix<Real>::black_weights(const double *weight, Buffer<double> &result) const {
  take_black<double>(weight, 1, result);
}

/// The arm of a cell to the one after it is stored with that one.
template <class Real>
ColourRows<Real> ReducedMatrix<Real>::rows_of(const Colour &own) const {
  const bool is_black = &own == &black_;
  const Colour &other = is_black ? red_ : black_;
  ColourRows<Real> rows{};
  rows.flat = colours_.flat;
  for (int axis = 0; axis < (rows.flat ? 2 : 3); ++axis) {
    const Index ahead = colours_.step(axis) / 2 + (is_black ? 1 : 0);
    rows.arm[2 * axis] = own.arm[axis];
    rows.shift[2 * axis] = ahead - colours_.step(axis);
    rows.arm[2 * axis + 1] = other.arm[axis].data() + ahead;
    rows.shift[2 * axis + 1] = ahead;
  }
  rows.row_sum = own.row_sum;
  rows.inverse = own.inverse;
  rows.twin = own.twin;
  return rows;
}

template <class Real>
void ReducedMatrix<Real>::log_half_sweep(int flops_per_entry) const {
  exec_.log_flops((flops_per_entry * (colours_.flat ? 4.0 : 6.0) + 3) * domain().size());
}

/// It ends the exchange of z.
template <class Real>
template <class Value>
void ReducedMatrix<Real>::sweep_listed_reds(const Value *z, Real *low) {
  ListedRedSweep<Real, Value> kernel{};
  kernel.red = rows_of(red_);
  kernel.red.twin = nullptr;
  kernel.further = red_.further.view();
  kernel.z = z;
  kernel.ghost = red_.further.halo()->end();
  kernel.u = u_;
  kernel.low = low;
  exec_.run(kernel, red_.further.rows());
}

/// The red rows with further entries go first. They are the ones that other ranks wait for.
template <class Real>
void ReducedMatrix<Real>::exchange_for_reds(const Real *z, Real *low) {
  if (relay_ && low == nullptr) {
    relay_->send_blacks(z);
    sweep_listed_reds(z, low);
    relay_->send_reds();
    return;
  }
  if (Halo *of_blacks = red_.further.halo()) {
    of_blacks->begin(z);
    sweep_listed_reds(z, low);
  }
  if (Halo *of_reds = black_.further.halo()) of_reds->begin(u_.data(), low);
}

template <class Real>
void ReducedMatrix<Real>::sweep_reds(const Real *z) {
  exchange_for_reds(z, nullptr);
  RedSweep<Real> kernel{};
  kernel.colour = rows_of(red_);
  kernel.z = z;
  kernel.u = u_;
  exec_.sweep(kernel, domain().reach);
  log_half_sweep(2);
}

/// Of the rows that are not listed.
template <class Real>
template <class Value>
void ReducedMatrix<Real>::sweep_reds_exactly(const Value *z) {
  ExactRedSweep<Real, Value> kernel{};
  kernel.colour = rows_of(red_);
  kernel.z = z;
  kernel.u = u_;
  kernel.low = low_;
  exec_.sweep(kernel, domain().reach);
  log_half_sweep(5);
}

template <class Real>
void ReducedMatrix<Real>::product_with_overlap(const Real *z, const Real *r, const Real *w, Real *image, Sums sums) {
  exchange_for_reds(z, low_);
  sweep_reds_exactly(z);
  BlackProduct<Real> kernel{};
  kernel.colour = rows_of(black_);
  kernel.z = z;
  kernel.u = u_;
  kernel.low = low_;
  kernel.r = r;
  kernel.w = w;
  kernel.image = image;
  exec_.sweep(kernel, domain().reach, sums);
  black_.further.finish_flux(1, z, image, sums.at);
  log_half_sweep(6);
}

template <class Real>
void ReducedMatrix<Real>::residual(const Real *r, const Real *z, Real *t) {
  sweep_reds(z);
  BlackResidual<Real> kernel{};
  kernel.colour = rows_of(black_);
  kernel.r = r;
  kernel.z = z;
  kernel.u = u_;
  kernel.t = t;
  exec_.sweep(kernel, domain().reach);
  black_.further.finish_flux(-1, z, t, nullptr);
  log_half_sweep(3);
}

template <class Real>
void ReducedMatrix<Real>::relax(Real weight, const Real *r, Real *z) {
  sweep_reds(z);
  BlackSweep<Real> kernel{};
  kernel.colour = rows_of(black_);
  kernel.weight = weight;
  kernel.r = r;
  kernel.u = u_;
  kernel.z = z;
  exec_.sweep(kernel, domain().reach);
  log_half_sweep(2);
  if (black_.further.halo() == nullptr) return;
  BoundaryProduct<Real> further = black_.further.product(-weight, z);
  further.scale = black_.inverse;
  exec_.run(further, black_.further.rows());
}

template <class Real>
void ReducedMatrix<Real>::reduce(double factor, const double *r, Real *rhs, Sums sums) {
  deal<Real, double>(factor, r, u_, rhs);
  RedSource<Real> source{};
  source.inverse = red_.inverse;
  source.u = u_;
  exec_.sweep(source, domain().reach, sums);
  if (Halo *of_reds = black_.further.halo()) of_reds->begin(u_.data());
  BlackResidual<Real> kernel{};
  kernel.colour = rows_of(black_);
  kernel.r = rhs;
  kernel.u = u_;
  kernel.t = rhs;
  exec_.sweep(kernel, domain().reach);
  black_.further.finish_product(-1, rhs);
  log_half_sweep(3);
}

template <class Real>
void ReducedMatrix<Real>::expand(const double *black, double factor, const double *r, double unit, double *x) {
  if (Halo *of_blacks = red_.further.halo()) {
    of_blacks->begin(black);
    sweep_listed_reds(black, low_);
  }
  sweep_reds_exactly(black);
  AddColours<Real> kernel{};
  kernel.board = colours_.board;
  kernel.unit = unit;
  kernel.factor = factor;
  kernel.black = black;
  kernel.r = r;
  kernel.high = u_;
  kernel.low = low_;
  kernel.red_inverse = red_.inverse;
  kernel.x = x;
  exec_.run_pieces(kernel, colours_.board.positions, colours_.board.piece);
}

template class ReducedMatrix<float>;
template class ReducedMatrix<double>;

}  // namespace dpcg
