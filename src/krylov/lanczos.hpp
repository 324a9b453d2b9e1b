// Eigenvalue estimates from the coefficients of CG.
#pragma once

#include <vector>

namespace dpcg {

class Lanczos {
 public:
  void clear() { *this = {}; }
  /// Adds a step with the direction z + beta p and the length alpha.
  void step(double alpha, double beta);
  /// The iteration has restarted, so later steps belong to another sequence.
  void close() { closed_ = !diagonal_.empty(); }
  /// Ascending.
  std::vector<double> eigenvalues() const;
  /// The inverse of the least of them; zero if there is none.
  double norm_of_inverse() const;

 private:
  std::vector<double> diagonal_, beside_;
  double last_alpha_ = 0;
  bool closed_ = false;
};

}  // namespace dpcg
