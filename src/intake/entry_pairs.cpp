#include "intake/entry_pairs.hpp"

namespace dpcg {
namespace {

/// The place of an entry among the values; -1 if it is not stored.
PetscInt place_of(const CsrView &rows, PetscInt i, PetscInt j) {
  const PetscInt *end = rows.column + rows.start[i + 1];
  const PetscInt *found = std::lower_bound(rows.column + rows.start[i], end, j);
  return found != end && *found == j ? static_cast<PetscInt>(found - rows.column) : -1;
}

}  // namespace

EntryPairs::EntryPairs(const RowSource &source, const std::vector<char> &fixed, const Halo *halo)
    : source_(source), halo_(halo), own_(source.own(0, size(), scratch_)) {
  fixed_ = extended({fixed.begin(), fixed.end()});
  mirror_own_block();
  mirror_ghosts();
}

void EntryPairs::mirror_own_block() {
  own_mirror_.assign(own_.start[size()], 0);
  for (Index i = 0; i < size(); ++i)
    for (PetscInt k = own_.start[i]; k < own_.start[i + 1] && own_.column[k] < i; ++k) {
      const PetscInt mirror = place_of(own_, own_.column[k], i);
      if (mirror < 0) continue;
      own_mirror_[k] = own_.value[mirror];
      own_mirror_[mirror] = own_.value[k];
    }
}

void EntryPairs::mirror_ghosts() {
  const CsrView &ghost = source_.ghost;
  const std::vector<PetscInt> &ids = source_.ghost_ids;
  std::vector<Entry> mirrored;
  for (Index i = 0; ghost.start != nullptr && i < size(); ++i)
    for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
      mirrored.push_back({ids[ghost.column[k]], global(i), ghost.value[k]});
  mirrored = layout().comm().deliver(mirrored, [&](const Entry &entry) { return layout().owner(entry.row); });
  if (ghost.start == nullptr) return;
  ghost_mirror_.assign(ghost.start[size()], 0);
  for (const Entry &entry : mirrored) {
    const auto id = std::lower_bound(ids.begin(), ids.end(), entry.column);
    if (id == ids.end() || *id != entry.column) continue;
    const PetscInt place = place_of(ghost, entry.row - layout().first(), static_cast<PetscInt>(id - ids.begin()));
    if (place >= 0) ghost_mirror_[place] = entry.value;
  }
}

std::vector<double> EntryPairs::extended(std::vector<double> values) const {
  if (halo_ == nullptr) return values;
  const std::vector<double> ghosts = halo_->fetch([&](Index i) { return values[i]; });
  values.insert(values.end(), ghosts.begin(), ghosts.end());
  return values;
}

std::vector<double> EntryPairs::summed(std::vector<double> values) const {
  if (halo_ != nullptr) halo_->add_on_host({values.begin() + size(), values.end()}, values.data());
  values.resize(size());
  return values;
}

}  // namespace dpcg
