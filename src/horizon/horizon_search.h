#pragma once

#include <cstdint>
#include <vector>

#include "base/random.h"
#include "cone/solver.h"
#include "horizon/rig.h"

namespace dexplan {

/// The kernel for an instruction set that this machine has.
horizon::RolloutKernel rollout_kernel(cone::InstructionSet set = cone::default_instruction_set());

/// Improves a hand's commands for the next second or so, by rolling out variations of them and
/// moving to the weighted mean of the best. That is a step on the randomly smoothed model, whose
/// slope reaches across the making and breaking of contacts. Only the constructor allocates.
class HorizonSearch {
 public:
  /// The rig must outlive it.
  /// @param doubt [m] The error in the object's position that its moves should forgive.
  HorizonSearch(const horizon::Rig& rig, double doubt, std::uint64_t seed);

  /// Forgets what it meant to do, and holds the state's commands.
  void hold(const horizon::RigState& state);
  /// @param rounds Of rollouts.
  /// @param boldness Scales the variations; at most 1.
  void improve(const horizon::RigState& state, const horizon::RigCost& cost, int rounds,
               double boldness);
  /// Carries out the next `seconds` of its commands on the state, and moves the horizon on.
  void advance(horizon::RigState& state, double seconds);

 private:
  int plan_size() const { return job_.knot_count * rig_.joint_count; }
  float& sample(int rollout, int entry);
  void schedule(double time_step, int step_count);
  void draw(double boldness);
  void blend();

  const horizon::Rig& rig_;
  double doubt_;
  horizon::RolloutKernel kernel_ = rollout_kernel();
  horizon::Rollouts job_{};
  Random random_;

  double phase_ = 0;                ///< [s] Since the first knot.
  std::vector<int> finger_;         ///< For each joint, the link at which its finger begins.
  std::vector<float> mean_, best_;  ///< [knot][joint]
  std::vector<float> noise_, samples_, costs_;
  std::vector<int> order_;
};

}  // namespace dexplan
