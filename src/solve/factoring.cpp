#include "solve/factoring.hpp"

#include <cmath>
#include <limits>

#include "factors/elimination_size.hpp"
#include "factors/ordering.hpp"
#include "intake/mat_rows.hpp"

namespace dpcg {
namespace {

/// The first rank needs about 250 MB for so many entries of L.
constexpr double most_entries = 4e6;

/// In iterations on one rank, for so many multiplications for each entry of the matrix. Measured prices are about twice
/// as high. But slow solves mostly outlast their forecasts, so over many of them that price saved no time.
double price_of(double operations) {
  constexpr double set_up = 50, operations_in_an_iteration = 3;
  return set_up + operations / operations_in_an_iteration;
}

}  // namespace

/// The ordering is itself worth tens of iterations, so it waits until a mesh in 2D with as many rows would pay.
bool Factoring::costs_less_than(double iterations) {
  PetscInt size = 0;
  check(MatGetSize(matrix_, &size, nullptr));
  const auto rows = static_cast<double>(size);
  const double on_one_rank = iterations / Communicator(comm_of(matrix_.get())).size();
  if (rows * std::log2(rows) > most_entries || on_one_rank <= price_of(std::sqrt(rows))) return false;
  if (!price_) price_ = find_price();
  return *price_ < on_one_rank;
}

double Factoring::find_price() {
  const std::shared_ptr<const RowSource> source = open_rows(matrix_);
  const Communicator &comm = source->rows.comm();
  const EntryCounts counts = source->count_entries();
  const double entries = comm.sum(counts.own + counts.remote);
  if (entries > most_entries) return std::numeric_limits<double>::infinity();

  const PetscInt rows = source->rows.global_size();
  const std::unique_ptr<StoredRows> whole = with_merged_ranks(*source, Layout(comm, comm.rank() == 0 ? rows : 0));
  double price = 0;
  comm.agree([&] {
    if (comm.rank() > 0) return;
    whole->rows = Layout(Communicator(), rows);
    whole->columns = whole->rows;
    order_ = fill_reducing_order(*whole);
    const EliminationSize size = elimination_size(*whole, order_, most_entries);
    price = size.entries > most_entries ? std::numeric_limits<double>::infinity() : price_of(size.operations / entries);
  });
  return comm.max(price);
}

}  // namespace dpcg
