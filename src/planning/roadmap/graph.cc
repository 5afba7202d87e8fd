#include "planning/roadmap/graph.h"

#include <queue>

#include "model/kinematics.h"
#include "planning/steer.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

constexpr double kWidestGap = 0.25;   // [units] That feedback is trusted to close.
constexpr double kSearchSteps = 400;  // For each unit that is left to a search.
constexpr double kTransitSteps = 10;

double gap_between(std::span<const double> a, std::span<const double> b) {
  double squared = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squared += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(squared);
}

}  // namespace

RoadmapGraph::RoadmapGraph(std::shared_ptr<const Model> model)
    : model_(std::move(model)),
      scales_(*model_),
      symmetries_(*model_),
      aligns_(GraspStability(*model_, scales_).is_possible()),
      inverses_(symmetries_.size()) {
  for (int turn = 0; turn < symmetries_.size(); ++turn) {
    while (symmetries_.compose(turn, inverses_[turn]) != 0) ++inverses_[turn];
  }
}

double RoadmapGraph::cost(const Path& motion) { return kTransitSteps + motion.last(); }

std::vector<double> RoadmapGraph::embed(std::span<const double> q, int turn) const {
  std::vector<double> turned(q.begin(), q.begin() + model_->nq_objects());
  symmetries_.apply(turn, turned);
  std::vector<double> point;
  for (int v = 0; v < model_->nv_objects(); ++v) {
    const Dof& dof = model_->dofs[v];
    const double value = turned[dof.iq];
    if (dof.type == DofType::kFreeRotation) {
      const Mat3 R = std::sqrt(0.5) * to_matrix(quaternion_at(turned, dof.iq));
      for (const Vec3& axis : {R.x, R.y, R.z}) point.insert(point.end(), {axis.x, axis.y, axis.z});
      v += 2;
    } else if (dof.type == DofType::kHinge && std::isinf(dof.upper)) {
      point.insert(point.end(), {std::cos(value), std::sin(value)});
    } else {
      point.push_back(value / scales_.unit[v]);
    }
  }
  return point;
}

/// Where the objects cannot be aligned first, feedback is likelier to lose a long motion. A search
/// to a whole pose is a larger task than the distance alone says.
double RoadmapGraph::entry_cost(double gap, int motion) const {
  constexpr double kRisk = 3;
  constexpr double kAligningSteps = 100;
  if (gap <= kSamePose) return 0;
  return (aligns_ ? kAligningSteps : kRisk * motions_[motion].last()) +
         kSearchSteps * gap * std::min(2.0, gap / kWidestGap);
}

bool RoadmapGraph::answers(const Task& task) const {
  std::vector<double> delta(model_->nv_objects());
  std::vector<bool> seen(moves());
  std::vector<std::vector<double>> open{task.start};
  while (!open.empty()) {
    const std::vector<double> q = std::move(open.back());
    open.pop_back();
    if (search_cost(task, q, delta) == 0) return true;
    const std::vector<double> here = embed(q);
    for (int move = 0; move < moves(); ++move) {
      if (seen[move] || gap_between(here, starts_[move]) > kSamePose) continue;
      seen[move] = true;
      const Path& motion = motions_[motion_of(move)];
      open.emplace_back(motion.q(motion.last()).begin(), motion.q(motion.last()).end());
      symmetries_.apply(move % symmetries_.size(), open.back());
    }
  }
  return false;
}

void RoadmapGraph::link(int from, int to) {
  for (int turn = 0; turn < symmetries_.size(); ++turn) {
    const double gap = gap_between(ends_[from], starts_[to * symmetries_.size() + turn]);
    if (gap <= kWidestGap) links_[to].push_back({from, turn, entry_cost(gap, to)});
  }
}

void RoadmapGraph::add(Path motion) {
  const int added = static_cast<int>(motions_.size());
  for (int turn = 0; turn < symmetries_.size(); ++turn) starts_.push_back(embed(motion.q(0), turn));
  ends_.push_back(embed(motion.q(motion.last())));
  motions_.push_back(std::move(motion));
  links_.emplace_back();
  for (int other = 0; other < added; ++other) {
    link(other, added);
    link(added, other);
  }
  link(added, added);
}

Path RoadmapGraph::path_of(int move) const {
  const Path& motion = motions_[motion_of(move)];
  Path path(*model_);
  std::vector<double> q;
  for (int k = 0; k < motion.size(); ++k) {
    q.assign(motion.q(k).begin(), motion.q(k).end());
    symmetries_.apply(move % symmetries_.size(), q);
    path.push(motion.kind(k), q, motion.u(k));
  }
  return path;
}

double RoadmapGraph::search_cost(const Task& task, std::span<const double> q,
                                 std::span<double> delta) const {
  const bool arrived = task.goal.error(*model_, q, delta).share_of(task.goal.tolerance) < 0.8;
  return arrived ? 0 : kSearchSteps * scaled_norm(scales_, delta);
}

/// Dijkstra's algorithm, backward from every move's own way of finishing.
std::vector<double> RoadmapGraph::costs_to_go(const Task& task,
                                              const std::vector<bool>& banned) const {
  const int turns = symmetries_.size();
  std::vector<double> costs(moves(), kInfinity);
  using Entry = std::pair<double, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  const auto offer = [&](int move, double after) {
    const double total = cost(motions_[motion_of(move)]) + after;
    if (!banned[motion_of(move)] && total < costs[move]) open.emplace(costs[move] = total, move);
  };
  std::vector<double> end;
  std::vector<double> delta(model_->nv_objects());
  for (int move = 0; move < moves(); ++move) {
    const Path& motion = motions_[motion_of(move)];
    end.assign(motion.q(motion.last()).begin(), motion.q(motion.last()).end());
    symmetries_.apply(move % turns, end);
    offer(move, search_cost(task, end, delta));
  }
  while (!open.empty()) {
    const auto [total, move] = open.top();
    open.pop();
    if (total > costs[move]) continue;
    for (const Link& link : links_[motion_of(move)]) {
      offer(link.from * turns + symmetries_.compose(inverses_[link.turn], move % turns),
            link.cost + total);
    }
  }
  return costs;
}

RoadmapGraph::Choice RoadmapGraph::choose(const Task& task, std::span<const double> q,
                                          std::span<const double> costs) const {
  std::vector<double> delta(model_->nv_objects());
  Choice best{.cost = search_cost(task, q, delta)};
  const std::vector<double> here = embed(q);
  for (int move = 0; move < moves(); ++move) {
    if (costs[move] >= best.cost) continue;
    const double gap = gap_between(here, starts_[move]);
    const double total = costs[move] + entry_cost(gap, motion_of(move));
    if (total < best.cost) best = {move, gap > kWidestGap, aligns_ && gap > kSamePose, total};
  }
  return best;
}

}  // namespace dexplan
