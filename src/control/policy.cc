// The policy's round of observing, planning and following, and its checks on what it is given.
#include "dexplan/policy.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "base/random.h"
#include "base/require.h"
#include "base/spans.h"
#include "control/contact_run.h"
#include "control/errand.h"
#include "control/in_hand_run.h"
#include "control/measured_state.h"
#include "control/plan_run.h"
#include "control/pose_filter.h"
#include "control/search_job.h"
#include "task/scene_data.h"
#include "trajectory/align.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

// [deviations of a reading] By which to be inside the goal's tolerance.
constexpr double kMarginToPlan = 4;
constexpr double kMarginToSucceed = 2;
constexpr double kMarginToStay = -1;

void check_policy_request(const SceneData& scene, const PolicyOptions& options, bool has_plan) {
  constexpr int kMany = 1'000'000;
  require_within("period", options.period, 1e-4, 0.2);
  require_within("max_state_age", options.max_state_age, 0, kInfinity);
  require_within("position_noise", options.position_noise, 0, 1);
  require_within("angle_noise", options.angle_noise, 0, 1);
  require_positive("max_force", options.max_force);
  require_within("threads", options.threads, 0, kMany);
  require_positive("time_limit", options.time_limit);
  require_within("max_plans", options.max_plans, has_plan ? 0 : 1, kMany);
  const int nu = scene.model->nu();
  if (nu == 0) {
    throw InputError({scene.name}, "no robot has a joint to command",
                     "add a robot with joints, or give one a base such as [x, y]");
  }
  if (scene.task.goal.is_empty())
    throw InputError({scene.name}, "the scene has no goal", "give an object a pose under `goal`");
  if (!options.drives.empty() && std::ssize(options.drives) != nu) {
    throw InputError({}, fmt::format("option 'drives' has {} entries", options.drives.size()),
                     fmt::format("give {}, one for each command, or none", nu));
  }
  for (const JointDrive& drive : options.drives) {
    for (const auto& [name, value] : {std::pair{"damping", drive.damping},
                                      {"armature", drive.armature},
                                      {"friction", drive.friction}}) {
      if (value != 0) require_positive(name, value);
    }
  }
}

/// The quickest to carry out of a plan and a few more that come easily. That is counted in
/// iterations and knots, so the choice does not depend on the machine.
Plan shortest_plan(const Scene& scene, PlanOptions options) {
  constexpr int kCandidates = 3;
  constexpr int kEasy = 40;             // Iterations.
  constexpr Eigen::Index kShort = 400;  // Knots.
  const auto duration = [](const Plan& plan) {
    return plan.segments.empty() ? 0 : plan.segments.back().t.maxCoeff();
  };
  Plan best = plan(scene, options);
  Eigen::Index knots = 0;
  for (const Segment& segment : best.segments) knots += segment.t.size();
  if (best.status != PlanStatus::kSolved || (knots > kShort && best.iterations <= kEasy))
    return best;
  options.search = scene.search_options();
  options.search->max_iterations = kEasy;
  options.time_limit -= best.seconds;
  Random seeds(options.seed);
  for (int k = 1; k < kCandidates && options.time_limit > 0; ++k) {
    options.seed = seeds.bits();
    Plan other = plan(scene, options);
    options.time_limit -= other.seconds;
    if (other.status == PlanStatus::kSolved && duration(other) < duration(best))
      best = std::move(other);
  }
  return best;
}

}  // namespace

class Policy::Impl {
 public:
  Impl(Scene scene, PolicyOptions options, std::optional<Plan> given = {})
      : scene_(std::move(scene)),
        model_(*scene_.data().model),
        options_(std::move(options)),
        effectors_(find_effectors(model_, scene_.data().task.start)),
        errand_(scene_, options_),
        filter_(model_, options_),
        law_(model_, scene_.data().task.start, options_),
        reference_(model_.nu()),
        motion_(model_.nv_objects()),
        load_(model_.nu()) {
    command_.planned = scene_.start();
    command_.position = command_.effort = command_.velocity = reference_.position;
    reference_.position = command_.planned.tail(model_.nu());
    if (!given) in_hand_ = InHandRun::find(scene_, law_.stiffness(), options_);
    if (!given) return;
    attempt_ = std::make_shared<Attempt>();
    attempt_->run = follower_of(scene_, *given);
    attempt_->plan = std::move(*given);
    cannot_wait_ = would_fall(model_, scene_.data().task.start);
  }

