#include "matrix/halo.hpp"

#include "rows/ghosts.hpp"

namespace dpcg {

Halo::Halo(Executor &exec, const Layout &owners, std::vector<PetscInt> ids)
    : exec_(exec), ids_(std::move(ids)), shared_rows_(exec), shared_(exec), ghosts_(exec) {
  const Communicator &comm = owners.comm();
  std::vector<PetscSFNode> roots(size());
  for (Index k = 0; k < size(); ++k) roots[k].rank = owners.owner(ids_[k]);
  const Departures order(comm.size(), roots.size(), [&](std::size_t k) { return roots[k].rank; });
  std::vector<PetscInt> wanted(size());
  for (Index k = 0; k < size(); ++k) wanted[order.place[k]] = ids_[k] - owners.start(static_cast<int>(roots[k].rank));

  // The forest's roots are the shared entries alone, packed, so that only they leave a device.
  const Delivery requests(comm, order.counts);
  std::vector<PetscInt> asked = requests.send(wanted);
  const std::vector<PetscInt> rows = number_distinct(asked);
  const std::vector<PetscInt> packed_place = requests.send_back(asked);
  for (Index k = 0; k < size(); ++k) roots[k].index = packed_place[order.place[k]];

  given_rows_.assign(rows.begin(), rows.end());
  shared_rows_.assign(given_rows_);
  shared_.shape(rows.size());
  ghosts_.shape(size());
  check(PetscSFCreate(comm.handle(), forest_.out()));
  check(PetscSFSetGraph(forest_, shared_count(), size(), nullptr, PETSC_COPY_VALUES, roots.data(), PETSC_COPY_VALUES));
  check(PetscSFSetFromOptions(forest_));
  check(PetscSFSetUp(forest_));
  check(PetscObjectGetNewTag(object(forest_.get()), &serial_));
}

PetscMemType Halo::memory_type() const {
  return exec_.shares_with_mpi() && !exec_.on_host() ? PETSC_MEMTYPE_CUDA : PETSC_MEMTYPE_HOST;
}

double *Halo::petsc_view(Mirrored<double> &buffer) const {
  return exec_.shares_with_mpi() ? buffer.data() : buffer.host();
}

void Halo::start_fetch() {
  if (!exec_.shares_with_mpi()) {
    shared_.fetch();
    begin_on_host(shared_.host());
    return;
  }
  sent_by_host_.reset();
  check(PetscSFBcastWithMemTypeBegin(forest_, MPIU_REAL, memory_type(), shared_.data(), memory_type(), ghosts_.data(),
                                     MPI_REPLACE));
}

void Halo::begin_on_host(const double *shared) {
  sent_by_host_ = shared;
  check(PetscSFBcastWithMemTypeBegin(forest_, MPIU_REAL, PETSC_MEMTYPE_HOST, shared, PETSC_MEMTYPE_HOST, ghosts_.host(),
                                     MPI_REPLACE));
}

const double *Halo::end() {
  exec_.flush();
  if (sent_by_host_) {
    check(PetscSFBcastEnd(forest_, MPIU_REAL, *sent_by_host_, ghosts_.host(), MPI_REPLACE));
    ghosts_.publish();
  } else {
    check(PetscSFBcastEnd(forest_, MPIU_REAL, shared_.data(), ghosts_.data(), MPI_REPLACE));
  }
  return ghosts_.data();
}

void Halo::sum_at_owners() {
  if (exec_.shares_with_mpi()) {
    exec_.zero(shared_.data(), shared_.size() * sizeof(double));
  } else {
    ghosts_.fetch();
    std::fill_n(shared_.host(), shared_.size(), 0.0);
  }
  check(PetscSFReduceWithMemTypeBegin(forest_, MPIU_REAL, memory_type(), petsc_view(ghosts_), memory_type(),
                                      petsc_view(shared_), MPI_SUM));
  check(PetscSFReduceEnd(forest_, MPIU_REAL, petsc_view(ghosts_), petsc_view(shared_), MPI_SUM));
  if (!exec_.shares_with_mpi()) shared_.publish();
}

std::vector<double> Halo::fetch_shared(const std::vector<double> &mine) const {
  std::vector<double> values(size());
  check(PetscSFBcastBegin(forest_, MPIU_REAL, mine.data(), values.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest_, MPIU_REAL, mine.data(), values.data(), MPI_REPLACE));
  return values;
}

void Halo::add_on_host(const std::vector<double> &values, double *x) const {
  std::vector<double> sums(shared_count());
  check(PetscSFReduceBegin(forest_, MPIU_REAL, values.data(), sums.data(), MPI_SUM));
  check(PetscSFReduceEnd(forest_, MPIU_REAL, values.data(), sums.data(), MPI_SUM));
  for (Index k = 0; k < shared_count(); ++k) x[shared_rows_.host()[k]] += sums[k];
}

}  // namespace dpcg
