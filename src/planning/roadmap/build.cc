#include <algorithm>
#include <atomic>
#include <thread>

#include "base/parallel.h"
#include "base/spans.h"
#include "planning/roadmap/roadmap.h"

namespace dexplan {
namespace {

/// What the plan for one task offers.
struct Lesson {
  const Task* task = nullptr;
  std::vector<Path> motions;
  double cost = kInfinity;
};

Lesson learn(const Scene& scene, const Plan& found) {
  Lesson lesson{.task = &scene.data().task, .cost = 0};
  for (const Segment& segment : found.segments) {
    if (segment.kind != SegmentKind::kContact) continue;
    Path& motion = lesson.motions.emplace_back(*scene.data().model);
    motion.push_transit(as_span(segment.q.row(0)));
    for (Eigen::Index k = 0; k < segment.u.rows(); ++k) {
      motion.push(SegmentKind::kContact, as_span(segment.q.row(k + 1)), as_span(segment.u.row(k)));
    }
    lesson.cost += RoadmapGraph::cost(motion);
  }
  return lesson;
}

/// Counts the tasks, from any thread, and reports on the one that made it.
struct Tally {
  bool report() {
    const bool may_call = options.progress && std::this_thread::get_id() == caller;
    if (may_call && !options.progress(tried, solved)) wanted = false;
    return wanted;
  }

  const RoadmapOptions& options;
  std::thread::id caller = std::this_thread::get_id();
  std::atomic<int> tried = 0;
  std::atomic<int> solved = 0;
  std::atomic<bool> wanted = true;
};

/// Plans those that the graph does not answer yet.
std::vector<Lesson> plan_tasks(std::span<const Scene> tasks, std::uint64_t seed,
                               const RoadmapGraph& graph, Tally& tally) {
  std::vector<Lesson> lessons(tasks.size());
  parallel_for(static_cast<int>(tasks.size()), tally.options.threads, [&](int i, int /*worker*/) {
    if (!tally.wanted) return;
    PlanStatus status = PlanStatus::kSolved;
    if (!graph.answers(tasks[i].data().task)) {
      PlanOptions one{.seed = seed + i,
                      .threads = 1,
                      .time_limit = kInfinity,
                      .search = tasks[i].search_options(),
                      .progress = [&](const Progress& /*search*/) { return tally.report(); }};
      one.search->max_iterations = tally.options.max_iterations;
      const Plan found = plan(tasks[i], one);
      status = found.status;
      if (status == PlanStatus::kSolved) lessons[i] = learn(tasks[i], found);
    }
    tally.tried += status == PlanStatus::kInterrupted ? 0 : 1;
    tally.solved += status == PlanStatus::kSolved ? 1 : 0;
  });
  return lessons;
}

/// The shortest plans go in first, and one stays out if those answer its task.
void absorb(std::vector<Lesson> lessons, RoadmapGraph& graph) {
  std::erase_if(lessons, [](const Lesson& lesson) { return lesson.motions.empty(); });
  std::ranges::stable_sort(lessons, {}, &Lesson::cost);
  for (Lesson& lesson : lessons) {
    if (graph.answers(*lesson.task)) continue;
    for (Path& motion : lesson.motions) graph.add(std::move(motion));
  }
}

}  // namespace

int Roadmap::motions() const { return static_cast<int>(data_->graph.motions().size()); }
int Roadmap::symmetries() const { return data_->graph.symmetries().size(); }

Roadmap grow_roadmap(const Scene& scene, std::span<const Scene> tasks,
                     const RoadmapOptions& options) {
  constexpr std::size_t kWave = 16;  // Tasks that are planned before the graph grows.
  RoadmapGraph graph(scene.data().model);
  Tally tally{options};
  for (std::size_t first = 0; first < tasks.size() && tally.wanted; first += kWave) {
    const auto wave = tasks.subspan(first, std::min(kWave, tasks.size() - first));
    absorb(plan_tasks(wave, options.seed + first, graph, tally), graph);
    tally.report();
  }
  return Roadmap(std::make_shared<const RoadmapData>(
      RoadmapData{signature_of(scene.data()), std::move(graph)}));
}

}  // namespace dexplan