  const PolicyCommand& update(std::span<const double> q, std::span<const double> velocity,
                              std::span<const double> effort, double age) {
    reference_.velocity.setZero();
    reference_.acceleration.setZero();
    reference_.pushing = holds_on();
    const bool valid = is_valid_state(model_, q) && std::ssize(velocity) == model_.nu() &&
                       as_vector(velocity).allFinite() &&
                       (effort.empty() || std::ssize(effort) == model_.nu()) &&
                       as_vector(effort).allFinite();
    if (!valid || !(age <= options_.max_state_age)) {
      if (is_following()) run_->brake(reference_);
      if (in_hand_) in_hand_->interrupt();
      filter_.restart();
      // Joints that are late are not fed back.
      law_.apply(reference_, {}, {}, command_);

      command_.status = valid ? PolicyStatus::kStaleState : PolicyStatus::kInvalidState;
      return command_;
    }
    if (!std::exchange(started_, true)) reference_.position = as_vector(model_.actuation.joints(q));
    std::ranges::fill(motion_, 0);
    if (is_following()) run_->predict(q, motion_);
    filter_.update(q, motion_);

    if (in_hand_) return work_in_hand(q, velocity);

    errand_.observe(filter_.estimate());
    waited_ += options_.period;
    if (status_ == PolicyStatus::kSucceeded &&
        !errand_.is_done(filter_.estimate(), kMarginToStay)) {
      command_.setback = Setback::kObjectMoved;
      enter(PolicyStatus::kObserving);
    }
    if (status_ == PolicyStatus::kObserving) observe();
    if (status_ == PolicyStatus::kPlanning) take_up_plan();
    if (is_following()) law_.feel(command_, q, velocity, reference_);
    if (!effort.empty()) load_ = as_vector(effort) - law_.own_effort();
    if (is_following()) follow({q, velocity, filter_.bias(), as_span(load_).first(effort.size())});
    if (!run_) command_.planned = as_vector(filter_.estimate());

    law_.apply(reference_, filter_.estimate(), velocity, command_);

    command_.status = status_;
    return command_;
  }

  const Scene& scene() const { return scene_; }
  const Plan* plan() const { return plan_ ? &*plan_ : nullptr; }
  const std::string& diagnosis() const { return diagnosis_; }

 private:
  /// What a search is given, and what it leaves.
  struct Attempt {
    std::vector<double> q;
    Vector grip;  ///< The command that the robots keep pressing under; empty if they do not.
    Plan plan;
    std::unique_ptr<PlanFollower> run;
  };

  std::unique_ptr<PlanFollower> follower_of(const Scene& scene, const Plan& plan) const {
    if (needs_contact_feedback(model_, effectors_, options_.period))
      return std::make_unique<ContactRun>(scene, plan, options_);
    return std::make_unique<PlanRun>(scene, plan, effectors_, law_.stiffness(), options_);
  }

  bool holds_on() const { return in_hand_ || (run_ && run_->holds_on()); }

  const PolicyCommand& work_in_hand(std::span<const double> q, std::span<const double> velocity) {
    command_.status = in_hand_->advance(q, filter_.estimate(), errand_, reference_);
    command_.setback = in_hand_->setback();
    command_.planned = as_vector(in_hand_->estimate());
    if (command_.status == PolicyStatus::kFailed) diagnosis_ = in_hand_->diagnosis();
    law_.apply(reference_, filter_.estimate(), velocity, command_);
    return command_;
  }

  bool is_following() const {
    return status_ == PolicyStatus::kTracking || status_ == PolicyStatus::kRecovering;
  }

  void enter(PolicyStatus status) {
    status_ = status;
    waited_ = 0;
  }

