#include "trajectory/verify.h"

#include <algorithm>

#include "base/spans.h"
#include "dynamics/batch.h"
#include "model/effort.h"
#include "model/kinematics.h"
#include "model/sweep.h"
#include "trajectory/align.h"
#include "trajectory/centres.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// Tight enough that an idle contact's force is far below rules::kLoaded.
constexpr cone::Settings kVerifierSettings{.tolerance = 1e-8};

class Verifier {
 public:
  explicit Verifier(const SceneData& scene)
      : model_(*scene.model),
        task_(scene.task),
        step_(model_),
        batch_(model_),
        sweep_(model_),
        delta_(model_.nv()),
        q_(as_vector(task_.start)),
        u_(q_.tail(model_.nu())),
        next_(model_.nq()),
        holding_(model_.nu()),
        centres_(model_, task_.start),
        speed_(Vector::Zero(model_.nu() + centres_.size())),
        checks_(rules_of(scene)) {}

  Verification run(const Plan& plan) {
    step_.find_contacts(task_.start);
    note("penetration", penetration(step_));
    follow_stages(task_.start);
    for (const Segment& segment : plan.segments) {
      ++segment_;
      knot_ = 0;
      note("jump", largest(between(as_span(q_), as_span(segment.q.row(0)), model_.nv())));
      if (segment.kind == SegmentKind::kContact) {
        check_contact(segment);
      } else {
        check_transit(segment);
      }
      knot_ = static_cast<int>(segment.q.rows()) - 1;
      q_ = segment.q.row(knot_);
    }
    check_acceleration(Vector::Zero(speed_.size()), 0);
    if (task_.lets_go) check_letting_go();
    if (task_.keeps_bystanders) check_bystanders(plan);
    if (stages_met_ < std::ssize(task_.stages)) note("stages", nearest_to_stage_);
    check_goal(0);
    if (is_slower_than_life(model_)) check_goal(rules::kHoldTime);
    return {std::ranges::all_of(checks_, &RuleCheck::holds), checks_};
  }

 private:
  static double largest(const Separation& s) { return std::max(s.position, s.angle); }

  void note(std::string_view rule, double figure) {
    const auto found = std::ranges::find(checks_, rule, &RuleCheck::rule);
    if (found == checks_.end() || figure <= found->worst) return;
    RuleCheck& check = *found;
    check.worst = std::isnan(figure) ? kInfinity : figure;
    check.segment = segment_;
    check.knot = knot_;
  }

  Separation between(std::span<const double> a, std::span<const double> b, int dofs) {
    const auto delta = std::span(delta_).first(dofs);
    difference(model_, a, b, delta);
    return separation(model_, delta);
  }

  void follow_stages(std::span<const double> q) {
    const int met = task_.stages_met(model_, q, stages_met_);
    if (met > stages_met_) nearest_to_stage_ = kInfinity;
    stages_met_ = met;
    if (met < std::ssize(task_.stages))
      nearest_to_stage_ = std::min(nearest_to_stage_, task_.stages[met].share(model_, q));
  }

  /// Leaves step_ placed there.
  void check_knot(std::span<const double> q) {
    follow_stages(q);
    step_.find_contacts(q);
    note("penetration", penetration(step_));
    for (const Dof& dof : model_.dofs)
      note("joint_limit", Range{dof.lower, dof.upper}.excess(q[dof.iq]));
    check_effort();
  }

  /// Where step_ is placed, under the last command.
  void check_effort() {
    if (!model_.actuation.limits_effort) return;
    holding_efforts(model_, step_.q(), step_.placement().X_WB(), holding_);
    note("effort", heaviest_load(model_, step_.q(), as_span(u_), holding_).share);
  }

