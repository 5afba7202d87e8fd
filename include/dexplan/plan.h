#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "dexplan/scene.h"
#include "dexplan/types.h"

namespace dexplan {

struct GoalSpec;

enum class SegmentKind {
  kContact,  ///< Each knot is the exact step from the one before.
  kTransit,  ///< The robots move along straight lines in joint space while the objects rest.
};

struct Segment {
  SegmentKind kind = SegmentKind::kContact;
  Vector t;  ///< [s] Each knot's time of execution.
  Matrix q;  ///< One row for each knot.
  Matrix u;  ///< Contact: row k leads from knot k to knot k + 1. Transit: no rows.
};

/// Anything but kSolved marks a best attempt, which ends as near the goal as the search came.
enum class PlanStatus {
  kSolved,  ///< Verified against every rule.
  kTimeLimit,
  kIterationLimit,
  kInterrupted,
  kGoalMissed,  ///< A local optimum that obeys every rule but the goal.
  kUnverified,  ///< It may jump, glide or penetrate.
};

/// The name that plan files use: "solved", "time_limit" and so on.
const char* to_string(PlanStatus status);

/// The tree that a search grew, for plots. Empty unless PlanOptions::keep_tree was set.
struct SearchTree {
  std::vector<int> parent;     ///< Of each node; -1 for a root.
  std::vector<int> iteration;  ///< At which each node was added.
  std::vector<bool> regrasp;   ///< Whether the edge into each node begins with a new grasp.
  std::vector<int> path;       ///< The nodes from the root to the plan's end.
  Matrix q;                    ///< One row for each node.
  /// One row for each node: a square matrix S over the objects' displacements, row by row. A unit
  /// change of the command reaches the ellipsoid d' inverse(S) d <= 1.
  Matrix reach;
};

struct Plan {
  PlanStatus status = PlanStatus::kUnverified;
  std::string scene;        ///< Path or bundled name.
  std::string fingerprint;  ///< Of the scene's models and dynamics, to notice a change since.
  std::uint64_t seed = 0;
  std::vector<std::string> coordinates;
  std::vector<std::string> commands;
  std::vector<Segment> segments;
  SearchTree tree;

  double position_error = 0;  ///< [m] From the goal, at the end.
  double angle_error = 0;     ///< [rad] Likewise.
  std::string diagnosis;      ///< What seemed to stop a search that failed.
  int iterations = 0;         ///< Edges that the search tried.
  double seconds = 0;         ///< Time that it took. Not saved, so that files repeat exactly.

  /// Of its file, and of the scene that it was made in. A scene that states no format is read in
  /// this one. 0 for a plan that a program built, which takes any scene as it is.
  int format = 0;
  NamedValues goal;                ///< That it was made for, as Scene::goal() gives it.
  double position_tolerance = 0;   ///< [m] Of that goal; 0 where it was not recorded.
  double angle_tolerance = 0;      ///< [rad]
  std::vector<std::string> rules;  ///< That kSolved promises, as verify() names them.
  std::vector<std::string> moved;  ///< The objects with no goal that do not end where they began.
  /// All of the goal, where `goal` cannot say it. Its type is not part of the public API.
  std::shared_ptr<const GoalSpec> full_goal;
};

/// Writes the file whole or not at all.
/// @throws InputError if it cannot be written.
void save_plan(const Plan& plan, const std::filesystem::path& path);
/// @throws InputError
Plan load_plan(const std::filesystem::path& path);

/// The text of a plan file, and its inverse.
std::string to_json(const Plan& plan);
Plan parse_plan(std::string_view json);

/// The worst figure that a plan reached under one rule of validity.
struct RuleCheck {
  std::string rule;  ///< Such as "penetration".
  double worst = 0;
  double limit = 0;
  std::string unit;
  int segment = -1;  ///< Where the worst figure arose; -1 if nowhere.
  int knot = -1;

  bool holds() const { return worst <= limit; }
};

struct Verification {
  bool valid = false;
  std::vector<RuleCheck> rules;  ///< Every rule, held or broken.
};

/// Solves every step again and checks every rule of validity.
/// @throws InputError if the plan's names or array shapes do not fit the scene.
Verification verify(const Scene& scene, const Plan& plan);

}  // namespace dexplan
