#include "task/goal.h"

#include <cmath>

#include "model/kinematics.h"
#include "model/submodel.h"

namespace dexplan {
namespace {

int entries_of(const Dof& dof) { return dof.type == DofType::kFreeRotation ? 4 : 1; }

double slack_of(const Goal& goal, int v) {
  const auto found = goal.slack.find(v);
  return found == goal.slack.end() ? 0 : found->second;
}

/// What is left of the way to a displacement's value in q, once turns and slack are allowed for.
double way_left(const Model& model, const Goal& goal, int v, double way) {
  if (goal.wraps(model, v)) way = std::remainder(way, 2 * kPi);
  const double slack = slack_of(goal, v);
  return slack == 0 ? way : way - std::clamp(way, -slack, slack);
}

/// The residual, but for the regions.
void coordinate_residual(const Model& model, const Goal& goal, std::span<const double> from,
                         std::span<double> delta) {
  difference(model, from, goal.q, delta);
  for (int v = 0; v < std::ssize(delta); ++v)
    delta[v] = goal.aimed[v] ? way_left(model, goal, v, delta[v]) : 0;
}

void snap_coordinates(const Model& model, const Goal& goal, std::span<double> x) {
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    if (!goal.aimed[v] || std::isinf(slack_of(goal, v))) continue;
    if (slack_of(goal, v) == 0 && !goal.wraps(model, v)) {
      std::copy_n(&goal.q[dof.iq], entries_of(dof), &x[dof.iq]);
    } else {
      x[dof.iq] += way_left(model, goal, v, goal.q[dof.iq] - x[dof.iq]);
    }
  }
}

/// Kept for each thread, so that a control loop allocates only the first time.
struct GoalScratch {
  std::vector<double> x;
  std::vector<double> delta;
  std::vector<bool> usable;
  std::vector<Pose> X_WB_given;
  std::vector<Pose> X_WB;

  /// Takes a configuration, which may lack the robots' part.
  void place(const Model& model, const Goal& goal, std::span<const double> from) {
    x = goal.q;
    std::ranges::copy(from, x.begin());
    X_WB_given.resize(model.bodies.size());
    X_WB.resize(model.bodies.size());
    forward_kinematics(model, x, X_WB_given);
  }
};

GoalScratch& goal_scratch() {
  thread_local GoalScratch scratch;
  return scratch;
}

/// Projects onto the coordinates' ranges and onto each region in turn, until nothing moves.
/// @param along Whether regions move along with their anchors as those are projected.
std::span<const double> project_into(const Model& model, const Goal& goal,
                                     std::span<const double> from, bool along) {
  constexpr int kMostPasses = 20;
  constexpr double kStill = 1e-10;
  GoalScratch& s = goal_scratch();
  s.place(model, goal, from);
  s.usable.resize(model.nv_objects());
  for (int v = 0; v < model.nv_objects(); ++v) s.usable[v] = goal.aimed[v] && slack_of(goal, v) > 0;
  snap_coordinates(model, goal, s.x);
  double moved = kInfinity;
  for (int pass = 0; pass < kMostPasses && moved > kStill; ++pass) {
    moved = 0;
    for (const Region& region : goal.regions) {
      forward_kinematics(model, s.x, s.X_WB);
      const RegionMiss miss =
          miss_of(model, region, region.X_WG(model, along ? s.X_WB : s.X_WB_given), s.X_WB);
      moved = std::max(moved, step_toward(model, region, miss, s.X_WB, s.usable, s.x));
    }
    snap_coordinates(model, goal, s.x);
  }
  return s.x;
}

/// What an instance's error is multiplied by, to be compared with the common tolerance.
Separation weight_of(const Goal& goal, int instance) {
  if (!goal.own_tolerances.contains(instance)) return {1, 1};
  const Separation own = goal.tolerance_of(instance);
  return {goal.tolerance.position / own.position, goal.tolerance.angle / own.angle};
}

Separation measure_miss(const Model& model, const Goal& goal, std::span<const double> from,
                        bool weighed) {
  GoalScratch& s = goal_scratch();
  s.place(model, goal, from);
  s.delta.resize(model.nv_objects());
  coordinate_residual(model, goal, from, s.delta);
  for (int v = 0; v < model.nv_objects() && weighed; ++v) {
    const Separation weight = weight_of(goal, model.dofs[v].instance);
    s.delta[v] *= model.dofs[v].angular() ? weight.angle : weight.position;
  }
  Separation worst = separation(model, s.delta);
  for (const Region& region : goal.regions) {
    const RegionMiss miss = miss_of(model, region, region.X_WG(model, s.X_WB_given), s.X_WB_given);
    const Separation weight = weighed ? weight_of(goal, region.instance(model)) : Separation{1, 1};
    worst.position = std::max(worst.position, weight.position * norm(miss.shift));
    worst.angle = std::max(worst.angle, weight.angle * std::max(norm(miss.turn), miss.tilt));
  }
  return worst;
}

Range narrowed_by(const Range& range, double margin) {
  const double taken = std::min(margin, range.width() / 2);
  return std::isinf(range.width()) ? range : Range{range.lower + taken, range.upper - taken};
}

}  // namespace

Separation separation(const Model& model, std::span<const double> delta) {
  Separation result;
  double squared = 0;
  for (std::size_t v = 0; v < delta.size(); ++v) {
    const Dof& dof = model.dofs[v];
    if (v > 0 && dof.instance != model.dofs[v - 1].instance) squared = 0;
    if (dof.type == DofType::kFreeRotation) {
      result.angle = std::max(result.angle, norm(Vec3{delta[v], delta[v + 1], delta[v + 2]}));
      v += 2;
    } else if (dof.type == DofType::kHinge) {
      result.angle = std::max(result.angle, std::abs(delta[v]));
    } else {
      squared += delta[v] * delta[v];
      result.position = std::max(result.position, std::sqrt(squared));
    }
  }
  return result;
}