  /// From the middle of the last interval between knots to the middle of this one.
  void check_acceleration(const Vector& speed, double duration) {
    const double between = (duration_ + duration) / 2;
    for (int j = 0; j < model_.nu() && between > 0; ++j) {
      note("acceleration",
           std::abs(speed[j] - speed_[j]) / between / model_.driven(j).max_acceleration);
    }
    if (centres_.size() > 0 && between > 0 && !centres_.is_exempt(knots_passed_)) {
      note("quasi_static", (speed - speed_).tail(centres_.size()).lpNorm<Eigen::Infinity>() /
                               between / norm(model_.dynamics.gravity));
    }
    ++knots_passed_;
    speed_ = speed;
    duration_ = duration;
  }

  /// Moves the command to `u`, between this knot and the one before.
  /// @param from Where a transit began. A joint that was out of its commands' range there may
  /// return.
  void check_command(const Segment& segment, std::span<const double> u,
                     std::span<const double> from = {}) {
    const double duration = segment.t[knot_] - segment.t[knot_ - 1];
    if (duration <= 0) note("speed", kInfinity);
    for (int j = 0; j < model_.nu(); ++j) {
      if (duration > 0)
        note("speed", std::abs(u[j] - u_[j]) / duration / model_.driven(j).max_speed);
      const Range& range = model_.actuation[j].commands;
      note("joint_limit",
           range.excess(u[j]) - (from.empty() ? 0 : std::max(range.excess(from[j]), 0.0)));
    }
    Vector move(speed_.size());
    move.head(model_.nu()) = as_vector(u) - u_;
    move.tail(centres_.size()) = centres_.at(as_span(segment.q.row(knot_)));
    move.tail(centres_.size()) -= centres_.at(as_span(segment.q.row(knot_ - 1)));
    if (duration > 0) check_acceleration(move / duration, duration);
    u_ = as_vector(u);
  }

  void check_contact(const Segment& segment) {
    const auto prepare = [&](int k, Step& step) {
      step.place(as_span(segment.q.row(k)));
      step.command(as_span(segment.u.row(k)));
    };
    const auto collect = [&](int k, const Step& step, int) {
      knot_ = k + 1;
      const auto q_next = as_span(segment.q.row(knot_));
      check_command(segment, as_span(segment.u.row(k)));
      check_knot(q_next);
      const Sweep::Limits limits{.stop = rules::kPassing, .between = rules::kPassing};
      note("passing_through", sweep_.run_step(step.q(), q_next, limits).depth);
      if (step.solution().status != StepStatus::kSolved) return note("step_position", kInfinity);
      step.next(as_span(next_));
      const Separation error = between(as_span(next_), q_next, model_.nv());
      note("step_position", error.position);
      note("step_angle", error.angle);
      note("glide", glide(step, step_.placement(), rules::kLoaded));
    };
    batch_.run(static_cast<int>(segment.u.rows()), 1, kVerifierSettings, prepare, collect);
  }

  void check_rest(std::span<const double> q) {
    const Separation unheld = unrest(q, step_, solver_);
    note("unheld_position", unheld.position);
    note("unheld_angle", unheld.angle);
  }

  void check_transit(const Segment& segment) {
    const auto first = as_span(segment.q.row(0));
    check_rest(first);
    for (knot_ = 1; knot_ < segment.q.rows(); ++knot_) {
      const auto q = as_span(segment.q.row(knot_));
      note("transit_object_motion", largest(between(first, q, model_.nv_objects())));
      check_command(segment, model_.actuation.joints(q), model_.actuation.joints(first));
      check_knot(q);
      if (has_passive_joints(model_)) check_rest(q);
      const Sweep::Limits limits{.stop = rules::kPenetration, .between = rules::kPenetration};
      const auto before = as_span(segment.q.row(knot_ - 1));
      note("penetration", sweep_.run(before, model_.actuation.joints(q), limits).depth);
    }
  }

  void check_letting_go() {
    step_.find_contacts(as_span(q_));
    const double shortfall = rules::kLetGo - robot_clearance(step_.placement(), rules::kLetGo);
    if (shortfall > 0 && could_rest_at(task_.goal, as_span(q_), step_, solver_))
      note("let_go", shortfall);
  }