  void observe() {
    constexpr double kFirstLook = 0.1;  // [s] Nothing has been disturbed yet.
    constexpr double kLook = 0.24;      // [s]
    constexpr double kPatience = 3;     // [s] With objects that do not come to rest.
    constexpr double kRelaxing = 0.04;  // [s]
    constexpr double kGivingWay =
        0.2;  // [s] Any longer, and errors in the model would show as drift.
    const double look = plan_ ? kLook : kFirstLook;
    const bool ready =
        (std::min(filter_.steady_time(), waited_) >= look - 1e-9) || waited_ > kPatience;
    if (!plan_ && attempt_ && attempt_->run) {
      if (!ready && !cannot_wait_) return;
      if (!cannot_wait_) filter_.anchor(resting_state(model_, filter_.estimate()));
      return start_run();
    }
    if (has_finished_) {
      if (!ready) return;
      has_finished_ = false;
      if (errand_.is_done(filter_.estimate(), kMarginToSucceed)) {
        searches_ = 0;
        return enter(PolicyStatus::kSucceeded);
      }
      command_.setback = Setback::kGoalMissed;
    }
    // A plan starts with the servos at ease.
    if (!holds_on()) reference_.deflection *= std::exp(-options_.period / kRelaxing);
    const bool was_cut_short = run_ && run_->stage() == PlanFollower::Stage::kAbandoned;
    if (was_cut_short && !holds_on() && failures_ == 0 && waited_ < kGivingWay) give_way();
    if (ready) begin_search();
  }

  /// Moves the reference toward the joints, which takes off any force that they still exert.
  void give_way() {
    constexpr double kYielding = 0.02;  // [s]
    reference_.velocity =
        (1 - std::exp(-options_.period / kYielding)) / options_.period *
        (as_vector(model_.actuation.joints(filter_.estimate())) - reference_.position);
  }

  void begin_search() {
    if (searches_++ >= options_.max_plans) {
      diagnosis_ = fmt::format("the goal is not met after {} plans; the last setback was {}",
                               options_.max_plans, to_string(command_.setback));
      return enter(PolicyStatus::kFailed);
    }
    attempt_ = std::make_shared<Attempt>();
    attempt_->q.assign(filter_.estimate().begin(), filter_.estimate().end());
    if (holds_on()) attempt_->grip = reference_.position + reference_.deflection;
    const PlanOptions options{.seed = options_.seed + command_.plans++,
                              .threads = options_.threads,
                              .time_limit = options_.time_limit};
    // The margin may be what a search failed for.
    const double margin = failures_ == 0 ? kMarginToPlan : kMarginToSucceed;
    job_.emplace(
        [this, attempt = attempt_, options, margin](const ProgressCallback& progress) {
          PlanOptions heeding = options;
          heeding.progress = progress;
          search(heeding, margin, *attempt);
        },
        options_.background);
    enter(PolicyStatus::kPlanning);
  }

  /// It reads only what update() leaves alone, so it may run on another thread.
  void search(const PlanOptions& options, double margin, Attempt& attempt) const {
    try {
      const Scene here = errand_.from(attempt.grip.size() > 0
                                          ? held_state(model_, attempt.q, as_span(attempt.grip))
                                          : resting_state(model_, attempt.q),
                                      margin);
      attempt.q = here.data().task.start;
      attempt.plan = shortest_plan(here, options);
      if (attempt.plan.status != PlanStatus::kSolved) return;
      attempt.run = follower_of(here, attempt.plan);
    } catch (const InputError& error) {
      attempt.plan.diagnosis = "no plan can start from the measured state: " + error.cause();
    }
  }

  void take_up_plan() {
    constexpr int kMostFailures = 3;
    constexpr double kUndisturbed = 0.05;  // [s] Before the search began.
    const bool orphaned = job_->is_orphaned();
    if (!orphaned && !job_->is_done()) return;
    job_.reset();
    if (orphaned || attempt_->plan.status == PlanStatus::kInterrupted)
      return enter(PolicyStatus::kObserving);
    if (!attempt_->run) {
      diagnosis_ = "no plan was found";
      if (!attempt_->plan.diagnosis.empty()) diagnosis_ += ": " + attempt_->plan.diagnosis;
      return enter(++failures_ < kMostFailures ? PolicyStatus::kObserving : PolicyStatus::kFailed);
    }
    if (filter_.steady_time() > waited_ + kUndisturbed) filter_.anchor(attempt_->q);
    start_run();
  }

