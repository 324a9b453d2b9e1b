#include "operator/device_rows.hpp"

#include <limits>

#include "intake/mat_rows.hpp"
#include "support/log.hpp"

namespace dpcg {

bool DeviceRows::borrow_values(Mat matrix) {
  if (!exec_.shares_with_petsc() || !has_type(matrix, {MATSEQAIJCUSPARSE})) return false;
  PetscScalar *values = nullptr;
  PetscMemType where = PETSC_MEMTYPE_HOST;
  check(MatSeqAIJGetCSRAndMemType(matrix, nullptr, nullptr, &values, &where));
  value_ = values;
  return where != PETSC_MEMTYPE_HOST;
}

void DeviceRows::assign(Mat matrix, bool same_pattern) {
  const bool borrowed = borrow_values(matrix);
  if (borrowed && same_pattern) return;
  const std::unique_ptr<RowSource> source = open_rows(matrix);
  const Index n = source->rows.size();
  Csr scratch;
  const CsrView rows = source->own(0, n, scratch);
  source->rows.comm().agree([&] {
    require(static_cast<std::int64_t>(rows.start[n]) <= std::int64_t{std::numeric_limits<Index>::max()}, PETSC_ERR_SUP,
            "A device can hold at most 2^31 entries of the matrix; use more ranks");
  });
  const auto entries = static_cast<std::size_t>(rows.start[n]);
  // Types other than AIJ pass through a conversion, whose pattern may depend on the values.
  if (!same_pattern || !has_type(matrix, {MATSEQAIJ, MATMPIAIJ, MATSEQAIJCUSPARSE, MATMPIAIJCUSPARSE})) {
    start_.shape(n + 1);
    column_.shape(entries);
    start_.upload(std::vector<Index>(rows.start, rows.start + n + 1).data());
    column_.upload(std::vector<Index>(rows.column, rows.column + entries).data());
  }
  if (!borrowed) {
    copy_.shape(entries);
    copy_.upload(rows.value);
    value_ = copy_;
  }
  boundary_.connect(*source);
  boundary_.assign(*source);
}

void DeviceRows::multiply(const double *x, double *y) {
  Halo *halo = boundary_.halo();
  if (halo) halo->begin(x);
  RowSums<double> product{};
  product.terms = column_.size();
  product.start = start_;
  product.column = column_;
  product.value = value_;
  product.x = x;
  product.y = y;
  exec_.run(product, static_cast<Index>(start_.size()) - 1);
  boundary_.finish_product(1, y);
  log_flops(2.0 * static_cast<double>(column_.size()));
}

}  // namespace dpcg
