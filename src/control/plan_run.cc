#include "control/plan_run.h"

#include <algorithm>

#include "base/spans.h"
#include "control/measured_state.h"
#include "task/scene_data.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

constexpr double kRateChange = 5;        // [1/s] Of the clock's rate.
constexpr double kBraking = 15;          // [1/s] Likewise, in an emergency.
constexpr double kClearOfObject = 0.05;  // [m] From a grasp.
constexpr double kJustStop = kInfinity;  // As a time to go back to.

}  // namespace

PlanRun::PlanRun(const Scene& scene, const Plan& plan, const std::vector<Effector>& effectors,
                 const Vector& stiffness, const PolicyOptions& options)
    : model_(*scene.data().model),
      options_(options),
      stiffness_(stiffness),
      path_(scene, plan),
      rails_(model_, path_),
      now_(model_),
      scratch_(model_),
      delta_(model_.nv_objects()),
      residue_(model_.nu()),
      correction_(model_.nu()),
      target_(model_.nu()),
      give_(Vector::Zero(model_.nu())) {
  hands_.reserve(effectors.size());
  for (const Effector& effector : effectors)
    hands_.emplace_back(model_, path_, effector, stiffness, options);
  path_.sample({}, now_.planned.q);
  ends_holding_ =
      path_.knots().back().in_contact && would_fall(model_, as_span(path_.knots().back().q));
}

void PlanRun::start_from(const JointReference& reference) {
  residue_ = reference.position - path_.knots().front().q.tail(model_.nu());
  rate_ = 1;  // A plan starts from rest by itself.
}

void PlanRun::predict(std::span<const double> measured, std::span<double> motion) {
  path_.sample(path_.moment(now_.time), scratch_.q);
  difference(model_, now_.planned.q, scratch_.q, motion);
  std::ranges::copy(measured, scratch_.q.begin());
  scratch_.pose(model_);
  for (const HandGuide& hand : hands_) {
    if (!hand.is_holding(last_time_) || !hand.current()->carried) continue;
    const int palm = hand.effector().body;
    const Pose moved = scratch_.X_WB[palm] * inverse(now_.measured.X_WB[palm]);
    const Vec3& centre = now_.measured.X_WB[hand.current()->body].p;
    const Vec3 shift = moved * centre - centre;
    const Vec3 turn = to_rotation_vector(to_quaternion(moved.R));
    const int first = model_.bodies[hand.current()->body].iv;
    for (int i = 0; i < 6; ++i) motion[first + i] = i < 3 ? shift[i] : turn[i - 3];
  }
}

double PlanRun::time_before(const HandGuide& hand, double from, double distance) {
  constexpr double kTimeStride = 0.04;  // [s]
  constexpr double kLongest = 2;        // [s]
  const auto tip_at = [&](double time) {
    path_.sample(path_.moment(time), scratch_.q);
    scratch_.pose(model_);
    return scratch_.X_WB[hand.effector().body] * hand.effector().tip;
  };
  const auto in_contact = [&](double time) {
    return path_.knots()[path_.moment(time).to].in_contact;
  };
  const Vec3 there = tip_at(from);
  const bool touching = in_contact(from - kTimeStride);
  double time = from;
  while (time > std::max(from - kLongest, 0.0) && norm(tip_at(time) - there) < distance &&
         in_contact(time - kTimeStride) == touching)
    time -= kTimeStride;
  return std::max(time, 0.0);
}

/// To go back there puts the object down where it was, lets go, and leaves it.
double PlanRun::before_grasp(const HandGuide& hand) {
  return time_before(hand, hand.current()->begin, kClearOfObject);
}

void PlanRun::abandon(Setback why, double back_to) {
  if (stage_ != Stage::kForward) return;
  stage_ = Stage::kAborting;
  setback_ = why;
  back_to_ = back_to;
}

/// How far the objects are from the plan, but for one body. Of the free ones, only another's
/// rotation counts.
Separation PlanRun::deviation(int except, int turning) {
  shortest_difference(model_, now_.planned.q, now_.measured.q, delta_);
  for (int v = 0; v < model_.nv_objects(); ++v) {
    const Dof& dof = model_.dofs[v];
    if (!model_.moves_object(v) || dof.body == except ||
        (dof.type == DofType::kFreeRotation && dof.body != turning))
      delta_[v] = 0;
  }
  return separation(model_, delta_);
}

