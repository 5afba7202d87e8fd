#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "dexplan/policy.h"
#include "task/goal.h"

namespace dexplan {

/// A scene's task, as it must be put to one who knows the state only roughly.
class Errand {
 public:
  Errand(Scene scene, const PolicyOptions& options);

  /// Counts the stages that an estimate meets. from() leaves those out.
  void observe(std::span<const double> q);

  /// Whether the goal is met at an estimate, and the bystanders are at home. It does not allocate.
  /// @param margin [deviations of a reading] By which to be inside the tolerance.
  bool is_done(std::span<const double> q, double margin);

  /// The scene that starts at q, and in which any bystander that has strayed is to go home.
  /// @param margin As above.
  /// @throws InputError if q is in deep overlap.
  Scene from(std::span<const double> q, double margin) const;

 private:
  Separation tolerance(double margin) const;
  bool has_strayed(int body, std::span<const double> q, double margin) const;

  Scene scene_;
  const Model& model_;
  Separation noise_;
  std::vector<int> bystanders_;  ///< Free bodies with no goal.
  std::vector<double> delta_;
  std::atomic<int> stages_met_{0};
};

}  // namespace dexplan