  void start_run() {
    failures_ = 0;
    diagnosis_.clear();
    plan_ = std::move(attempt_->plan);
    run_ = std::move(attempt_->run);
    run_->start_from(reference_);
    enter(PolicyStatus::kTracking);
  }

  void follow(const Reading& reading) {
    command_.plan_time = run_->time();
    run_->sense(reading);
    run_->advance(filter_.estimate(), reference_);
    command_.planned = as_vector(run_->planned());
    if (run_->setback() != Setback::kNone) command_.setback = run_->setback();
    const PlanFollower::Stage stage = run_->stage();
    has_finished_ = stage == PlanFollower::Stage::kFinished;
    if (has_finished_ || stage == PlanFollower::Stage::kAbandoned) {
      if (!run_->felt().empty()) filter_.anchor(run_->felt());
      return enter(PolicyStatus::kObserving);
    }
    status_ = stage == PlanFollower::Stage::kForward ? PolicyStatus::kTracking
                                                     : PolicyStatus::kRecovering;
  }

  const Scene scene_;
  const Model& model_;
  const PolicyOptions options_;
  const std::vector<Effector> effectors_;
  Errand errand_;
  PoseFilter filter_;
  ServoLaw law_;
  JointReference reference_;
  std::vector<double> motion_;
  Vector load_;
  PolicyCommand command_;

  PolicyStatus status_ = PolicyStatus::kObserving;  ///< As of the last good state.
  bool started_ = false;
  bool cannot_wait_ = false;   ///< Whether a plan was given that starts by catching the objects.
  bool has_finished_ = false;  ///< Whether a plan has ended, and its outcome is yet to be judged.
  double waited_ = 0;          ///< [s] Since the last enter().
  int searches_ = 0;           ///< Since the goal was last met.
  int failures_ = 0;           ///< Of searches, in a row.
  std::string diagnosis_;
  std::optional<Plan> plan_;
  std::unique_ptr<PlanFollower> run_;
  std::unique_ptr<InHandRun> in_hand_;  ///< If there is one, no plan is ever made.
  std::shared_ptr<Attempt> attempt_;
  std::optional<SearchJob> job_;  ///< Last, so that it stops before what it reads is gone.
};

const char* to_string(PolicyStatus status) {
  constexpr std::array kNames{"observing", "planning", "tracking",    "recovering",
                              "succeeded", "failed",   "stale_state", "invalid_state"};
  return kNames.at(static_cast<int>(status));
}

const char* to_string(Setback setback) {
  constexpr std::array kNames{"none",    "object_moved", "missed_grasp",
                              "slipped", "jammed",       "goal_missed"};
  return kNames.at(static_cast<int>(setback));
}

Policy::Policy(Scene scene, const PolicyOptions& options) {
  check_policy_request(scene.data(), options, false);
  impl_ = std::make_unique<Impl>(std::move(scene), options);
}

Policy::Policy(const Scene& scene, const Plan& plan, const PolicyOptions& options) {
  Scene planned_in = scene_for(scene, plan);
  check_policy_request(planned_in.data(), options, true);
  impl_ = std::make_unique<Impl>(std::move(planned_in), options, plan);
}

Policy::Policy(Policy&&) noexcept = default;
Policy& Policy::operator=(Policy&&) noexcept = default;
Policy::~Policy() = default;

const Scene& Policy::scene() const { return impl_->scene(); }
const Plan* Policy::plan() const { return impl_->plan(); }
const std::string& Policy::diagnosis() const { return impl_->diagnosis(); }

const PolicyCommand& Policy::update(const ConstVectorRef& q, const ConstVectorRef& velocity,
                                    double age) {
  return impl_->update(as_span(q), as_span(velocity), {}, age);
}

const PolicyCommand& Policy::update(const ConstVectorRef& q, const ConstVectorRef& velocity,
                                    const ConstVectorRef& effort, double age) {
  return impl_->update(as_span(q), as_span(velocity), as_span(effort), age);
}

}  // namespace dexplan
