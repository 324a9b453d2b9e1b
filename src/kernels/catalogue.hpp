// The list of all kernels. Each executor compiles one loop or launch for each entry.
#pragma once

#include "kernels/audits.hpp"
#include "kernels/blocks.hpp"
#include "kernels/checkerboard.hpp"
#include "kernels/compensated.hpp"
#include "kernels/galerkin.hpp"
#include "kernels/inspection.hpp"
#include "kernels/lines.hpp"
#include "kernels/pillars.hpp"
#include "kernels/products.hpp"
#include "kernels/projections.hpp"
#include "kernels/red_black.hpp"
#include "kernels/refilling.hpp"
#include "kernels/relaxation.hpp"
#include "kernels/roots.hpp"
#include "kernels/series.hpp"
#include "kernels/steps.hpp"
#include "kernels/storing.hpp"
#include "kernels/survey.hpp"
#include "kernels/transfers.hpp"
#include "kernels/twins.hpp"
#include "kernels/vectors.hpp"

namespace dpcg {

template <class... Kernels>
struct KernelList {
  template <class... More>
  using With = KernelList<Kernels..., More...>;

  static constexpr int size = sizeof...(Kernels);

  template <class K>
  static constexpr int position() {
    static_assert((std::is_same_v<K, Kernels> || ...), "add the kernel to the catalogue");
    constexpr bool matches[] = {std::is_same_v<K, Kernels>...};
    int k = 0;
    while (!matches[k]) ++k;
    return k;
  }
};

template <class List, class Real>
using WithKernelsIn = typename List::template With<
    Product<Real>, Residual<Real>, GeneralProduct<Real>, BoundaryFlux<Real>, BoundaryProduct<Real>, DenseProduct<Real>,
    LowerTerm<Real>, UpperTerm<Real, false>, UpperTerm<Real, true>, Combine<Real>, Multiply<Real>, Dots<Real>,
    Step<Real>, BestOfTwo<Real>, Restrict<Real>, RestrictSlices<Real>, Prolong<Real>, Gather<Real>, ScatterAdd<Real>,
    RowSums<Real>, NormalStep<Real>, Squares<Real>, ProjectRows<Real>, ScaledSquares<Real>, DiagonalProduct<Real>,
    Imbalance<Real>, RelaxHeldRows<Real>, FreeRows<Real>, Permute<Real>, InversePivots<Real>, UpperResidual<Real>,
    BoundaryResidual<Real>, BoundaryPivots<Real>, Relax<Real, Yield::Overlap>, Relax<Real, Yield::Sums>,
    Relax<Real, Yield::Image>, ConjugateStep<Real>, CoarseStep<Real>, StepAndSweep<Real, ConjugateStep<Real>>,
    StepAndSweep<Real, CoarseStep<Real>>, MixedDot<Real>, GhostShares<Real>, Thresholds<Real>, NearestKeys<Real>,
    ElectRoots<Real>, JoinRoots<Real>, RoundAggregates<Real>, StrongestCouplings<Real>, StrongAxes<Real>,
    RowSumShares<Real>, TiedRows<Real>, Greatest<Real>, NoteSignatures<Real>, Drift<Real>, NegativeConductance<Real>,
    LeastFlow<Real>, Deal<Real, double>, AddColours<Real>, RedSweep<Real>, ExactRedSweep<Real, double>,
    ListedRedSweep<Real, double>, RedSource<Real>, BlackSweep<Real>, BlackResidual<Real>, BlackProduct<Real>,
    AddDiagonal<double, Real>, SumPillars<Real>, Refill<Real>, SubstituteRows<Real>, Leaks<Real>,
    ResidualOverPivots<Real>, SolveLines<Real, false>, SolveLines<Real, true>>;

using OtherKernels =
    KernelList<Convert<double, double>, Convert<double, float>, Convert<float, double>, Subtract, Shift, Substitute,
               Deal<float, float>, Deal<Index, Index>, BroadAxes, LabelBlocks, CompensatedResidual,
               AddDiagonal<float, float>, ExactRedSweep<float, float>, ListedRedSweep<float, float>>;

/// The kernels that a CPU has for each instruction set.
using VectorisedKernels = WithKernelsIn<WithKernelsIn<OtherKernels, float>, double>;

// The rest is the scalar work of set-up, which gains nothing from wider registers.

template <class List, class Real>
using WithSetUpIn = typename List::template With<
    CountSliced<Real>, StoreRows<Real>, RemoteShares<Real>, EdgeCrossings<Real>, BandStrengths<Real>,
    GhostCouplings<Real>, SplitBlocks<Real>, ChooseFosters<Real>, CountLinks<Real>, ListLinks<Real>, AddLinks<Real>,
    RefreshLinks<Real>, RefreshDiagonals<Real>, Collect<Real>, NegateListed<Real>, ListedDot<Real>, TileKeys<Real>,
    MatchTiles<Real>, BoundaryLeaks<Real>, FactorLines<Real>, CutStretches<Real>>;

using Catalogue = WithSetUpIn<WithSetUpIn<VectorisedKernels, float>, double>::With<
    SurveyRows, SketchRows, RowLengths, CopyRows, JoinRows, SliceWidths, HomeBlocks, ListMixedRows, FindOwners,
    CountParts, NumberParts, LabelMixedRows, RootRows, CountRoots, ListRoots, NumberRoots, LabelByRoots, Permute<Index>,
    ScatterAdd<Index>, ChooseModels, MarkFirstLinks, StartCoarseRows>;

}  // namespace dpcg
