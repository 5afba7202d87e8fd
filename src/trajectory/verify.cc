// Checks a plan against every rule of validity.
#include <algorithm>

#include "base/spans.h"
#include "dexplan/plan.h"
#include "dynamics/batch.h"
#include "model/kinematics.h"
#include "model/sweep.h"
#include "trajectory/align.h"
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
        next_(model_.nq()) {
    checks_ = {{"jump", 0, rules::kJump, "m or rad"},
               {"step_position", 0, rules::kStep.position, "m"},
               {"step_angle", 0, rules::kStep.angle, "rad"},
               {"penetration", 0, rules::kPenetration, "m"},
               {"glide", 0, rules::kGlide, "m"},
               {"joint_limit", 0, rules::kJointLimit, "m or rad"},
               {"speed", 0, rules::kSpeed, "of the limit"},
               {"transit_object_motion", 0, rules::kTransitMotion, "m or rad"},
               {"unheld_position", 0, rules::kUnheld.position, "m"},
               {"unheld_angle", 0, rules::kUnheld.angle, "rad"},
               {"goal_position", 0, task_.goal.tolerance.position, "m"},
               {"goal_angle", 0, task_.goal.tolerance.angle, "rad"}};
  }

  Verification run(const Plan& plan) {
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
    check_goal();
    return {std::ranges::all_of(checks_, &RuleCheck::holds), checks_};
  }

 private:
  static double largest(const Separation& s) { return std::max(s.position, s.angle); }

  void note(std::string_view rule, double figure) {
    RuleCheck& check = *std::ranges::find(checks_, rule, &RuleCheck::rule);
    if (figure <= check.worst) return;
    check.worst = std::isnan(figure) ? kInfinity : figure;
    check.segment = segment_;
    check.knot = knot_;
  }

  Separation between(std::span<const double> a, std::span<const double> b, int dofs) {
    const auto delta = std::span(delta_).first(dofs);
    difference(model_, a, b, delta);
    return separation(model_, delta);
  }

  /// Checks the last values of a configuration: all of them, or a command.
  void check_limits(std::span<const double> values) {
    const int first = model_.nq() - static_cast<int>(values.size());
    for (const Dof& dof : model_.dofs) {
      if (dof.iq < first) continue;
      const double value = values[dof.iq - first];
      note("joint_limit", std::max(dof.lower - value, value - dof.upper));
    }
  }

  /// Leaves step_ placed there.
  void check_knot(std::span<const double> q) {
    step_.find_contacts(q);
    note("penetration", penetration(step_));
    check_limits(q);
  }

  /// Moves the command to `u`, between this knot and the one before.
  void check_command(const Segment& segment, std::span<const double> u) {
    const double duration = segment.t[knot_] - segment.t[knot_ - 1];
    if (duration <= 0) note("speed", kInfinity);
    for (int j = 0; j < model_.nu() && duration > 0; ++j) {
      note("speed",
           std::abs(u[j] - u_[j]) / duration / model_.dofs[model_.nv_objects() + j].max_speed);
    }
    check_limits(u);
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
      if (step.solution().status != StepStatus::kSolved) return note("step_position", kInfinity);
      step.next(as_span(next_));
      const Separation error = between(as_span(next_), q_next, model_.nv());
      note("step_position", error.position);
      note("step_angle", error.angle);
      note("glide", glide(step, step_.placement(), rules::kLoaded));
    };
    batch_.run(static_cast<int>(segment.u.rows()), 1, kVerifierSettings, prepare, collect);
  }

  void check_transit(const Segment& segment) {
    const auto first = as_span(segment.q.row(0));
    const Separation unheld = unheld_motion(first, step_, solver_);
    note("unheld_position", unheld.position);
    note("unheld_angle", unheld.angle);
    u_ = as_vector(model_.actuation.joints(first));
    for (knot_ = 1; knot_ < segment.q.rows(); ++knot_) {
      const auto q = as_span(segment.q.row(knot_));
      note("transit_object_motion", largest(between(first, q, model_.nv_objects())));
      check_command(segment, model_.actuation.joints(q));
      check_knot(q);
      const Sweep::Limits limits{.stop = rules::kPenetration, .between = rules::kPenetration};
      const auto before = as_span(segment.q.row(knot_ - 1));
      note("penetration", sweep_.run(before, model_.actuation.joints(q), limits).depth);
    }
  }

  void check_goal() {
    const auto delta = std::span(delta_).first(model_.nv_objects());
    for (int held = 0;; ++held) {
      const Separation error = task_.goal.error(model_, as_span(q_), delta);
      note("goal_position", error.position);
      note("goal_angle", error.angle);
      if (held == rules::kHoldSteps) return;
      step_.place(as_span(q_));
      if (step_.solve(as_span(u_), solver_, kInfinity, kVerifierSettings) != StepStatus::kSolved) {
        return note("goal_position", kInfinity);
      }
      step_.next(as_span(q_));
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
  std::vector<RuleCheck> checks_;
  int segment_ = -1;
  int knot_ = -1;
};

}  // namespace

Verification verify(const Scene& scene, const Plan& plan) {
  return Verifier(scene.data()).run(align(scene, plan));
}

}  // namespace dexplan
