#pragma once

#include <span>
#include <vector>

#include "trajectory/sample.h"

namespace dexplan {

/// A plan's knots, laid out so that reading between them does not allocate. Before 0 and after
/// duration(), it stays put.
class ReferencePath {
 public:
  /// @throws InputError if the plan does not fit the scene, or its times do not increase.
  ReferencePath(const Scene& scene, const Plan& plan);

  struct Knot : PlanSample {
    bool in_contact = false;  ///< Whether a contact step leads to it.
  };
  /// The plan's, each once, and more along its transits.
  const std::vector<Knot>& knots() const { return knots_; }
  double duration() const { return knots_.back().t; }

  /// A share of the way from one knot to the next.
  struct Moment {
    int from = 0;
    int to = 0;
    double share = 0;
  };
  Moment moment(double time) const;

  /// Overwrites a configuration.
  void sample(const Moment& moment, std::span<double> q) const;

 private:
  const Model* model_;
  std::vector<Knot> knots_;
};

}  // namespace dexplan
