#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "dexplan/plan.h"
#include "dexplan/scene.h"
#include "dexplan/types.h"

namespace dexplan {

/// The robots hold still under any status but kTracking and kRecovering.
enum class PolicyStatus {
  kObserving,     ///< Averaging the objects' poses, or waiting for them to come to rest.
  kPlanning,      ///< A search is running in the background.
  kTracking,      ///< The plan is being followed.
  kRecovering,    ///< Stopping, backing off or feeling for a way in, after a setback.
  kSucceeded,     ///< The goal is met. If it ceases to be, work resumes.
  kFailed,        ///< It has given up for good. Policy::diagnosis() says why.
  kStaleState,    ///< The state is too old. Work resumes with the next good one.
  kInvalidState,  ///< It has the wrong size, a zero quaternion or a value that is not finite.
};

/// Why a plan was interrupted or replaced.
enum class Setback { kNone, kObjectMoved, kMissedGrasp, kSlipped, kJammed, kGoalMissed };

/// The names in snake case, such as "stale_state" and "missed_grasp".
const char* to_string(PolicyStatus status);
const char* to_string(Setback setback);

/// What a scene does not say about a driven joint, in the units of its coordinate.
struct JointDrive {
  double damping = 0;         ///< [N s/m or N m s/rad] Of the joint and of its servo together.
  double armature = 0;        ///< [kg or kg m^2] Of its motor.
  double friction = 0;        ///< [N or N m] Dry.
  bool takes_effort = false;  ///< Whether it is sent an effort, rather than a position.
};

struct PolicyOptions {
  double period = 0.02;  ///< [s] Between updates.
  /// [s] An older state holds the robots still. Objects' poses may lag by any time up to this.
  double max_state_age = 0.1;
  double position_noise = 0.001;   ///< [m] The deviation of a pose's noise, and of its bias.
  double angle_noise = 0.01;       ///< [rad] Likewise.
  double max_force = 25;           ///< [N] A hand backs off if it meets more than the plan has.
  std::vector<JointDrive> drives;  ///< For each command; or none, for ideal position servos.

  std::uint64_t seed = 1;
  int threads = 0;          ///< Of each search; 0 for all cores.
  double time_limit = 10;   ///< [s] Of each search.
  int max_plans = 20;       ///< Searches for one arrival at the goal.
  bool background = false;  ///< Whether to search on another thread, so that update() never waits.

  /// Whether the robots bear their own weight and springs unasked, as many arms' firmware does.
  bool gravity_compensated = false;
  /// Whether position servos move their targets to each command in a straight line over the period,
  /// and damp toward its velocity. Otherwise they hold it, and damp toward rest.
  bool interpolated = false;
};

/// Vectors are in the order of Scene::commands(), and apply until the next update.
struct PolicyCommand {
  PolicyStatus status = PolicyStatus::kObserving;
  Setback setback = Setback::kNone;  ///< The latest.
  Vector position;       ///< For position servos: targets that lead the joints as far as is needed.
  Vector effort;         ///< [N or N m] For joints that take an effort.
  Vector velocity;       ///< At which the joints are meant to move.
  Vector planned;        ///< The configuration that the plan has now; or, with none, the estimate.
  double plan_time = 0;  ///< [s] In the plan now being followed.
  int plans = 0;         ///< Searches begun so far.
};

/// Brings a scene to its goal from whatever state is measured: it plans, follows the plan on real
/// servos, and recovers from setbacks. See docs/policy.md. One thread at a time may use it.
class Policy {
 public:
  /// Loose objects with no goal are kept where the scene starts them.
  /// @throws InputError if an option is out of range, or the scene has no robot or no goal.
  explicit Policy(Scene scene, const PolicyOptions& options = {});
  /// Starts on a plan that is given, which does not count toward max_plans. That may then be 0.
  /// @throws InputError also if the plan does not fit the scene.
  Policy(const Scene& scene, const Plan& plan, const PolicyOptions& options = {});
  Policy(Policy&& other) noexcept;
  Policy& operator=(Policy&& other) noexcept;
  ~Policy();

  const Scene& scene() const;

  /// Call it once in each period. It allocates only when it begins or ends a search. The result
  /// lasts until the next call.
  /// @param q The measured configuration, in the order of Scene::coordinates().
  /// @param velocity Of the driven joints, in the order of Scene::commands().
  /// @param age [s] Since the oldest part of the state was measured.
  const PolicyCommand& update(const ConstVectorRef& q, const ConstVectorRef& velocity,
                              double age = 0);
  /// Likewise, for robots that measure their efforts. Contact forces are then read from those,
  /// rather than from the servos' errors.
  /// @param effort [N or N m] The whole of what each actuator exerts, or empty for none.
  const PolicyCommand& update(const ConstVectorRef& q, const ConstVectorRef& velocity,
                              const ConstVectorRef& effort, double age = 0);

  /// The last plan that was solved, or null before the first. It lasts until the next update.
  const Plan* plan() const;
  /// Why the last search failed, or why it gave up. Otherwise empty.
  const std::string& diagnosis() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace dexplan