  void check_bystanders(const Plan& plan) {
    const std::vector<double> shifts = bystander_shifts(model_, task_, as_span(q_));
    for (std::size_t i = 0; i < shifts.size(); ++i) {
      if (std::ranges::count(plan.moved, model_.instances[i].name) == 0)
        note("bystanders", shifts[i]);
    }
  }

  /// @param seconds As in Step::build_for_real_time().
  void check_goal(double seconds) {
    const auto delta = std::span(delta_).first(model_.nv_objects());
    next_ = q_;
    for (int held = 0;; ++held) {
      const auto q = as_span(next_);
      for (const Separation& error :
           {task_.goal.error(model_, q, delta), task_.goal.joint_error(model_, q)}) {
        note("goal_position", error.position);
        note("goal_angle", error.angle);
      }
      if (held == rules::kHoldSteps)
        return note("at_rest", hold_unrest(as_span(q_), step_, task_.goal.tolerance, delta));
      step_.find_contacts(q);
      check_effort();
      step_.build_for_real_time(seconds);
      if (step_.solve(as_span(u_), solver_, kInfinity, kVerifierSettings) != StepStatus::kSolved) {
        return note("goal_position", kInfinity);
      }
      step_.next(q);
    }
  }

  const Model& model_;
  const Task& task_;
  Step step_;
  StepBatch batch_;
  Sweep sweep_;
  cone::Solver solver_;
  std::vector<double> delta_;
  Vector q_;  ///< Where the last segment ended.
  Vector u_;  ///< The last command.
  Vector next_;
  std::vector<double> holding_;
  ObjectCentres centres_;
  std::size_t knots_passed_ = 0;
  Vector speed_;         ///< Of the commands and then the objects' centres, in the last interval.
  double duration_ = 0;  ///< [s] Of that interval.
  std::vector<RuleCheck> checks_;
  int stages_met_ = 0;
  double nearest_to_stage_ = kInfinity;  ///< Of the next one, as a share of its tolerance.
  int segment_ = -1;
  int knot_ = -1;
};

}  // namespace

std::vector<RuleCheck> rules_of(const SceneData& scene) {
  const Separation& tolerance = scene.task.goal.tolerance;
  std::vector<RuleCheck> checks{{"jump", 0, rules::kJump, "m or rad"},
                                {"step_position", 0, rules::kStep.position, "m"},
                                {"step_angle", 0, rules::kStep.angle, "rad"},
                                {"penetration", 0, rules::kPenetration, "m"},
                                {"glide", 0, rules::kGlide, "m"},
                                {"joint_limit", 0, rules::kJointLimit, "m or rad"},
                                {"speed", 0, rules::kSpeed, "of the limit"},
                                {"transit_object_motion", 0, rules::kTransitMotion, "m or rad"},
                                {"unheld_position", 0, rules::kUnheld.position, "m"},
                                {"unheld_angle", 0, rules::kUnheld.angle, "rad"},
                                {"goal_position", 0, tolerance.position, "m"},
                                {"goal_angle", 0, tolerance.angle, "rad"},
                                {"passing_through", 0, rules::kPassing, "m"}};
  if (scene.format == 1) return checks;
  checks.insert(checks.end(), {{"effort", 0, rules::kEffort, "of the limit"},
                               {"acceleration", 0, rules::kAcceleration, "of the limit"},
                               {"quasi_static", 0, rules::kQuasiStatic, "of gravity"},
                               {"at_rest", 0, 1, "of the limit"},
                               {"let_go", 0, 0, "m"},
                               {"bystanders", 0, 1, "of tolerance"}});
  if (!scene.task.lets_go)
    std::erase_if(checks, [](const RuleCheck& c) { return c.rule == "let_go"; });
  if (!scene.task.stages.empty()) checks.push_back({"stages", 0, 1, "of tolerance"});
  return checks;
}

Verification verify_aligned(const SceneData& scene, const Plan& plan) {
  return Verifier(scene).run(plan);
}

Verification verify(const Scene& scene, const Plan& plan) {
  const Scene meant = scene_for(scene, plan);
  return verify_aligned(meant.data(), align(meant, plan));
}

}  // namespace dexplan
