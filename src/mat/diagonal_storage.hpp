// The entries of a MATDIA on one rank.
#pragma once

#include <map>
#include <unordered_map>

#include "kernels/rows.hpp"
#include "sparse/row_source.hpp"

namespace dpcg {

/// The rank's own block is a set of whole diagonals. Entries in other ranks' columns are few and follow no diagonal
/// under most decompositions, so they are kept one by one.
class DiagonalStorage {
 public:
  using Outside = std::map<std::pair<Index, PetscInt>, double>;

  /// A symmetric matrix keeps only the upper triangle of its own block.
  DiagonalStorage(Layout row_layout, Layout column_layout, bool symmetric);

  /// For any row. As in MATSBAIJ, a symmetric matrix ignores entries below the diagonal.
  void set(PetscInt row, PetscInt column, double value, bool add);
  /// Sends entries to their owners. Collective.
  void exchange();
  /// Makes room for all diagonals seen so far. Returns whether the pattern has grown on any rank. Throws an Error if
  /// the diagonals would be almost all padding. Collective.
  bool assemble();
  /// Stores both triangles from now on.
  void drop_symmetry();

  /// Calls visit(local row, global column, value &) for each stored place, padding included.
  template <class Visit>
  void transform(Visit visit) {
    for (std::size_t k = 0; k < offsets_.size(); ++k)
      for (Index i = std::max(0, -offsets_[k]); i < std::min(rows.size(), columns.size() - offsets_[k]); ++i)
        visit(i, columns.first() + i + offsets_[k], values_[k * stride_ + i]);
    for (auto &[place, value] : outside_) visit(place.first, place.second, value);
  }
  void zero();
  double get(Index row, PetscInt column) const;
  /// Appends the non-zero entries of a row in the own block, and its diagonal entry, with local columns.
  void append_own(Index row, Csr &to) const;
  const Outside &outside() const { return outside_; }

  bool symmetric() const { return symmetric_; }
  const std::vector<Index> &offsets() const { return offsets_; }
  const std::vector<double> &values() const { return values_; }
  /// The kernels' view of the own block, given where copies of offsets() and values() are.
  GeneralRows<double> view(const Index *offsets, const double *values, bool transposed) const;

  const Layout rows, columns;

 private:
  struct Shipment {
    Entry entry;
    bool add;
  };
  void store(const Entry &entry, bool add);
  std::size_t insert_diagonal(Index offset);
  void promote(Index offset);

  bool symmetric_, grown_ = false;
  std::size_t stride_;
  double insertions_ = 0;
  std::vector<Index> offsets_;  ///< ascending
  std::vector<double> values_;
  /// Diagonals with too few entries so far to be worth their memory: they may be refused at assembly.
  std::map<Index, std::unordered_map<Index, double>> sparse_;
  Outside outside_;
  std::vector<Shipment> shipments_;
};

/// Its rows, for set-up. The storage must outlive them.
std::unique_ptr<RowSource> rows_of(const DiagonalStorage &storage);

}  // namespace dpcg
