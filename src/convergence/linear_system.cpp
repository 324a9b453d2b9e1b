#include "convergence/linear_system.hpp"

#include <petsc/private/matimpl.h>

#include <cmath>

#include "intake/mat_rows.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Only then can kernels do the work of MatNullSpaceRemove(). No call tells whether it has a function of the user's.
bool is_only_constants(MatNullSpace null) {
  return null->has_cnst == PETSC_TRUE && null->n == 0 && null->remove == nullptr;
}

}  // namespace

LinearSystem::LinearSystem(Executor &exec, Mat matrix)
    : b(exec),
      r(exec),
      exec_(exec),
      x_(exec),
      matrix_(Owned<Mat>::share(matrix)),
      comm_(comm_of(matrix)),
      scalars_(exec, comm_) {}

void LinearSystem::arrange(const Arrangement &arrangement) {
  for (PermutedVec *vector : {&b, &x(), &r}) vector->arrange(arrangement);
  arrangement_ = arrangement;
}

void LinearSystem::attach(Vec rhs, Vec solution, bool solution_is_zero, bool transposed, NormType norm_type) {
  PetscInt size = 0;
  check(VecGetLocalSize(rhs, &size));
  if (r.vec_to_overwrite() == nullptr || comm_.any(size != size_)) r.attach(duplicate(rhs));
  size_ = static_cast<Index>(size);
  b.attach(rhs);
  x_.attach(solution);
  zero_ = solution_is_zero;
  transposed_ = transposed;
  norm_type_ = norm_type;
  use(nullptr);
  // PETSc's transposed product with this type is wrong unless the rank's rows fill whole slices.
  compensates_ = transposed && has_type(matrix_.get(), {MATSEQSELL, MATMPISELL});
  ignores_null_space_ = false;
  mean_level_ = 0;
  level_.reset();
  any_rank_may_look_.reset();
  check(VecGetLocalSize(solution, &size));
  columns_ = static_cast<Index>(size);
  if (zero_ && !x_.in_place()) exec_.zero(x_.overwrite(), columns_ * sizeof(double));  // spares a transfer
}

void LinearSystem::end_solve() {
  accurate_.reset();
  deferred_ = nullptr;
}

PermutedVec &LinearSystem::x() {
  settle();
  return x_;
}

double *LinearSystem::solution() {
  settle();
  return solution_so_far();
}

double *LinearSystem::solution_so_far() {
  zero_ = false;
  return x_.modify();
}

void LinearSystem::defer(std::function<void(double *)> add) {
  zero_ = false;
  deferred_ = std::move(add);
}

void LinearSystem::settle() {
  if (deferred_) std::exchange(deferred_, nullptr)(solution_so_far());
}

/// A monitor may be on one rank alone, and entries that have migrated come back only if all ranks ask.
void LinearSystem::show_solution(bool may_look) {
  if (arrangement_.migration) {
    if (!any_rank_may_look_) any_rank_may_look_ = comm_.any(may_look);
    may_look = *any_rank_may_look_;
  }
  if (may_look && (x_.is_shared() || arrangement_.migration)) {
    x().vec();
  } else if (x_.in_place()) {
    x_.vec();
  }
}

/// PETSc's own product is preferred wherever it moves nothing.
void LinearSystem::use(DeviceRows *device_rows, bool is_current) {
  const bool saves_transfers = device_rows != nullptr && (device_rows->is_copy() || comm_.any(!x_.is_shared()));
  device_rows_ = saves_transfers && !transposed_ ? device_rows : nullptr;
  rows_are_current_ = is_current;
  resident_ = device_rows != nullptr && !transposed_ ? device_rows->rows() : nullptr;
  accurate_.reset();
}

bool LinearSystem::compensate() {
  return has_entries(matrix_) && !std::exchange(compensates_, true);
}

