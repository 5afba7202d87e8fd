#include "trajectory/retime.h"

#include <algorithm>

#include "base/spans.h"
#include "model/joint_inertia.h"
#include "model/scales.h"
#include "trajectory/pace.h"
#include "trajectory/verify.h"

namespace dexplan {
namespace {

/// Gives knots their times, slowly enough for robots and objects that have inertia.
class Timer {
 public:
  Timer(const Model& model, const Path& path)
      : model_(model),
        path_(path),
        scales_(model),
        inertia_(joint_inertia(model, path.q(0))),
        timed_(model) {}

  /// The segment from one knot of the path to a later one.
  Segment segment(int first, int last) {
    const SegmentKind kind = path_.kind(last);
    timed_.start_from(path_, first);
    times_.assign(1, times_.empty() ? 0 : times_.back());
    if (kind == SegmentKind::kTransit) let_go(first);
    for (int k = first + 1; k <= last; ++k) {
      if (kind == SegmentKind::kTransit) {
        add_line(path_.q(k - 1), path_.q(k), k == last);
      } else {
        add_step(k, std::min(k - first, last - k + 1) - 0.5);
      }
    }
    const int steps = timed_.last();
    Segment result{kind, as_vector(times_), Matrix(steps + 1, model_.nq()),
                   Matrix(kind == SegmentKind::kContact ? steps : 0, model_.nu())};
    for (int k = 0; k <= steps; ++k) result.q.row(k) = as_vector(timed_.q(k));
    for (int k = 0; k < result.u.rows(); ++k) result.u.row(k) = as_vector(timed_.u(k + 1));
    return result;
  }

 private:
  /// [s] To go from one command to another at no more than `speed` [units/s] or the joints' limits.
  double time_at(double speed, std::span<const double> from, std::span<const double> to) const {
    constexpr double kShareOfLimit = 0.8;
    double seconds = 0;
    for (int j = 0; j < model_.nu(); ++j) {
      const int v = model_.nv_objects() + j;
      const double most =
          std::min(kShareOfLimit * model_.dofs[v].max_speed, speed * scales_.unit[v]);
      seconds = std::max(seconds, std::abs(to[j] - from[j]) / most);
    }
    return seconds;
  }

  /// Against drag, a step's forces are right only if it takes one time step. Under gravity, what
  /// matters is to start and stop gently, since nothing else would stop a rolling object.
  void add_step(int knot, double steps_from_rest) {
    constexpr double kCatchingPace = 10;  // For an object that starts in mid-air.
    double pace = scales_.weight > 0 ? gentle_pace(steps_from_rest) : 1;
    if (knot == 1 && would_fall(model_, path_.q(0))) pace = kCatchingPace;
    const double least = time_at(kInfinity, path_.u(knot - 1), path_.u(knot));
    timed_.append(path_, knot, knot + 1);
    times_.push_back(times_.back() + std::max(model_.dynamics.time_step / pace, least));
  }

  /// A pause, in which the command falls back to where the robots are.
  void let_go(int knot) {
    const auto joints = model_.actuation.joints(path_.q(knot));
    if (std::ranges::equal(joints, path_.u(knot))) return;
    const double pause = model_.dynamics.time_step * (scales_.weight > 0 ? 4 : 1);
    timed_.push_transit(path_.q(knot));
    times_.push_back(times_.back() + std::max(pause, time_at(kInfinity, path_.u(knot), joints)));
  }

  /// A straight line from rest to rest, in pieces of equal time that follow the least jerk. One
  /// that lands on an object is slow, since an early touch would set a ball rolling.
  void add_line(std::span<const double> from, std::span<const double> to, bool lands) {
    constexpr int kPieces = 6;
    constexpr double kPeakSpeed = 1.875;        // Over the mean.
    constexpr double kPeakAcceleration = 5.77;  // Over distance / time^2.
    constexpr double kTopSpeed = 4;             // [units/s]
    constexpr double kLag = 0.02;               // [units] Of a spring that accelerates its joint.
    const std::size_t nu = model_.nu();
    double seconds = kPeakSpeed * time_at(kTopSpeed, from.last(nu), to.last(nu));
    for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
      const Dof& dof = model_.dofs[v];
      const double acceleration =
          kLag * scales_.unit[v] * model_.actuator_of(v).stiffness / inertia_[v];
      const double distance = std::abs(to[dof.iq] - from[dof.iq]);
      seconds = std::max(seconds, std::sqrt(kPeakAcceleration * distance / acceleration));
    }
    if (seconds == 0 && timed_.last() > 0) return;
    seconds = std::max(seconds, (lands && scales_.weight > 0 ? 8 : 3) * model_.dynamics.time_step);
    Vector q(model_.nq());
    for (int piece = 1; piece <= kPieces; ++piece) {
      const double s = static_cast<double>(piece) / kPieces;
      const double share = s * s * s * (10 - 15 * s + 6 * s * s);
      for (int i = 0; i < q.size(); ++i) q[i] = std::lerp(from[i], to[i], share);
      timed_.push_transit(as_span(q));
      times_.push_back(times_.back() + seconds / kPieces);
    }
  }

