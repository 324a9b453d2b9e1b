// Z as one label for each row.
#pragma once

#include <map>

#include "spaces/space.hpp"

namespace dpcg {

template <class Real>
class AggregateSpace final : public Space<Real> {
 public:
  AggregateSpace(const SplitMatrix<Real> &matrix, Aggregates aggregates);

  /// E has row sums on its diagonal. A row of AZ has at most the entries of that row of A, and is stored like them, so
  /// the product with it is as regular as that with A.
  std::unique_ptr<Rows> galerkin(bool keep_image) override;
  bool refresh_galerkin(SplitMatrix<Real> &galerkin) override;
  const Aggregates *aggregates() const override { return &aggregates_; }
  const MergedTriangle<Real> *merged_triangle() const override { return merged_.get(); }

  void restrict_to(const Real *r, Real *coarse) override;
  void prolong(const Real *e, Real *z) override;

 private:
  /// What the entries in other ranks' columns add to E.
  struct Crossings {
    std::vector<double> ghost_label;   ///< global; -1 for a ghost in no aggregate
    std::vector<Entry> couplings;      ///< with this rank's rows and global columns
    std::map<Index, double> grounded;  ///< to the row sums
  };

  Crossings find_crossings(const Layout &coarse) const;
  std::unique_ptr<Rows> galerkin_on_host(const Layout &coarse, Crossings &crossings) const;
  std::unique_ptr<Rows> resident_galerkin(const Layout &coarse, Crossings &crossings) const;
  AggregateLinks<Real> links() const { return {matrix_.rows(), aggregates_.label.data(), start_, member_}; }
  void store_image(const Layout &coarse, const std::vector<double> &ghost_label);

  const SplitMatrix<Real> &matrix_;
  Executor &exec_;
  Aggregates aggregates_;
  Buffer<Index> start_, member_;
  std::unique_ptr<MergedTriangle<Real>> merged_;
};

}  // namespace dpcg
