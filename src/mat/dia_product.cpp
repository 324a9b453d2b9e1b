#include "mat/dia_product.hpp"

#include "exec/backend.hpp"
#include "support/log.hpp"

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

void DiaProduct::update(const DiagonalStorage &storage, bool transposed) {
  if (!exec_->on_host() && !current_[0] && !current_[1]) {
    offsets_.shape(storage.offsets().size());
    values_.shape(storage.values().size());
    offsets_.upload(storage.offsets().data());
    values_.upload(storage.values().data());
  }
  current_.at(transposed ? 1 : 0) = true;
  if (storage.rows.team().size() == 1) return;
  std::vector<Entry> entries;
  for (const auto &[place, value] : storage.outside()) {
    const PetscInt row = storage.rows.first() + place.first;
    entries.push_back(transposed ? Entry{place.second, row, value} : Entry{row, place.second, value});
  }
  const StoredRows outside(transposed ? storage.columns : storage.rows, transposed ? storage.rows : storage.columns,
                           std::move(entries));
  Boundary<double> &boundary = transposed ? transposed_boundary_ : boundary_;
  boundary.connect(outside);
  boundary.assign(outside);
}

void DiaProduct::apply(const DiagonalStorage &storage, bool transposed, Vec x, bool add, Vec y) {
  if (!current_.at(transposed ? 1 : 0)) update(storage, transposed);
  x_.attach(x);
  y_.attach(y);
  const double *in = x_.read();
  double *out = add ? y_.modify() : y_.overwrite();
  const GeneralRows<double> rows = exec_->on_host()
                                       ? storage.view(storage.offsets().data(), storage.values().data(), transposed)
                                       : storage.view(offsets_, values_, transposed);
  const Boundary<double> &boundary = transposed ? transposed_boundary_ : boundary_;
  const Index n = (transposed ? storage.columns : storage.rows).size();
  if (boundary.halo()) boundary.halo()->begin(in);
  exec_->run(GeneralProduct<double>{{}, rows, 1, in, add ? out : nullptr, out}, n);
  boundary.finish_product(1, out);
  x_.detach();
  y_.detach();
  log_flops(2.0 * (rows.direct.count + rows.mirrored.count) * n + 2.0 * static_cast<double>(boundary.entries()));
}

}  // namespace dpcg
