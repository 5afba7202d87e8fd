#include "trajectory/retime.h"

#include <algorithm>

#include "base/spans.h"
#include "model/joint_inertia.h"
#include "model/scales.h"
#include "trajectory/centres.h"
#include "trajectory/pace.h"
#include "trajectory/verify.h"

namespace dexplan {
namespace {

// What a smooth motion keeps within where a robot's file allows more, or says nothing.
constexpr double kHingeSpeed = 2;            // [rad/s]
constexpr double kSliderSpeed = 0.5;         // [m/s]
constexpr double kHingeAcceleration = 8;     // [rad/s^2]
constexpr double kSliderAcceleration = 2.5;  // [m/s^2]
constexpr double kEffortToAccelerate =
    0.25;  // Of a limit. The rest is for weight and for coupling.

/// Gives knots their times, slowly enough for robots and objects that have inertia.
class Timer {
 public:
  Timer(const Model& model, const Path& path, double speed)
      : model_(model),
        path_(path),
        speed_(speed),
        scales_(model),
        inertia_(joint_inertia(model, path.q(0))),
        timed_(model) {}

  /// The segment from one knot of the path to a later one.
  Segment segment(int first, int last) {
    const SegmentKind kind = path_.kind(last);
    timed_.start_from(path_, first);
    times_.assign(1, times_.empty() ? 0 : times_.back());
    std::size_t counted = 1;
    if (kind == SegmentKind::kTransit) let_go(first);
    for (int k = first + 1; k <= last; ++k) {
      if (path_.pace(k) != Path::kUnpaced) {
        add_paced(k);
      } else if (kind == SegmentKind::kTransit) {
        add_line(path_.q(k - 1), path_.q(k), k == last && last < path_.last());
      } else {
        add_step(k, std::min(k - first, last - k + 1) - 0.5);
      }
      paced.resize(paced.size() + times_.size() - counted, path_.pace(k) != Path::kUnpaced);
      counted = times_.size();
    }
    const int steps = timed_.last();
    Segment result{kind, as_vector(times_), Matrix(steps + 1, model_.nq()),
                   Matrix(kind == SegmentKind::kContact ? steps : 0, model_.nu())};
    for (int k = 0; k <= steps; ++k) result.q.row(k) = as_vector(timed_.q(k));
    for (int k = 0; k < result.u.rows(); ++k) result.u.row(k) = as_vector(timed_.u(k + 1));
    return result;
  }

  std::vector<bool> paced;  ///< For each interval so far.

 private:
  void add_paced(int knot) {
    constexpr double kShortest = 1e-3;  // [s]
    double seconds = path_.pace(knot);
    for (int j = 0; j < model_.nu(); ++j) {
      const double change = std::abs(path_.u(knot)[j] - timed_.u(timed_.last())[j]);
      seconds =
          std::max(seconds, change / (model_.driven(j).angular() ? kHingeSpeed : kSliderSpeed));
    }
    seconds = std::max(
        {seconds / speed_, kShortest, time_at(kInfinity, timed_.u(timed_.last()), path_.u(knot))});
    timed_.append(path_, knot, knot + 1);
    times_.push_back(times_.back() + seconds);
  }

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
    times_.push_back(times_.back() +
                     std::max(model_.dynamics.time_step / pace / std::min(speed_, 1.0), least));
  }

