// What a Plan needs to know of the matrix.
#pragma once

#include <petscsystypes.h>

namespace dpcg {

/// They come to light in the order of the groups below, and some take a pass over the matrix. Each starts as the
/// fastest method would have it, so a set-up looks only for those that its plan so far relies on. No fact changes what
/// had to be decided before it could be known. All ranks have the same, but where it says "this rank".
struct Facts {
  // Before the matrix is read.
  bool has_entries = true;      ///< the operator has
  bool has_system = true;       ///< it has, or the preconditioning matrix stands in for it
  bool is_matrix_of_pc = true;  ///< that system is the preconditioning matrix
  bool is_on_host = true;       ///< the executor is
  bool sets_up_by_kernels = false;

  // From the survey.
  bool is_symmetric = true;  ///< as it stands, or once its rows are weighted
  bool is_weighted = false;
  bool has_scaled_unknowns = false;
  bool has_drift = false;      ///< which explains any negative row sums
  bool has_wild_rows = false;  ///< some are far from dominant
  bool suits_single = true;
  bool suits_diagonals = true;  ///< on this rank
  double banded_share = 0;      ///< of all rows, those on ranks that have bands and suit them; zero on one rank

  // From the colouring.
  bool is_tree_like = false;    ///< the graph of the matrix has few loops
  bool has_lines = false;       ///< most rows of this rank are in lines
  bool has_few_colours = true;  ///< on this rank
  bool any_rank_is_coloured = false;

  // From the stored matrix.
  bool hides_noise = false;  ///< in its row sums
  bool any_rank_has_grid = true;
  bool is_network = true;
  bool is_checkerboard = true;

  // Once the space is made.
  PetscInt vectors = 0;
  double remote_weight = 0;  ///< see remote_weight()

  // Before each solve.
  bool seems_symmetric = true;  ///< an operator without entries does, when it is probed
};

}  // namespace dpcg