void Goal::residual(const Model& model, std::span<const double> from,
                    std::span<double> delta) const {
  if (regions.empty()) return coordinate_residual(model, *this, from, delta);
  difference(model, from, project_into(model, *this, from, false), delta);
  for (std::size_t v = 0; v < delta.size(); ++v) delta[v] = aimed[v] ? delta[v] : 0;
}

Separation Goal::error(const Model& model, std::span<const double> from,
                       std::span<double> delta) const {
  residual(model, from, delta);
  return regions.empty() && own_tolerances.empty() ? separation(model, delta)
                                                   : measure_miss(model, *this, from, true);
}

Separation Goal::joint_error(const Model& model, std::span<const double> from) const {
  Separation result;
  for (const int j : joints) {
    const Dof& dof = model.driven(j);
    const double miss = way_left(model, *this, model.nv_objects() + j, q[dof.iq] - from[dof.iq]);
    const Separation weight = weight_of(*this, dof.instance);
    double& worst = dof.angular() ? result.angle : result.position;
    worst = std::max(worst, std::abs(miss) * (dof.angular() ? weight.angle : weight.position));
  }
  return result;
}

Separation Goal::distance(const Model& model, std::span<const double> from) const {
  return measure_miss(model, *this, from, false);
}

double Goal::share(const Model& model, std::span<const double> from) const {
  const double objects = measure_miss(model, *this, from, true).share_of(tolerance);
  return std::max(objects, joint_error(model, goal_scratch().x).share_of(tolerance));
}

std::vector<double> Goal::nearest(const Model& model, std::span<const double> from) const {
  const std::span<const double> x = project_into(model, *this, from, true);
  return {x.begin(), x.end()};
}

void Goal::rebase(const Model& model, std::span<const double> start) {
  // On the very edge of a surface, an object would not rest.
  Goal inner = *this;
  for (const Region& region : regions) inner.inset(model, region.instance(model), tolerance);
  const std::vector<double> near = inner.nearest(model, start);
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    const int j = v - model.nv_objects();
    const bool named = j < 0 ? aimed[v] : std::ranges::count(joints, j) > 0;
    if (!named || std::isinf(slack_of(*this, v)))
      std::copy_n(named ? &near[dof.iq] : &start[dof.iq], entries_of(dof), &q[dof.iq]);
  }
}

void Goal::inset(const Model& model, int instance, const Separation& margin) {
  for (auto& [v, room] : slack) {
    const Dof& dof = model.dofs[v];
    if (dof.instance == instance)
      room = std::max(room - (dof.angular() ? margin.angle : margin.position), 0.0);
  }
  for (Region& region : regions) {
    if (region.instance(model) != instance) continue;
    const int axes = region.kind == Region::Kind::kPose ? 3 : 2;
    for (Extent& box : region.boxes) {
      for (int i = 0; i < axes; ++i) box[i] = narrowed_by(box[i], margin.position);
    }
  }
}

void Goal::aim_at(std::span<const double> pose) {
  q.assign(pose.begin(), pose.end());
  aimed.assign(aimed.size(), true);
  slack.clear();
  regions.clear();
  own_tolerances.clear();
}

Goal Goal::narrowed(const Submodel& submodel) const {
  const Model& model = submodel.model();
  Goal part{.q = submodel.narrow(q), .tolerance = tolerance, .own_tolerances = own_tolerances};
  for (int v = 0; v < model.nv_objects(); ++v) {
    const int source = submodel.displacements()[v];
    part.aimed.push_back(aimed[source]);
    if (slack.contains(source)) part.slack[v] = slack.at(source);
    if (std::ranges::count(counted, source) > 0) part.counted.push_back(v);
  }
  for (const Region& region : regions) {
    if (part.names(model, region.instance(model))) part.regions.push_back(region);
  }
  return part;
}

Separation Goal::tolerance_of(int instance) const {
  const auto own = own_tolerances.find(instance);
  if (own == own_tolerances.end()) return tolerance;
  return {own->second.position > 0 ? own->second.position : tolerance.position,
          own->second.angle > 0 ? own->second.angle : tolerance.angle};
}

bool Goal::wraps(const Model& model, int v) const {
  const Dof& dof = model.dofs[v];
  return dof.type == DofType::kHinge && std::isinf(dof.upper) &&
         std::ranges::count(counted, v) == 0;
}

bool Goal::leaves_choice(const Model& model, int instance) const {
  return std::ranges::any_of(
      slack, [&](const auto& entry) { return model.dofs[entry.first].instance == instance; });
}

std::map<std::string, double> Goal::by_name(const Model& model) const {
  std::map<std::string, double> values;
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    for (int i = dof.iq; i < dof.iq + entries_of(dof) && aimed[v]; ++i)
      values[model.coordinates[i]] = q[i];
  }
  for (const int j : joints) values[model.commands[j]] = q[model.driven(j).iq];
  return values;
}

Goal Goal::only(const Model& model, int instance) const {
  Goal part = *this;
  part.joints.clear();
  for (std::size_t v = 0; v < aimed.size(); ++v)
    part.aimed[v] = aimed[v] && model.dofs[v].instance == instance;
  std::erase_if(part.regions, [&](const Region& r) { return r.instance(model) != instance; });
  return part;
}

bool Goal::names(const Model& model, int instance) const {
  for (std::size_t v = 0; v < aimed.size(); ++v) {
    if (aimed[v] && model.dofs[v].instance == instance) return true;
  }
  return false;
}

}  // namespace dexplan