void PlanRun::watch_objects() {
  constexpr Separation kCorrectable{0.008, 0.12};
  constexpr double kDeviations = 6;
  constexpr double kWhileBusy = 3;  // Times as much, since to break off costs more.
  const Separation limit{std::max(kCorrectable.position, kDeviations * options_.position_noise),
                         std::max(kCorrectable.angle, kDeviations * options_.angle_noise)};
  const bool touching = path_.knots()[path_.moment(now_.time).to].in_contact;
  for (const HandGuide& hand : hands_) {
    const Engagement* current = hand.current();
    if (current != nullptr && current->carried) {
      if (now_.time < current->arrives && deviation(current->body, 0).share_of(limit) > kWhileBusy)
        abandon(Setback::kObjectMoved, before_grasp(hand));
    } else if (current != nullptr) {
      if (deviation(0, current->body).share_of(limit) > kWhileBusy)
        abandon(Setback::kSlipped, kJustStop);
    } else if (hand.next() != nullptr && !touching) {
      const double off = deviation(0, hand.next()->body).share_of(limit);
      if (off <= (hand.feeling().is_near ? kWhileBusy : 1)) continue;
      // The fingers may be round the place where the object was.
      const double short_of_clear =
          kClearOfObject - norm(hand.feeling().tip - hand.next()->first_tip);
      abandon(Setback::kObjectMoved,
              short_of_clear > 0 ? time_before(hand, now_.time, short_of_clear) : kJustStop);
    }
  }
}

/// Backs a carried object off what it has met, to come in again slowly and a little to one side.
void PlanRun::retry(HandGuide& hand) {
  constexpr double kBackOff = 0.006;  // [m]
  constexpr int kMostRetries = 8;
  if (retries_ == kMostRetries) return abandon(Setback::kJammed, before_grasp(hand));
  ++retries_;
  hand.back_off();
  stage_ = Stage::kRetrying;
  setback_ = Setback::kJammed;
  back_to_ = time_before(hand, now_.time, kBackOff + hand.feeling().lag);
  careful_until_ = hand.current()->arrives;
}

void PlanRun::watch_grasp(HandGuide& hand) {
  constexpr double kGapDoubt = 0.006;   // [m]
  constexpr double kGapShare = 0.3;     // Of the object's width.
  constexpr double kJawsStill = 0.002;  // [m/s]
  constexpr double kLongestWait = 1;    // [s]
  constexpr double kOutOfHand = 0.03;   // [m]
  constexpr double kBlocking = 0.24;    // Of the most force.
  constexpr double kPushedBack = 3;     // Deviations of a reading.
  constexpr double kLeastBack = 0.003;  // [m]
  const HandGuide::Feeling& felt = hand.feeling();
  const Engagement& grasp = *hand.current();
  const double doubt = std::max(kGapDoubt, kGapShare * felt.gap);
  if (gripped_at_ < grasp.sets_off) {
    waiting_ += options_.period;
    if (std::abs(felt.gap_speed) > kJawsStill && waiting_ < kLongestWait) return;
    gripped_at_ = grasp.sets_off;
    waiting_ = 0;
    retries_ = 0;
    if (std::abs(felt.gap_error) > doubt) abandon(Setback::kMissedGrasp, before_grasp(hand));
  } else if (felt.gap_error < -doubt || felt.slip > kOutOfHand) {
    abandon(Setback::kSlipped, kJustStop);
  } else if (felt.opposition > kBlocking * options_.max_force ||
             felt.pushed_back > std::max(kPushedBack * options_.position_noise, kLeastBack)) {
    retry(hand);
  }
}