  const Model& model_;
  const Path& path_;
  Scales scales_;
  std::vector<double> inertia_;
  Path timed_;
  std::vector<double> times_;
};

/// Lengthens the intervals between knots until no command changes speed too quickly.
void limit_acceleration(const Model& model, std::span<const double> start,
                        std::vector<Segment>& segments) {
  Vector most(model.nu());
  for (int j = 0; j < model.nu(); ++j) most[j] = 0.99 * model.driven(j).max_acceleration;
  if (most.minCoeff() == kInfinity) return;
  std::vector<Vector> moves;
  std::vector<double> durations;
  Vector last = as_vector(model.actuation.joints(start));
  for (const Segment& segment : segments) {
    for (Eigen::Index k = 1; k < segment.t.size(); ++k) {
      const Vector u = segment.kind == SegmentKind::kContact
                           ? Vector(segment.u.row(k - 1))
                           : Vector(segment.q.row(k).tail(model.nu()));
      moves.emplace_back(u - last);
      last = u;
      durations.push_back(segment.t[k] - segment.t[k - 1]);
    }
  }
  slow_down(moves, std::vector(moves.size() + 1, most), durations);
  double time = 0;
  auto duration = durations.begin();
  for (Segment& segment : segments) {
    for (Eigen::Index k = 0; k < segment.t.size(); ++k)
      segment.t[k] = time += k > 0 ? *duration++ : 0;
  }
}

std::vector<Segment> to_segments(const Model& model, const Path& path) {
  std::vector<Segment> segments;
  if (path.size() == 0) return segments;
  Timer timer(model, path);
  for (int first = 0, last = 1; last < path.size(); ++last) {
    if (last < path.last() && path.kind(last + 1) == path.kind(last)) continue;
    segments.push_back(timer.segment(first, last));
    first = last;
  }
  limit_acceleration(model, path.q(0), segments);
  return segments;
}

}  // namespace

double gentle_pace(double steps_from_rest) {
  constexpr double kAcceleration = 0.1;  // [steps per time step^2]
  constexpr double kCreep = 0.05;
  return std::min(1.0, kCreep + std::sqrt(2 * kAcceleration * steps_from_rest));
}

Separation error_at_end(const SceneData& scene, const Path& path) {
  std::vector<double> delta(scene.model->nv_objects());
  return scene.task.goal.error(*scene.model, path.q(path.last()), delta);
}

Plan retime(const SceneData& scene, const Path& path, std::uint64_t seed) {
  const Separation error = error_at_end(scene, path);
  Plan plan{.status = PlanStatus::kUnverified,
            .scene = scene.name,
            .fingerprint = scene.fingerprint,
            .seed = seed,
            .coordinates = scene.model->coordinates,
            .commands = scene.model->commands,
            .segments = to_segments(*scene.model, path),
            .position_error = error.position,
            .angle_error = error.angle,
            .format = scene.format,
            .goal = scene.task.goal.by_name(*scene.model),
            .position_tolerance = scene.task.goal.tolerance.position,
            .angle_tolerance = scene.task.goal.tolerance.angle};
  for (const RuleCheck& check : rules_of(scene)) plan.rules.push_back(check.rule);
  const std::vector<double> shifts =
      bystander_shifts(*scene.model, scene.task, path.q(path.last()));
  for (std::size_t i = 0; i < shifts.size(); ++i) {
    if (shifts[i] > 1) plan.moved.push_back(scene.model->instances[i].name);
  }
  return plan;
}

}  // namespace dexplan
