// Z as one label for each row.
#pragma once

#include "spaces/space.hpp"

namespace dpcg {

template <class Real>
class AggregateSpace final : public Space<Real> {
 public:
  AggregateSpace(const SplitMatrix<Real> &matrix, Aggregates aggregates);

  /// E has row sums on its diagonal. A row of AZ has at most the entries of that row of A, and is stored like them, so
  /// the product with it is as regular as that with A.
  std::unique_ptr<RowSource> galerkin(bool keep_image) override;
  bool refresh_galerkin(SplitMatrix<Real> &galerkin) override;
  const Aggregates *aggregates() const override { return &aggregates_; }
  const MergedTriangle<Real> *merged_triangle() const override { return merged_.get(); }

  void restrict_to(const Real *r, Real *coarse) override;
  void prolong(const Real *e, Real *z) override;

 private:
  void list_members();
  void store_image(const Layout &coarse, const std::vector<double> &ghost_label);

  const SplitMatrix<Real> &matrix_;
  Executor &exec_;
  Aggregates aggregates_;
  Mirrored<Index> start_, member_;
  std::unique_ptr<MergedTriangle<Real>> merged_;
};

}  // namespace dpcg
