// Moves between the rows of a grid and its two colours, which have an array each.
#pragma once

#include <cmath>

#include "kernels/lanes.hpp"

namespace dpcg {

/// The grid, padded so that its lines and planes have an odd number of squares. Even squares are then red and odd ones
/// black, and square q has the place q / 2 in the array of its colour.
struct Board {
  Index line, lines_of_plane, shift, rows;  ///< as in Grid
  Index padded_line, padded_plane;
  Index first_square;           ///< 0 or 1
  Index squares;                ///< twice the places of a colour
  Index piece, pieces_of_line;  ///< each position of a kernel is so many cells of a line
  Index positions;

  /// Consecutive rows on consecutive squares.
  struct Run {
    Index row, square, count;
  };

  DPCG_INLINE Index square_of(Index row) const { return start_of((shift + row) / line) + (shift + row) % line; }
  DPCG_INLINE Run run(Index position) const {
    const Index number = position / pieces_of_line;
    const Index x = position % pieces_of_line * piece;
    const Index origin = number * line - shift;
    const Index begin = larger_of(origin + x, 0);
    const Index end = smaller_of(origin + smaller_of(x + piece, line), rows);
    return {begin, start_of(number) + begin - origin, larger_of(end - begin, 0)};
  }
  /// Calls visit_red(i, k) or visit_black(i, k) for each row i at a position, where k is its place.
  template <class Red, class Black>
  DPCG_INLINE void each_cell(Index position, Red visit_red, Black visit_black) const {
    Run rest = run(position);
    if (rest.count > 0 && rest.square % 2 == 1) {
      visit_black(rest.row, rest.square / 2);
      rest = {rest.row + 1, rest.square + 1, rest.count - 1};
    }
    const std::ptrdiff_t i = rest.row;
    const std::ptrdiff_t k = rest.square / 2;
    const std::ptrdiff_t pairs = rest.count / 2;
    DPCG_SIMD
    for (std::ptrdiff_t j = 0; j < pairs; ++j) {
      visit_red(i + 2 * j, k + j);
      visit_black(i + 2 * j + 1, k + j);
    }
    if (rest.count % 2 == 1) visit_red(i + 2 * pairs, k + pairs);
  }
  /// Calls visit(q) for the squares at a position that have no cell. With the cells, those of all positions fill the
  /// board.
  template <class Visit>
  DPCG_INLINE void each_padding(Index position, Visit visit) const {
    const Run cells = run(position);
    const Index begin = position > 0 ? start_of_position(position) : 0;
    const Index end = position + 1 < positions ? start_of_position(position + 1) : squares;
    const Index first_cell = cells.count > 0 ? cells.square : begin;
    for (Index q = begin; q < first_cell; ++q) visit(q);
    for (Index q = first_cell + cells.count; q < end; ++q) visit(q);
  }

 private:
  DPCG_INLINE Index start_of_position(Index position) const {
    return start_of(position / pieces_of_line) + position % pieces_of_line * piece;
  }
  DPCG_INLINE Index start_of(Index number_of_line) const {
    return first_square + number_of_line / lines_of_plane * padded_plane +
           number_of_line % lines_of_plane * padded_line;
  }
};

/// Deals factor x out to the colours, and gives their other places the value `padding`.
template <class To, class From>
struct Deal : ScalarKernel<> {
  Board board;
  From factor;
  const From *x;
  To padding;
  To *red, *black;
  DPCG_INLINE void operator()(Index position, double * /*sum*/) const {
    board.each_padding(position, [&](Index q) DPCG_LAMBDA {
      To *colour = q % 2 == 0 ? red : black;
      colour[q / 2] = padding;
    });
    board.each_cell(
        position, [&](std::ptrdiff_t i, std::ptrdiff_t k) DPCG_LAMBDA { red[k] = static_cast<To>(factor * x[i]); },
        [&](std::ptrdiff_t i, std::ptrdiff_t k) DPCG_LAMBDA { black[k] = static_cast<To>(factor * x[i]); });
  }
};

/// The reverse.
template <class Real>
struct Collect : ScalarKernel<> {
  Board board;
  const Real *red, *black;
  Real *x;
  DPCG_INLINE void operator()(Index position, double * /*sum*/) const {
    board.each_cell(
        position, [&](std::ptrdiff_t i, std::ptrdiff_t k) DPCG_LAMBDA { x[i] = red[k]; },
        [&](std::ptrdiff_t i, std::ptrdiff_t k) DPCG_LAMBDA { x[i] = black[k]; });
  }
};

/// x += unit c, where c is `black` in the black cells, and high + low + factor r / d in the red ones.
template <class Real>
struct AddColours : ScalarKernel<> {
  Board board;
  double unit, factor;
  const double *black, *r;
  const Real *high, *low, *red_inverse;
  double *x;
  DPCG_INLINE void operator()(Index position, double * /*sum*/) const {
    const auto add_red = [&](std::ptrdiff_t i, std::ptrdiff_t k) DPCG_LAMBDA {
      const double rest = low[k] + factor * r[i] * std::abs(red_inverse[k]);
      x[i] += unit * (high[k] + rest);
    };
    board.each_cell(position, add_red,
                    [&](std::ptrdiff_t i, std::ptrdiff_t k) DPCG_LAMBDA { x[i] += unit * black[k]; });
  }
};

}  // namespace dpcg
