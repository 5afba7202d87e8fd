#include "dataset/ranges.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "base/spans.h"
#include "compile/fingerprint.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

std::vector<double> draw_pose(const Model& model, const PoseRanges& pose, std::vector<double> q,
                              Random& random) {
  std::map<int, Vec3> angles;  // Roll, pitch and yaw, by the place of their quaternion.
  for (const auto& [v, range] : pose.ranges) {
    const Dof& dof = model.dofs[v];
    const double value = random.uniform(range.lower, range.upper);
    if (dof.type != DofType::kFreeRotation) {
      q[dof.iq] = value;
      continue;
    }
    angles.try_emplace(dof.iq, to_rpy(to_matrix(quaternion_at(q, dof.iq))));
    angles[dof.iq][v - model.bodies[dof.body].iv - 3] = value;
  }
  for (const auto& [iq, rpy] : angles) set_quaternion(q, iq, to_quaternion(from_rpy(rpy)));
  for (const auto& [name, turns] : pose.turns) turns.apply(random.index(turns.size()), q);
  return q;
}

/// The places in a configuration of goal_names().
std::vector<int> goal_places(const SceneData& scene, const EpisodeRanges& ranges) {
  std::vector<int> places;
  for (int v = 0; v < scene.model->nv_objects(); ++v) {
    const Dof& dof = scene.model->dofs[v];
    if (!scene.task.goal.aimed[v] && !ranges.goal.ranges.contains(v)) continue;
    if (!places.empty() && places.back() >= dof.iq) continue;
    const int count = dof.type == DofType::kFreeRotation ? 4 : 1;
    for (int i = 0; i < count; ++i) places.push_back(dof.iq + i);
  }
  return places;
}

}  // namespace

Names goal_names(const Scene& scene, const EpisodeRanges& ranges) {
  Names names;
  for (const int i : goal_places(scene.data(), ranges)) names.push_back(scene.coordinates()[i]);
  return names;
}

Scene with_factors(const Scene& scene, const NamedValues& factors) {
  if (factors.empty()) return scene;
  SceneData data = scene.data();
  Model model = *data.model;
  const auto factor = [&](const std::string& quantity, int instance) {
    if (instance < 0) return 1.0;
    const auto found = factors.find(quantity + "_factor." + model.instances[instance].name);
    return found == factors.end() ? 1.0 : found->second;
  };
  const auto weigh = [&](Inertia& inertia, int instance) {
    inertia.mass *= factor("mass", instance);
    inertia.tensor = factor("mass", instance) * inertia.tensor;
  };
  for (Body& body : model.bodies) weigh(body.inertia, body.instance);
  for (Link& link : model.links) weigh(link.inertia, link.instance);
  for (Geom& geom : model.geoms)
    geom.friction *= factor("friction", model.links[geom.link].instance);
  for (int j = 0; j < model.nu(); ++j)
    model.actuation.actuators[j].stiffness *= factor("stiffness", model.driven(j).instance);
  data.fingerprint = fingerprint_of(model, data.format);
  data.model = std::make_shared<const Model>(std::move(model));
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

Episode draw_episode(const Scene& scene, const EpisodeRanges& ranges, Random random) {
  constexpr int kMostDraws = 100;
  const SceneData& data = scene.data();
  if (data.full_goal) {
    throw InputError({data.name}, "a dataset records each goal as values of coordinates",
                     "give the goal as plain values, and its ranges under `dataset`");
  }
  Episode episode{.scene = scene, .seed = random.bits() >> 2};  // Fits a signed column.
  for (const auto& [name, range] : ranges.factors) {
    episode.factors[name] = random.uniform(range.lower, range.upper);
  }
  const Scene varied = with_factors(scene, episode.factors);
  for (int draws = 0; draws < kMostDraws; ++draws) {
    const auto start = draw_pose(*data.model, ranges.start, data.task.start, random);
    const auto end = draw_pose(*data.model, ranges.goal, data.task.goal.q, random);
    NamedValues goal;
    for (const int i : goal_places(data, ranges)) goal[scene.coordinates()[i]] = end[i];
    try {
      const bool moved = start != data.task.start;
      episode.scene = (moved ? varied.with_start(as_vector(start)) : varied).with_goal(goal);
      episode.refusal.clear();
      break;
    } catch (const InputError& error) {
      episode.refusal = error.cause();
    }
  }
  return episode;
}

}  // namespace dexplan