  /// A pause, in which the command falls back to where the robots are.
  void let_go(int knot) {
    const auto joints = model_.actuation.joints(path_.q(knot));
    if (std::ranges::equal(joints, path_.u(knot))) return;
    // Only what may still be pressed, or may roll, needs time to come to rest.
    const double steps =
        path_.pace(knot) != Path::kUnpaced
            ? 0.1
            : (scales_.weight > 0 && path_.pace(knot + 1) == Path::kUnpaced ? 3 : 1);
    const double pause = model_.dynamics.time_step * steps;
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
    seconds = std::max(seconds, (lands && scales_.weight > 0 ? 5 : 2) * model_.dynamics.time_step);
    seconds /= std::min(speed_, 1.0);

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
  double speed_;
  Scales scales_;
  std::vector<double> inertia_;
  Path timed_;
  std::vector<double> times_;
};

/// Lengthens the intervals between knots until no command, and no object, changes speed too
/// quickly.
/// @param paced For each interval, whether it is part of a motion that does not stop by itself.
void limit_acceleration(const SceneData& scene, const Path& path, const std::vector<bool>& paced,
                        double speed, std::vector<Segment>& segments) {
  const Model& model = *scene.model;
  const int nu = model.nu();
  ObjectCentres centres(model, path.q(0));
  const int objects = scene.format > 1 || std::ranges::count(paced, true) > 0 ? centres.size() : 0;
  Vector hard =
      Vector::Constant(nu + objects, 0.99 * rules::kQuasiStatic * norm(model.dynamics.gravity));
  Vector sober = std::min(speed * speed, 1.0) * hard;
  const std::vector<double> inertia = joint_inertia(model, path.q(0));
  for (int j = 0; j < nu; ++j) {
    const Dof& dof = model.driven(j);
    hard[j] = 0.99 * dof.max_acceleration;
    const double by_effort = model.actuation.limits_effort
                                 ? kEffortToAccelerate * model.actuation[j].max_effort() /
                                       inertia[model.nv_objects() + j]
                                 : kInfinity;
    sober[j] =
        std::min({hard[j], by_effort,
                  speed * speed * (dof.angular() ? kHingeAcceleration : kSliderAcceleration)});
  }
  std::vector<Vector> moves;
  std::vector<double> durations;
  Vector last(nu + objects);
  last.head(nu) = as_vector(path.u(0));
  last.tail(objects) = centres.at(path.q(0)).head(objects);
  for (const Segment& segment : segments) {
    for (Eigen::Index k = 1; k < segment.t.size(); ++k) {
      Vector now(nu + objects);
      now.head(nu) = segment.kind == SegmentKind::kContact ? Vector(segment.u.row(k - 1))
                                                           : Vector(segment.q.row(k).tail(nu));
      now.tail(objects) = centres.at(as_span(segment.q.row(k))).head(objects);
      moves.emplace_back(now - last);
      last = now;
      durations.push_back(segment.t[k] - segment.t[k - 1]);
    }
  }
  std::vector<Vector> limits;
  for (std::size_t k = 0; k <= moves.size(); ++k) {
    limits.push_back((k > 0 && paced[k - 1]) || (k < moves.size() && paced[k]) ? sober : hard);
    if (centres.is_exempt(k)) limits.back().tail(objects).setConstant(kInfinity);
  }
  const std::vector<double> given = durations;
  slow_down(moves, limits, durations);
  if (durations == given) return;
  double time = 0;
  auto duration = durations.begin();
  for (Segment& segment : segments) {
    for (Eigen::Index k = 0; k < segment.t.size(); ++k)
      segment.t[k] = time += k > 0 ? *duration++ : 0;
  }
}

std::vector<Segment> to_segments(const SceneData& scene, const Path& path, double speed) {
  std::vector<Segment> segments;
  if (path.size() == 0) return segments;
  Timer timer(*scene.model, path, speed);
  for (int first = 0, last = 1; last < path.size(); ++last) {
    if (last < path.last() && path.kind(last + 1) == path.kind(last)) continue;
    segments.push_back(timer.segment(first, last));
    first = last;
  }
  limit_acceleration(scene, path, timer.paced, speed, segments);
  return segments;
}

}  // namespace

double gentle_pace(double steps_from_rest) {
  constexpr double kAcceleration = 0.1;  // [steps per time step^2]
  constexpr double kCreep = 0.05;
  return std::min(1.0, kCreep + std::sqrt(2 * kAcceleration * steps_from_rest));
}

Separation error_at_end(const SceneData& scene, const Path& path) {
  return scene.task.goal.distance(*scene.model, path.q(path.last()));
}

Plan retime(const SceneData& scene, const Path& path, std::uint64_t seed, double speed) {
  const Separation error = error_at_end(scene, path);
  Plan plan{.status = PlanStatus::kUnverified,
            .scene = scene.name,
            .fingerprint = scene.fingerprint,
            .seed = seed,
            .coordinates = scene.model->coordinates,
            .commands = scene.model->commands,
            .segments = to_segments(scene, path, speed),
            .position_error = error.position,
            .angle_error = error.angle,
            .format = scene.format,
            .goal = scene.task.goal.by_name(*scene.model),
            .position_tolerance = scene.task.goal.tolerance.position,
            .angle_tolerance = scene.task.goal.tolerance.angle,
            .full_goal = scene.full_goal};
  for (const RuleCheck& check : rules_of(scene)) plan.rules.push_back(check.rule);
  const std::vector<double> shifts =
      bystander_shifts(*scene.model, scene.task, path.q(path.last()));
  for (std::size_t i = 0; i < shifts.size(); ++i) {
    if (shifts[i] > 1) plan.moved.push_back(scene.model->instances[i].name);
  }
  return plan;
}

}  // namespace dexplan