void PlanRun::watch(HandGuide& hand) {
  constexpr double kLongestStall = 0.7;   // [s]
  constexpr double kLongestPress = 0.05;  // [s]
  constexpr double kBackOff = 0.02;       // [m]
  if (hand.is_holding(now_.time)) watch_grasp(hand);
  const bool pressing = resisted_ > kLongestPress && hand.feeling().resistance > options_.max_force;
  if (stage_ != Stage::kForward || (!pressing && stalled_ < kLongestStall)) return;
  stalled_ = 0;
  if (hand.current() == nullptr) {
    if (pressing || std::ranges::none_of(hands_, &HandGuide::current))
      abandon(Setback::kJammed, time_before(hand, now_.time, kBackOff));
  } else if (hand.current()->carried && hand.is_holding(now_.time)) {
    retry(hand);
  } else {
    abandon(Setback::kJammed, hand.current()->carried ? before_grasp(hand) : kJustStop);
  }
}

/// It slows for servos that lag, and for an object that is loose in the hand.
double PlanRun::forward_rate() const {
  constexpr Range kLag{0.004, 0.012};  // [m] At which it starts to, and at which it stands.
  constexpr double kCareful = 0.6;
  bool careful = now_.time < careful_until_;
  double lag = 0;
  for (const HandGuide& hand : hands_) {
    const HandGuide::Feeling& felt = hand.feeling();
    careful = careful || (felt.is_loose && hand.is_holding(now_.time));
    // A soft arm gives way to forces that the plan has slightly wrong.
    const bool pushing = hand.current() != nullptr && !hand.current()->carried;
    lag = std::max(lag, pushing ? felt.lag / 2 : felt.lag);
    if (hand.current() == nullptr) lag = std::max(lag, std::abs(felt.gap_error));
  }
  return std::clamp((kLag.upper - lag) / kLag.width(), 0.0, careful ? kCareful : 1.0);
}

/// Moves the clock's rate toward this one, and returns the time after one period. It does not pass
/// a grasp that has yet to be found firm.
double PlanRun::slew(double rate, double change) {
  const double period = options_.period;
  rate_ = std::clamp(rate, rate_ - change * period, rate_ + change * period);
  Range bounds{stage_ != Stage::kForward && back_to_ < now_.time ? back_to_ : 0, path_.duration()};
  for (const HandGuide& hand : hands_) {
    const Engagement* grasp = hand.current() != nullptr ? hand.current() : hand.next();
    if (grasp != nullptr && grasp->pinched && gripped_at_ < grasp->sets_off)
      bounds.upper = std::min(bounds.upper, grasp->sets_off);
  }
  return bounds.clamp(now_.time + rate_ * period);
}

double PlanRun::next_time() {
  constexpr double kStanding = 0.1;  // Of the rate.
  constexpr double kPause = 0.1;     // [s] To see how the object now lies in the hand.
  const double period = options_.period;
  if (stage_ == Stage::kForward) {
    double rate = forward_rate();
    stalled_ = rate < kStanding ? stalled_ + period : 0;
    for (const HandGuide& hand : hands_) rate = std::min(rate, hand.pace());
    return slew(rate, kRateChange);
  }
  const double change = setback_ == Setback::kJammed && rate_ > 0 ? kBraking : kRateChange;
  if (back_to_ < now_.time)
    return slew(-std::min(1.0, std::sqrt(kRateChange * (now_.time - back_to_))), change);
  if (back_to_ == kJustStop && rate_ != 0) return slew(0, change);
  rate_ = 0;
  waiting_ += period;
  if (stage_ == Stage::kAborting) stage_ = Stage::kAbandoned;
  if (stage_ == Stage::kRetrying && waiting_ > kPause) {
    for (HandGuide& hand : hands_) hand.nudge();
    stage_ = Stage::kForward;
    waiting_ = 0;
  }
  return now_.time;
}

