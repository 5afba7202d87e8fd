#include "planning/rearrange/contact_move.h"

#include <algorithm>

#include "compile/defaults.h"
#include "model/kinematics.h"
#include "planning/diagnosis.h"
#include "planning/ending.h"
#include "planning/rearrange/arm.h"
#include "planning/refine.h"
#include "planning/search.h"

namespace dexplan {
namespace {

SceneData narrowed_scene(const SceneData& whole, const Submodel& submodel, const Goal& goal,
                         std::span<const double> q) {
  SceneData scene{.model = {std::shared_ptr<const Model>(), &submodel.model()}};
  Task& task = scene.task;
  task.start = submodel.narrow(q);
  task.goal = goal.narrowed(submodel);
  task.goal.rebase(*scene.model, task.start);
  task.lets_go = true;
  const std::vector<int>& sources = submodel.displacements();
  task.workspace = default_workspace(*scene.model, task);
  for (int v = 0; v < scene.model->nv_objects(); ++v) {
    if (whole.given_workspace.contains(sources[v]))
      task.workspace[v] = whole.given_workspace.at(sources[v]);
  }
  return scene;
}

/// Whether the objects that were taken to stand still do so, from a knot on.
bool disturbs_nothing(const Model& whole, const Path& path, int first) {
  constexpr double kAgreement = 0.8;
  Step step(whole);
  cone::Solver solver;
  std::vector<double> delta(whole.nv());
  for (int k = first; k < path.size(); ++k) {
    if (path.kind(k) != SegmentKind::kContact) continue;
    step.place(path.q(k - 1));
    if (step.solve(path.u(k), solver) != StepStatus::kSolved) return false;
    difference(whole, path.q(k - 1), path.q(k), delta);
    for (int v = 0; v < whole.nv(); ++v) delta[v] -= step.solution().x[v];
    if (separation(whole, delta).share_of(rules::kStep) > kAgreement) return false;
  }
  return true;
}

/// Appends a path of the whole model, with its transits made to flow through their corners.
void append_flowing(const Model& whole, const Path& found, Path& path) {
  for (int k = 1; k < found.size(); ++k) {
    if (found.kind(k) == SegmentKind::kContact) {
      path.append(found, k, k + 1);
      continue;
    }
    const Submodel robots(whole, found.q(k), {});
    Route route{robots.narrow(found.q(k - 1)), robots.narrow(found.q(k))};
    while (k < found.last() && found.kind(k + 1) == SegmentKind::kTransit)
      route.push_back(robots.narrow(found.q(++k)));
    Path part(robots.model());
    part.push_transit(route.front());
    FreeMotion(robots.model()).append_smoothly(route, part);
    append_widened(robots, part, path);
  }
}

}  // namespace

bool move_by_contact(const SceneData& scene, const std::vector<int>& moving, const Goal& goal,
                     int most_iterations, SearchAllowance& allowance, Random& random, Path& path) {
  const Model& whole = *scene.model;
  const Submodel submodel(whole, path.q(path.last()), {.moving = moving});
  const Model& model = submodel.model();
  const SceneData part = narrowed_scene(scene, submodel, goal, path.q(path.last()));
  SearchOptions search_options = allowance.search;
  const int limit = allowance.search.max_iterations;
  search_options.max_iterations =
      limit > 0 ? std::min(most_iterations, limit - allowance.iterations) : most_iterations;
  if (search_options.max_iterations <= 0) return false;
  const PlanOptions options{.seed = random.bits(), .threads = allowance.options.threads};

  Search search(part, search_options, options);
  const auto take = [&](Path found) {
    if (!add_ending(model, part.task, options.seed, found)) return false;
    Path widened(whole);
    widened.start_from(path, path.last());
    append_widened(submodel, found, widened);
    if (model.nq() < whole.nq() && !disturbs_nothing(whole, widened, 1)) return false;
    append_flowing(whole, widened, path);
    return true;
  };
  bool moved = false;
  while (!moved) {
    const std::optional<Path> found = search.next_path();
    if (!found) break;
    moved = (allowance.options.refine &&
             take(Refiner(model, part.task, search_options.step_size / 2, options.seed)
                      .refine(*found))) ||
            take(*found);
  }
  allowance.iterations += search.iterations();
  if (!moved) allowance.diagnosis = diagnose(model, search);
  return moved;
}

}  // namespace dexplan
