#include "control/errand.h"

#include <algorithm>

#include "base/spans.h"
#include "compile/compile.h"

namespace dexplan {

Errand::Errand(Scene scene, const PolicyOptions& options)
    : scene_(std::move(scene)),
      model_(*scene_.data().model),
      noise_{options.position_noise, options.angle_noise},
      delta_(model_.nv_objects()) {
  const Task& task = scene_.data().task;
  for (int b = 1; b < std::ssize(model_.bodies) && task.keeps_bystanders; ++b) {
    const Body& body = model_.bodies[b];
    if (body.joint == JointType::kFree && !task.names(model_, body.instance))
      bystanders_.push_back(b);
  }
}

Separation Errand::tolerance(double margin) const {
  constexpr Range kMost{-0.12, 0.48};  // Of the tolerance.
  const auto inside = [&](double whole, double noise) {
    return whole * (1 - kMost.clamp(margin * noise / whole));
  };
  const Separation& whole = scene_.data().task.goal.tolerance;
  return {inside(whole.position, noise_.position), inside(whole.angle, noise_.angle)};
}

bool Errand::has_strayed(int body, std::span<const double> q, double margin) const {
  const int iq = model_.bodies[body].iq;
  const std::span<const double> home = scene_.data().task.start;
  return (as_vector(q.subspan(iq, 3)) - as_vector(home.subspan(iq, 3))).norm() >
         tolerance(margin).position;
}

void Errand::observe(std::span<const double> q) {
  stages_met_ = scene_.data().task.stages_met(model_, q, stages_met_);
}

bool Errand::is_done(std::span<const double> q, double margin) {
  const Goal& goal = scene_.data().task.goal;
  return stages_met_ == std::ssize(scene_.data().task.stages) &&
         goal.error(model_, q, delta_).share_of(tolerance(margin)) <= 1 &&
         goal.joint_error(model_, q).share_of(goal.tolerance) <= 1 &&
         std::ranges::none_of(bystanders_, [&](int body) { return has_strayed(body, q, margin); });
}

Scene Errand::from(std::span<const double> q, double margin) const {
  Scene scene = scene_.with_start(as_vector(q));
  NamedValues goal = scene.goal();
  GoalSpec rest = scene.data().full_goal ? *scene.data().full_goal : GoalSpec{{StageSpec{}}};
  rest.stages.erase(rest.stages.begin(), rest.stages.begin() + stages_met_.load());
  const std::size_t given = goal.size();
  for (const int body : bystanders_) {
    if (!has_strayed(body, q, margin)) continue;
    for (int iq = model_.bodies[body].iq; iq < model_.bodies[body].iq + 3; ++iq)
      goal[model_.coordinates[iq]] = scene_.data().task.start[iq];
    const double* home = &scene_.data().task.start[model_.bodies[body].iq];
    AimSpec back{.name = model_.instances[model_.bodies[body].instance].name,
                 .pose = {.source = Source{}, .position = {{{home[0], home[1], home[2]}, {}}}}};
    std::vector<AimSpec>& aims = rest.stages.back().aims;
    std::erase_if(aims, [&](const AimSpec& aim) { return aim.name == back.name; });
    aims.push_back(std::move(back));
  }
  if (scene.data().full_goal) {
    scene = with_goal(scene, rest);
  } else if (goal.size() > given) {
    scene = scene.with_goal(goal);
  }
  SceneData data = scene.data();
  // A plan that ends on the edge of a wide tolerance would leave no room to follow it badly.
  constexpr double kLeastPerDeviation = 0.1;
  const Separation& whole = scene_.data().task.goal.tolerance;
  const double share = 1 - margin * kLeastPerDeviation;
  data.task.set_tolerance({std::min(tolerance(margin).position, share * whole.position),
                           std::min(tolerance(margin).angle, share * whole.angle)});
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

}  // namespace dexplan