double LinearSystem::sum_over_difference(const double *from, const double *ax, double *result, double scale) {
  Subtract kernel{};
  kernel.b = from;
  kernel.ax = ax;
  kernel.r = result;
  kernel.scale = scale;
  kernel.one_norm = has_one_norm();
  exec_.run(kernel, size_, scalars_.into(0));
  return scalars_.read(0, 1)[0];
}

double LinearSystem::subtract(const double *from, const double *ax, double *result) {
  constexpr double safe = 1e250, rescue = 1e200;
  const double sum = sum_over_difference(from, ax, result, 1);
  exec_.log_flops(3.0 * size_);
  if (has_one_norm()) return sum;
  if (std::isnan(sum) || (sum > 1 / safe && sum < safe)) return std::sqrt(sum);
  const double scale = sum < 1 ? rescue : 1 / rescue;
  return std::sqrt(sum_over_difference(result, nullptr, result, scale)) / scale;
}

double LinearSystem::norm(double *v) {
  return subtract(v, nullptr, v);
}

double LinearSystem::two_norm(double *v) {
  const NormType type = std::exchange(norm_type_, NORM_2);
  const double result = norm(v);
  norm_type_ = type;
  return result;
}

double LinearSystem::as_two_norm(double norm) const {
  if (!has_one_norm()) return norm;
  PetscInt rows = 0;
  check(MatGetSize(matrix_, &rows, nullptr));
  return norm / std::sqrt(static_cast<double>(rows));
}

void LinearSystem::multiply(Vec from, Vec to) const {
  check((transposed_ ? MatMultTranspose : MatMult)(matrix_, from, to));
}

double LinearSystem::load_rhs() {
  settle();
  return subtract(b.read_as_given(), nullptr, r.overwrite_as_given());
}

/// All that reads b works in the given order, so b needs no copy.
double LinearSystem::residual_of(PermutedVec &y) {
  settle();
  if (compensates_) {
    if (!accurate_ && resident_) accurate_ = std::make_unique<AccurateResidual>(exec_, resident_);
    if (!accurate_ && transposed_)
      accurate_ = std::make_unique<AccurateResidual>(exec_, dpcg::transposed(*open_rows(matrix_)));
    if (!accurate_) accurate_ = std::make_unique<AccurateResidual>(exec_, open_rows(matrix_));
    double *residual = r.overwrite_as_given();
    accurate_->compute(b.read_as_given(), y.read_as_given(), residual);
    return norm(residual);
  }
  if (device_rows_) {
    device_rows_->multiply(y.read_as_given(), r.overwrite_as_given());
  } else {
    multiply(y.vec(), r.vec_to_overwrite());
  }
  double *product = r.modify_as_given();
  return subtract(b.read_as_given(), product, product);
}

double LinearSystem::residual() {
  const Logged logged(Event::Residual);
  return zero_ ? load_rhs() : residual_of(x());
}

bool LinearSystem::confirms(double norm) {
  // The two products differ in the order of their sums, which shows where the residual is rounding.
  constexpr double same = 1.01;
  if (device_rows_ == nullptr || rows_are_current_ || zero_) return true;
  return norm_of(residual_by_mat_mult(), norm_type_) <= same * norm;
}

Owned<Vec> LinearSystem::residual_by_mat_mult() {
  Owned<Vec> result = duplicate(b.vec());
  multiply(x().vec(), result);
  check(VecAYPX(result, -1, b.vec()));
  return result;
}

// A linear operator gives A (-x) = -A x exactly, in any precision, so what is left is the even part of the error. The
// rounding of the shifted argument is odd, and shows only when the argument is changed a little.
double LinearSystem::noise() {
  constexpr double little = 1e-3;
  const Owned<Vec> argument = duplicate(x().vec());
  const Owned<Vec> change = duplicate(x().vec());
  const Owned<Vec> product = duplicate(b.vec());
  const Owned<Vec> other = duplicate(b.vec());
  multiply(x().vec(), product);
  check(VecAXPBY(argument, -1, 0, x().vec()));
  multiply(argument, other);
  check(VecAXPY(other, 1, product));
  const double even = norm_of(other, norm_type_);
  if (even == 0 && !has_type(matrix_.get(), {MATMFFD})) return 0;
  check(VecSetRandom(change, nullptr));
  check(VecPointwiseMult(change, change, x().vec()));
  multiply(change, other);
  check(VecAXPY(product, little, other));
  check(VecWAXPY(argument, little, change, x().vec()));
  multiply(argument, other);
  check(VecAXPY(other, -1, product));
  return even + norm_of(other, norm_type_);
}

