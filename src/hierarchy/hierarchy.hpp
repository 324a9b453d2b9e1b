// The operator with its finest level, and so all levels, kept in step with the application's matrix.
#pragma once

#include "aggregation/geometry.hpp"
#include "hierarchy/drift.hpp"
#include "hierarchy/level.hpp"
#include "hierarchy/regions.hpp"
#include "hierarchy/scaled_operator.hpp"

namespace dpcg {

/// It finds the Facts that only the stored matrix shows, and builds what the Plan then says. All calls that do work are
/// collective.
template <class Real>
class Hierarchy {
 public:
  Hierarchy(Executor &exec, bool standalone);

  /// The first half of a set-up, after which only a() and plan() work. `intake` is that of the system, if there is one,
  /// and the premises have its facts.
  void store(Premises premises, std::optional<Intake> intake);
  /// In the place of that, where the plan may lag: see ScaledOperator.
  bool refill(const Request &request);
  /// The second half. If it `tries_to_lag` and the plan allows, the coarse levels stay as they are while no row has
  /// moved far.
  void coarsen(bool tries_to_lag = false);
  /// Completes the set-up once the PC is ready. Call it before each solve.
  void prepare(bool transposed);
  /// Looks again at what may change unnoticed: another PC, and an operator without entries. Returns whether it has.
  bool recalibrate();

  const Plan &plan() const { return plan_; }
  ScaledOperator<Real> &a() { return a_; }
  Level<Real> &level() { return *level_; }
  /// Whether the aggregates were chosen for earlier values.
  bool has_kept_aggregates() const { return kept_aggregates_; }
  /// Whether the survey or the coarse levels are those of earlier values.
  bool lags() const { return is_refilled_ || has_old_levels_; }
  /// The greatest diagonal entry over the least conductance that ties any part of the domain to the rest, as the levels
  /// of the adaptive space know it. Rounding in the residual moves the level of that part by so much more.
  double softness() const;
  /// Whether it is factored, and the Factors are doubtful.
  bool has_doubtful_factors() const;
  /// The regions of the stored matrix, which are found on first use.
  Regions<Real> &regions();
  /// Lines for -ksp_view.
  std::vector<std::string> describe() const;

 private:
  /// What must stay the same for aggregates to be kept.
  struct Form {
    std::vector<Index> offsets;
    Arrangement arrangement;
    bool is_symmetric = true, is_resistive = false, may_be_kept = false;

    bool operator==(const Form &other) const;
  };

  /// Sets a fact, and chooses the plan again.
  template <class Value>
  void learn(Value Facts::*fact, Value value);
  std::optional<Checkerboard> examine_matrix();
  Form present_form() const;
  bool levels_still_fit(bool same_form);
  void keep_levels();
  bool aggregates_still_fit(bool same_form);
  void refresh();
  std::unique_ptr<Space<Real>> new_space();
  void build(std::unique_ptr<Space<Real>> space);
  CoarsePlan coarse_plan() const;
  std::unique_ptr<FirstLevel<Real>> make_first_level();
  Operator<Real> &operator_of_levels();

  Executor &exec_;
  Premises premises_;
  Plan plan_;
  ScaledOperator<Real> a_;
  std::optional<Level<Real>> level_;
  std::optional<Regions<Real>> regions_;
  Form form_;
  DriftGauge<Real> drift_;  ///< since the aggregates were chosen; if the plan may lag, since the levels had values
  Geometry geometry_;
  double remote_weight_ = 0;  ///< when the smoother was chosen
  bool calibrated_ = false, kept_aggregates_ = false, is_refilled_ = false, has_old_levels_ = false;
  int builds_ = 0, refreshes_ = 0, lags_ = 0;
};

}  // namespace dpcg
