#include "planning/stages.h"

#include "compile/task.h"

namespace dexplan {

SceneData stage_of(const SceneData& scene, int stage, std::span<const double> from) {
  SceneData part = scene;
  Task& task = part.task;
  task.start.assign(from.begin(), from.end());
  if (stage < std::ssize(task.stages)) {
    task.goal = task.stages[stage];
    task.lets_go = task.keeps_bystanders;
  }
  task.stages.clear();
  task.goal.rebase(*part.model, from);
  complete_workspace(*part.model, part.given_workspace, task);
  return part;
}

SceneData aimed_inside(SceneData scene) {
  const Model& model = *scene.model;
  Goal& goal = scene.task.goal;
  for (int i = 0; i < std::ssize(model.instances); ++i) {
    if (!goal.leaves_choice(model, i) || goal.only(model, i).share(model, scene.task.start) == 0)
      continue;
    const Separation tolerance = goal.tolerance_of(i);
    goal.inset(model, i, {tolerance.position / 2, tolerance.angle / 2});
  }
  return scene;
}

Path until_last_grasp(const Model& model, const Goal& goal, Path path) {
  const auto effort = [&](int k) {
    double sum = 0;
    for (int j = 0; j < model.nu(); ++j) {
      sum += model.actuation[j].stiffness *
             std::abs(path.u(k)[j] - model.actuation.joints(path.q(k))[j]);
    }
    return sum;
  };
  constexpr double kFirmer = 1.01;
  int k = path.last();
  while (k > 1 && path.kind(k) == SegmentKind::kTransit) --k;
  int firmest = k;
  for (; k > 0 && path.kind(k) == SegmentKind::kContact && goal.share(model, path.q(k)) < 0.5;
       --k) {
    if (effort(k) > kFirmer * effort(firmest)) {
      firmest = k;
    } else if (firmest - k > 2) {
      break;
    }
  }
  path.truncate(firmest + 1);
  return path;
}

}  // namespace dexplan