/// On a stiff servo, a pad that gives by a hair would lose the whole of the plan's force. So the
/// squeeze is reckoned from where the jaws are.
void PlanRun::keep_squeeze(const HandGuide& hand, JointReference& reference) {
  constexpr double kTighter = 1.5;
  constexpr double kMostGained = 1;
  constexpr double kGiving = 0.2;  // [s] Any quicker, and it would answer the jaws' rattling.
  const Engagement* grasp = hand.current();
  if (grasp == nullptr || !grasp->pinched || now_.time > grasp->arrives) return;
  const Gripper& gripper = *hand.effector().gripper;
  const int j = gripper.command;
  const double opening = gripper.gap_rate(hand.feeling().gap);
  double& squeeze = reference.deflection[j];
  if (squeeze * opening >= 0) return;
  const bool firm = gripped_at_ >= grasp->sets_off;
  const double error = now_.measured.q[model_.driven(j).iq] - reference.position[j];
  give_[j] = std::lerp(give_[j], error, firm ? 1 - std::exp(-options_.period / kGiving) : 1);
  // As a share of the plan's force: what the servo gains, because the jaws are not where they were
  // sent.
  const double gained = -model_.actuation[j].deflection(stiffness_[j] * give_[j]) / squeeze;
  squeeze *= (hand.feeling().is_loose ? kTighter : 1) +
             std::min(std::max(gained, 0.0), firm ? kMostGained : kInfinity) - gained;
}

void PlanRun::write(double time, JointReference& reference) {
  constexpr double kFading = 0.15;  // [s]
  constexpr double kWindow = 0.04;  // [s] Over which the plan's corners are rounded.
  const int nu = model_.nu();
  const double period = options_.period;
  const auto joints_at = [&](double t) {
    path_.sample(path_.moment(t), scratch_.q);
    return as_vector(model_.actuation.joints(std::span<const double>(scratch_.q)));
  };
  const double middle = (now_.time + time) / 2;
  const double rate = (time - now_.time) / period;
  const double window = std::max(kWindow, period);
  reference.acceleration = joints_at(middle - window);
  reference.acceleration += joints_at(middle + window);
  reference.acceleration -= 2 * joints_at(middle);
  reference.acceleration *= rate * rate / (window * window);

  const ReferencePath::Moment moment = path_.moment(time);
  reference.deflection =
      (1 - moment.share) * path_.knots()[moment.from].u + moment.share * path_.knots()[moment.to].u;
  target_ = joints_at(time);
  reference.deflection -= target_;
  scratch_.pose(model_);
  residue_ *= std::exp(-period / kFading);
  correction_.setZero();
  reference.pushing = std::ranges::any_of(hands_, [](const HandGuide& hand) {
    return hand.current() != nullptr && !hand.current()->pinched;
  });
  for (HandGuide& hand : hands_) {
    hand.add_correction(time, scratch_, correction_);
    keep_squeeze(hand, reference);
  }
  rails_.limit(moment, correction_);
  target_ += residue_ + correction_;
  for (int j = 0; j < nu; ++j) {
    const Dof& dof = model_.driven(j);
    const double change = std::clamp(target_[j], dof.lower, dof.upper) - reference.position[j];
    reference.velocity[j] = std::clamp(change / period, -dof.max_speed, dof.max_speed);
  }
  now_.velocity = reference.velocity;
}

void PlanRun::brake(JointReference& reference) {
  if (rate_ == 0) return;
  const double time = slew(0, kBraking);
  write(time, reference);
  now_.time = time;
}

void PlanRun::advance(std::span<const double> estimate, JointReference& reference) {
  path_.sample(path_.moment(now_.time), now_.planned.q);
  now_.wanted.q = now_.planned.q;
  for (int j = 0; j < model_.nu(); ++j)
    now_.wanted.q[model_.driven(j).iq] = reference.position[j] - reference.trailing[j];
  std::ranges::copy(estimate, now_.measured.q.begin());
  for (PosedState* state : {&now_.planned, &now_.wanted, &now_.measured}) state->pose(model_);

  now_.exerted = reference.exerted;
  double resistance = 0;
  for (HandGuide& hand : hands_) {
    hand.update(now_);
    resistance = std::max(resistance, hand.feeling().resistance);
  }
  resisted_ = resistance > options_.max_force ? resisted_ + options_.period : 0;
  for (HandGuide& hand : hands_) {
    if (stage_ == Stage::kForward) watch(hand);
  }
  if (stage_ == Stage::kForward) watch_objects();
  if (stage_ == Stage::kForward && now_.time >= path_.duration()) stage_ = Stage::kFinished;

  const double time = next_time();
  write(time, reference);
  last_time_ = now_.time;
  now_.time = time;
}

}  // namespace dexplan
