#include "krylov/system.hpp"

#include <cmath>

#include "support/log.hpp"

namespace dpcg {

System::System(Executor &exec, Mat matrix)
    : b(exec),
      x(exec),
      r(exec),
      exec_(exec),
      matrix_(Owned<Mat>::share(matrix)),
      team_(comm_of(matrix)),
      scalars_(exec, team_) {}

void System::attach(Vec rhs, Vec solution, bool solution_is_zero, bool transposed, DeviceRows *device_rows) {
  PetscInt size = 0;
  check(VecGetLocalSize(rhs, &size));
  if (r.vec_to_overwrite() == nullptr || team_.any(size != size_)) r.attach(duplicate(rhs));
  size_ = static_cast<Index>(size);
  b.attach(rhs);
  x.attach(solution);
  zero_ = solution_is_zero;
  transposed_ = transposed;
  device_rows_ = x.in_place() || transposed ? nullptr : device_rows;
  if (zero_ && !x.in_place()) {  // spares the upload
    check(VecGetLocalSize(solution, &size));
    exec_.zero(x.overwrite(), size * sizeof(double));
  }
}

void System::detach() {
  b.detach();
  x.detach();
}

double System::subtract(const double *from, const double *ax, double *result) {
  constexpr double safe = 1e250, rescue = 1e200;
  exec_.run(Subtract{{}, from, ax, result, 1}, size_, scalars_.into(0));
  log_flops(3.0 * size_);
  const double squares = scalars_.read(0, 1)[0];
  if (std::isnan(squares) || (squares > 1 / safe && squares < safe)) return std::sqrt(squares);
  const double scale = squares < 1 ? rescue : 1 / rescue;
  exec_.run(Subtract{{}, result, nullptr, result, scale}, size_, scalars_.into(0));
  return std::sqrt(scalars_.read(0, 1)[0]) / scale;
}

double System::norm(double *v) {
  return subtract(v, nullptr, v);
}

double System::residual() {
  const Logged logged(Event::Residual);
  if (zero_) return subtract(b.read(), nullptr, r.overwrite());
  if (device_rows_) {
    device_rows_->multiply(x.read(), r.overwrite());
  } else {
    check((transposed_ ? MatMultTranspose : MatMult)(matrix_, x.vec(), r.vec_to_overwrite()));
  }
  return subtract(b.read(), r.modify(), r.modify());
}

bool System::shrink_guess() {
  exec_.run(Dots<double>{{}, b.read(), b.read(), r.read()}, size_, scalars_.into(0));
  exec_.run(Dots<double>{{}, r.read(), r.read(), r.read()}, size_, scalars_.into(2));
  const Scalars::Values sums = scalars_.read(0, 3);
  const double bb = sums[0], br = sums[1], rr = sums[2], factor = (bb - br) / (bb - 2 * br + rr);
  if (!(rr > bb) || !std::isnormal(bb) || !std::isfinite(factor)) return false;
  exec_.run(Combine<double>{{}, {factor}, solution(), {0}, nullptr, solution()}, size_);
  exec_.run(Combine<double>{{}, {1 - factor}, b.read(), {factor}, r.modify(), r.modify()}, size_);
  return true;
}

void System::discard_if_worse_than_zero() {
  const double of_zero = subtract(b.read(), nullptr, r.overwrite());
  if (residual() <= of_zero) return;
  exec_.zero(x.overwrite(), size_ * sizeof(double));
  zero_ = true;
}

void System::remove_null_space() {
  MatNullSpace null = nullptr;
  check((transposed_ ? MatGetTransposeNullSpace : MatGetNullSpace)(matrix_, &null));
  if (null == nullptr || zero_) return;
  PetscBool constant = PETSC_FALSE;
  PetscInt vectors = 0, rows = 0;
  check(MatNullSpaceGetVecs(null, &constant, &vectors, nullptr));
  if (constant == PETSC_FALSE || vectors > 0) return check(MatNullSpaceRemove(null, x.vec_to_modify()));
  check(MatGetSize(matrix_, &rows, nullptr));
  exec_.run(Shift{{}, 0, x.modify()}, size_, scalars_.into(0));
  exec_.run(Shift{{}, -scalars_.read(0, 1)[0] / static_cast<double>(rows), x.modify()}, size_);
}

void System::refuse_non_finite() {
  for (const auto &[shuttle, name] : {std::pair(&b, "right-hand side"), std::pair(&x, "initial guess")}) {
    PetscInt first = 0, last = 0;
    check(VecGetOwnershipRange(shuttle->vec(), &first, &last));
    const ReadEntries entries(shuttle->vec());
    team_.agree([&, name = name] {
      for (PetscInt i = first; i < last; ++i)
        if (!std::isfinite(entries[i - first]))
          throw Refusal(KSP_DIVERGED_NANORINF, text("The ", name, " holds NaN or Inf in row ", i));
    });
  }
  throw Refusal(KSP_DIVERGED_NANORINF, "The operator gives NaN or Inf for a finite vector");
}

}  // namespace dpcg