/// Also sums the result.
void LinearSystem::shift_solution(double shift, Sums sums) {
  Shift kernel{};
  kernel.shift = shift;
  kernel.x = x().modify();
  exec_.run(kernel, columns_, sums);
}

double LinearSystem::mean_of_solution() {
  PetscInt rows = 0;
  check(MatGetSize(matrix_, transposed_ ? &rows : nullptr, transposed_ ? nullptr : &rows));
  shift_solution(0, scalars_.into(0));
  return scalars_.read(0, 1)[0] / static_cast<double>(rows);
}

void LinearSystem::shrink_guess(bool sealed) {
  // A guess in the null space leaves a residual that is larger than b by rounding alone.
  constexpr double clearly = 1.01;
  const double *rhs = b.read_as_given();
  double *residual = r.modify_as_given();
  on_rows().dots(scalars_.into(0), rhs, rhs, residual);
  on_rows().dot(scalars_.into(2), residual, residual);
  const Scalars::Values sums = scalars_.read(0, 3);
  const double bb = sums[0];
  const double br = sums[1];
  const double rr = sums[2];
  if (!(rr > clearly * bb) || !std::isnormal(bb) || !std::isfinite(rr)) return;
  const double factor = (bb - br) / (bb - 2 * br + rr);
  const double level = sealed ? mean_of_solution() : 0;
  on_columns().scale(solution(), factor, solution());
  if (sealed) shift_solution((1 - factor) * level);
  on_rows().combine(residual, 1 - factor, rhs, factor, residual);
}

MatNullSpace LinearSystem::null_space() const {
  if (ignores_null_space_) return nullptr;
  MatNullSpace null = nullptr;
  check((transposed_ ? MatGetTransposeNullSpace : MatGetNullSpace)(matrix_, &null));
  return null;
}

void LinearSystem::note_level() {
  const MatNullSpace null = null_space();
  if (null == nullptr || zero_) return;
  if (is_only_constants(null)) {
    mean_level_ = mean_of_solution();
    return;
  }
  level_ = duplicate(x().vec());
  check(VecCopy(x().vec(), level_));
  check(MatNullSpaceRemove(null, level_));
  check(VecAYPX(level_, -1, x().vec()));
}

void LinearSystem::remove_null_space() {
  const MatNullSpace null = null_space();
  if (null == nullptr || zero_) return;
  if (is_only_constants(null)) {
    shift_solution(mean_level_ - mean_of_solution());
    return;
  }
  check(MatNullSpaceRemove(null, x().vec_to_modify()));
  if (level_) check(VecAXPY(x().vec_to_modify(), 1, level_));
}

void LinearSystem::refuse_non_finite() {
  for (const auto &[borrowed, name] : {std::pair(&b, "right-hand side"), std::pair(&x(), "initial guess")}) {
    PetscInt first = 0, last = 0;
    check(VecGetOwnershipRange(borrowed->vec(), &first, &last));
    const ReadEntries entries(borrowed->vec());
    comm_.agree([&, name = name] {
      for (PetscInt i = first; i < last; ++i)
        if (!std::isfinite(entries[i - first]))
          throw Refusal(KSP_DIVERGED_NANORINF, text("The ", name, " holds NaN or Inf in row ", i));
    });
  }
  throw Refusal(KSP_DIVERGED_NANORINF, "The operator gives NaN or Inf for a finite vector");
}

}  // namespace dpcg
