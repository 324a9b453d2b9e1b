#include "convergence/best_iterate.hpp"

#include <cmath>
#include <limits>

namespace dpcg {

void BestIterate::begin(double norm) {
  norm_ = norm;
  guess_norm_ = norm;
  target_ = 0;
  has_saved_ = false;
  place_ = Place::Copied;
  zero_guess_ = system_.solution_is_zero();
  // A device is not to allocate in a later step.
  if (!exec_.on_host())
    for (Buffer<double> *kept : {&guess_, &saved_}) kept->reserve(system_.columns());
  if (zero_guess_) return;
  guess_.reserve(system_.columns());
  copy(system_.x().read(), guess_);
}

void BestIterate::end() {
  if (!exec_.on_host()) return;
  guess_.clear();
  saved_.clear();
}

void BestIterate::offer(double norm) {
  if (!is_as_good(norm)) return;
  norm_ = norm;
  place_ = Place::Current;
}

// No earlier estimate is worth more than the gap that has just come to light.
void BestIterate::corrected(double estimate, double norm) {
  norm_ = place_ == Place::Current ? norm : std::max(norm_, norm - estimate);
  offer(norm);
}

void BestIterate::arrange(const Arrangement &arrangement) {
  for (const Buffer<double> *kept : {&guess_, &saved_}) {
    const auto size = static_cast<Index>(kept->size());
    if (size == 0) continue;
    Buffer<double> given(exec_);
    given.reserve(size);
    system_.arrangement().to_given(exec_, size, given, *kept);
    arrangement.to_stored(exec_, size, *kept, given);
  }
}

void BestIterate::rescale(const double *unknowns) {
  for (const Buffer<double> *kept : {&guess_, &saved_})
    if (kept->size() > 0) system_.on_columns().divide(*kept, *kept, unknowns);
}

/// Null stands for zero.
void BestIterate::copy(const double *from, double *to) {
  if (from == nullptr) {
    exec_.zero(to, system_.columns() * sizeof(double));
  } else {
    system_.on_columns().copy(to, from);
  }
}

double BestIterate::residual_of(const double *x) {
  copy(x, system_.solution());
  if (x != guess()) system_.remove_null_space();
  return system_.residual();
}

double BestIterate::restore() {
  Buffer<double> last(exec_);
  last.reserve(system_.columns());
  copy(system_.x().read(), last);
  std::vector<const double *> candidates = {guess()};
  if (has_saved_) candidates.push_back(saved_);
  candidates.push_back(last);
  const double *best = guess();
  norm_ = std::numeric_limits<double>::infinity();
  for (const double *candidate : candidates)
    if (const double norm = residual_of(candidate); is_as_good(norm)) {
      best = candidate;
      norm_ = norm;
    }
  if (best != last.data()) norm_ = residual_of(best);
  place_ = Place::Current;
  return norm_;
}

double BestIterate::restore_guess() {
  norm_ = residual_of(guess());
  place_ = Place::Current;
  return norm_;
}

void BestIterate::start_again() {
  has_saved_ = false;
  restore_guess();
}

double BestIterate::restore_and_blend() {
  const Index rows = system_.rows();
  const Index columns = system_.columns();
  Buffer<double> last(exec_), change(exec_), best(exec_);
  last.reserve(columns);
  change.reserve(rows);
  copy(system_.x().read(), last);
  const double of_last = system_.residual();
  if (!std::isnormal(of_last)) return restore();
  system_.on_rows().scale(change, 1 / of_last, system_.r.read());
  const double of_best = restore();
  if (!(of_best < (1 - 1e-6) * of_last)) return of_best;

  // With d the change of the residual from the best to the last, the least is at r - (r.d / d.d) d.
  const Scalars scalars(exec_, system_.comm());
  system_.on_rows().add(change, -1 / of_last, system_.r.read());
  system_.on_rows().dots(scalars.into(0), change, change, system_.r.read());
  const Scalars::Values sums = scalars.read(0, 2);
  const double share = -sums[1] / of_last / sums[0];
  best.reserve(columns);
  copy(system_.x().read(), best);
  system_.on_columns().combine(last, share, last, 1 - share, best);
  const double blended = residual_of(last);
  return blended <= of_best ? blended : residual_of(best);
}

}  // namespace dpcg
