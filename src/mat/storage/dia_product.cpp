#include "mat/storage/dia_product.hpp"

#include "exec/backend.hpp"

namespace dpcg {

DiaProduct::DiaProduct(MPI_Comm comm, bool device_vectors)
    : device_vectors_(device_vectors),
      exec_(make_executor(comm, device_vectors)),
      x_(*exec_),
      y_(*exec_),
      offsets_(*exec_),
      values_(*exec_),
      boundary_(*exec_),
      transposed_boundary_(*exec_) {}

void DiaProduct::upload(const DiagonalStorage &storage) {
  offsets_.shape(storage.offsets().size());
  values_.shape(storage.values().size());
  offsets_.upload(storage.offsets().data());
  values_.upload(storage.values().data());
  uploaded_ = storage.revision().values;
}

void DiaProduct::connect(const DiagonalStorage &storage, bool transposed) {
  current_.at(transposed ? 1 : 0) = true;
  if (storage.rows.comm().size() == 1) return;
  std::vector<Entry> entries = storage.outside();
  if (transposed)
    for (Entry &entry : entries) std::swap(entry.row, entry.column);
  const StoredRows outside(transposed ? storage.columns : storage.rows, transposed ? storage.rows : storage.columns,
                           std::move(entries));
  Boundary<double> &boundary = transposed ? transposed_boundary_ : boundary_;
  boundary.connect(outside);
  boundary.assign(outside);
}

void DiaProduct::multiply_attached(const DiagonalStorage &storage, bool transposed, bool add) {
  const double *in = x_.read();
  double *out = add ? y_.modify() : y_.overwrite();
  const GeneralRows<double> rows = exec_->on_host()
                                       ? storage.view(storage.offsets().data(), storage.values().data(), transposed)
                                       : storage.view(offsets_, values_, transposed);
  const Boundary<double> &boundary = transposed ? transposed_boundary_ : boundary_;
  const Index n = (transposed ? storage.columns : storage.rows).size();
  if (boundary.halo()) boundary.halo()->begin(in);
  GeneralProduct<double> product{};
  product.rows = rows;
  product.factor = 1;
  product.x = in;
  product.base = add ? out : nullptr;
  product.y = out;
  exec_->run(product, n);
  boundary.finish_product(1, out);
  exec_->log_flops(2.0 * (rows.direct.count + rows.mirrored.count) * n + 2.0 * static_cast<double>(boundary.entries()));
}

void DiaProduct::apply(const DiagonalStorage &storage, bool transposed, Vec x, bool add, Vec y) {
  if (!exec_->on_host() && uploaded_ != storage.revision().values) upload(storage);
  if (!current_.at(transposed ? 1 : 0)) connect(storage, transposed);
  x_.attach(x);
  y_.attach(y);
  detach_after([&] { multiply_attached(storage, transposed, add); }, x_, y_);
  require_memory(*exec_, storage.rows.comm());
}

}  // namespace dpcg
