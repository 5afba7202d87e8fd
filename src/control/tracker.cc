#include "control/tracker.h"

#include <algorithm>
#include <utility>

#include "base/spans.h"
#include "model/kinematics.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// [time steps] That it takes to tighten a grasp, to set the objects down, or to let go.
constexpr double kGraspSteps = 4;
/// [time steps] The longest to wait for a grasp to close, or for the objects to be brought to the
/// goal.
constexpr double kPatientSteps = 15;

}  // namespace

Tracker::Tracker(const SceneData& scene, const ReferenceTrajectory& reference,
                 const Sensing& sensing)
    : model_(*scene.model),
      task_(scene.task),
      scales_(model_),
      period_(sensing.period),
      filter_(model_, scales_, sensing),
      mpc_(model_, scales_, period_),
      horizon_(model_),
      next_(model_),
      acting_(model_.nu()),
      shortfall_(model_.nv_objects()),
      carried_(model_.nv()),
      owed_(model_.nu()) {
  const std::vector<ReferencePath::Knot>& knots = reference.path().knots();
  command_ = {.position = knots[0].u, .velocity = Vector::Zero(model_.nu()), .planned = knots[0].q};
  // An object that starts in mid-air cannot wait for a gentle grasp.
  if (knots.size() > 1 && knots[1].in_contact && would_fall(model_, as_span(knots[0].q))) {
    for (int j = 0; j < model_.nu(); ++j) owed_[j] = knots[1].u[j] - knots[0].u[j];
  }
  follow(reference);
}

void Tracker::start_from(std::span<const double> u) {
  command_.position = as_vector(u);
  started_ = true;
  const auto joints = command_.planned.tail(model_.nu());
  if (command_.position == joints) return;
  std::ranges::fill(owed_, 0);
  follow(*horizon_.reference);
}

void Tracker::follow(const ReferenceTrajectory& reference) {
  horizon_.reference = &reference;
  status_ = ControlStatus::kTracking;
  command_.plan_time = closing_ = grasping_ = aiming_ = doubt_ = overtime_ = 0;
  slowing_ = 1;
  task_.goal.residual(model_, as_span(reference.path().knots().back().q), shortfall_);
  easing_ = started_ ? kGraspSteps * model_.dynamics.time_step : 0;
}

/// What the objects do that the model did not expect is the drift.
void Tracker::estimate_state(std::span<const double> q) {
  constexpr double kDriftLag = 0.6;    // [s]
  constexpr double kMostDrift = 0.04;  // [units]
  const bool predicted = continuous_ && grasping_ > 0 && status_ == ControlStatus::kTracking;
  filter_.update(q, carried_);
  horizon_.doubt = filter_.doubt();
  std::ranges::fill(carried_, 0);
  for (int v = 0; v < model_.nv_objects(); ++v) {
    const double moved =
        (filter_.motion()[v] + filter_.surprise()[v]) * model_.dynamics.time_step / period_;
    const double drift = std::lerp(horizon_.drift[v], moved - mpc_.expected()[v],
                                   std::min(1.0, period_ / kDriftLag));
    const double most = kMostDrift * scales_.unit[v];
    horizon_.drift[v] = predicted ? std::clamp(drift, -most, most) : 0;
  }
}

/// Tells the filter of the contacts that the last solve found: a limb that bears a force touches,
/// so does a support on which the plan has left an object, and nothing overlaps.
void Tracker::feel() {
  constexpr double kGive = 0.002;  // [sizes] Of a contact, or the error in its shapes.
  const double give = kGive * scales_.size;
  const Prediction& found = mpc_.prediction();
  for (const Prediction::Hold& hold : found.holds()) {
    if (!hold.presses) continue;
    filter_.touch(found.placement(), found.contacts()[hold.contact], give);
    if (hold.touches) filter_.stick(found.placement(), found.contacts()[hold.contact]);
  }
  for (const Contact& contact : found.contacts()) {
    if (contact.distance < -give && is_grasp_contact(model_, contact))
      filter_.touch(found.placement(), contact, 3 * give);
  }
  for (const Contact& support : found.supports()) {
    const bool rests = !is_pressing() &&
                       horizon_.reference->distance(horizon_.now.moment, support.pair) < give / 4;
    if (rests || support.distance < -3 * give) filter_.touch(found.placement(), support, 3 * give);
  }
}

void Tracker::find_error() {
  horizon_.reference->sample(command_.plan_time, horizon_.now);
  if (command_.plan_time >= horizon_.reference->path().duration()) {
    task_.goal.residual(model_, estimate(), horizon_.error);
  } else {
    difference(model_, estimate(), horizon_.now.q, horizon_.error);
  }
  // A plan may end on the edge of the tolerance. While there is a grasp, the goal itself is in
  // reach.
  const double left = horizon_.reference->last_release() - command_.plan_time;
  horizon_.aims = left > 0 && left < kPatientSteps * model_.dynamics.time_step;
  for (int v = 0; v < model_.nv_objects() && horizon_.aims; ++v) horizon_.error[v] += shortfall_[v];
  // A replan knows nothing of the grasp in force. If it starts with a transit, that must end first.
  if (horizon_.now.phase == Setpoint::Phase::kContact) easing_ = 0;
  if (easing_ > 0) horizon_.now.phase = Setpoint::Phase::kLettingGo;
}

double Tracker::straying() const {
  constexpr double kPosition = 0.3;  // [sizes]
  constexpr double kAngle = 0.7;     // [rad]
  constexpr double kMissed = 0.15;   // [sizes]
  const Separation error = separation(model_, horizon_.error);
  // A grasp may yet make up for an error. A transit only takes it on to the next.
  const double angle = horizon_.now.phase == Setpoint::Phase::kContact ? kAngle : kAngle / 2;
  return std::max(error.share_of({kPosition * scales_.size, angle}), mpc_.missed_by() / kMissed);
}

ControlStatus Tracker::judge_progress() {
  constexpr double kBenefitOfDoubt = 0.3;  // [s]
  constexpr double kBlocked = 1;           // [units] Between a joint and where the plan has it.
  bool off = straying() > 1 || mpc_.failed();
  for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
    const int iq = model_.dofs[v].iq;
    off |= std::abs(estimate()[iq] - horizon_.now.q[iq]) > kBlocked * scales_.unit[v];
  }
  doubt_ = off ? doubt_ + period_ : 0;
  return doubt_ > kBenefitOfDoubt ? ControlStatus::kLost : ControlStatus::kTracking;
}

/// Past the plan's end it steers for the goal itself, for a while. A near miss is then accepted,
/// since a new grasp would risk more than it could gain.
ControlStatus Tracker::judge_arrival() {
  constexpr double kLeastTime = 0.2;  // [s]
  constexpr double kPatience = 1.5;   // [s]
  constexpr double kGood = 0.8;       // Of the tolerance, like the next two.
  constexpr double kAcceptable = 1.5;
  constexpr double kDisturbed = 1.8;
  overtime_ += period_;
  const double miss =
      task_.goal.error(model_, estimate(), horizon_.error).share_of(task_.goal.tolerance);
  if (status_ == ControlStatus::kArrived) return miss < kDisturbed ? status_ : ControlStatus::kLost;
  if (overtime_ > kLeastTime && miss < kGood) return ControlStatus::kArrived;
  if (overtime_ < kPatience) return ControlStatus::kTracking;
  return miss < kAcceptable ? ControlStatus::kArrived : ControlStatus::kLost;
}

/// The plan's clock waits while a new grasp closes and tightens, while the last one aims, and while
/// an old one sets the objects down. It slows while they catch up, or a limb has yet to arrive.
void Tracker::set_rate() {
  constexpr double kSlowest = 0.3;
  constexpr double kNearEnough = 0.15;  // Of the tolerance.
  const double h = model_.dynamics.time_step;
  const bool in_contact = horizon_.now.phase == Setpoint::Phase::kContact;
  const double wanted = std::clamp(1.2 - 3 * (in_contact ? straying() : 0), kSlowest, 1.0);
  const bool awaits = std::ranges::any_of(mpc_.prediction().holds(), &Prediction::Hold::awaited);
  const bool touching = mpc_.missed_by() < Prediction::kTouching && !awaits;
  slowing_ = std::lerp(slowing_, in_contact && awaits ? kSlowest : wanted, period_ / (2 * h));
  // Until the first solve of a segment, it is not known what its grasp waits for.
  horizon_.closes =
      in_contact && grasping_ == 0 && closing_ < kPatientSteps * h && (closing_ == 0 || awaits);
  closing_ = in_contact ? closing_ + period_ : 0;
  grasping_ = in_contact && !horizon_.closes ? grasping_ + period_ * (touching ? 1 : kSlowest) : 0;
  const bool waits = in_contact && grasping_ < kGraspSteps * h;
  const bool aims = in_contact && !waits && aiming_ < kPatientSteps * h && setting_down_ == 0 &&
                    command_.plan_time + h + period_ >= horizon_.reference->last_release() &&
                    separation(model_, horizon_.error).share_of(task_.goal.tolerance) > kNearEnough;
  if (aims) aiming_ += period_;
  easing_ = std::max(easing_ - period_, 0.0);
  horizon_.rate = waits || (!in_contact && straying() > 1) || aims || easing_ > 0
                      ? 0
                      : slowing_ * horizon_.reference->rate(command_.plan_time);

  constexpr double kJustBefore = 1e-9;  // [s]
  const double lets_go_at = scales_.weight > 0 ? horizon_.now.lets_go_at : kInfinity;
  horizon_.sets_down = !waits && !aims && command_.plan_time + h > lets_go_at;
  setting_down_ = horizon_.sets_down ? setting_down_ + period_ : 0;
  last_time_ = horizon_.reference->path().duration();
  if (setting_down_ <= kGraspSteps * h) last_time_ = std::min(last_time_, lets_go_at - kJustBefore);
}

double Tracker::sample_after(double seconds, Setpoint& setpoint) const {
  const double time = std::min(command_.plan_time + seconds * horizon_.rate, last_time_);
  horizon_.reference->sample(time, setpoint);
  return time;
}

/// Takes one period's share of the plan's motion and of the correction.
void Tracker::move() {
  const double h = model_.dynamics.time_step;
  set_rate();
  sample_after(h, horizon_.ahead);
  const std::span<const double> correction = mpc_.solve(estimate(), acting_, horizon_);
  if (horizon_.now.phase != Setpoint::Phase::kLettingGo) feel();
  command_.plan_time = sample_after(period_, next_);
  command_.planned = as_vector(next_.q);
  difference(model_, horizon_.now.q, next_.q, carried_);
  for (int j = 0; j < model_.nu(); ++j) {
    const int v = model_.nv_objects() + j;
    const Dof& dof = model_.dofs[v];
    const double most = dof.max_speed * period_;
    const double paid = std::clamp(owed_[j], -most, most);
    owed_[j] -= paid;
    const double from = command_.position[j];
    // In contact, only the whole of what the program chose is sure to keep the grip.
    const double planned = horizon_.now.phase == Setpoint::Phase::kContact
                               ? period_ / h * mpc_.planned_motion()[v]
                               : carried_[v];
    const double wanted = from + planned + period_ / h * correction[j] + paid;
    const double change =
        std::clamp(model_.actuation[j].commands.clamp(wanted) - from, -most, most);
    command_.position[j] += change;
    command_.velocity[j] = change / period_;
  }
}

void Tracker::update(std::span<const double> q, std::span<const double> load) {
  if (!std::exchange(started_, true)) command_.position = as_vector(model_.actuation.joints(q));
  estimate_state(q);
  for (int j = 0; j < model_.nu(); ++j) {
    acting_[j] = load.empty() ? command_.position[j]
                              : q[model_.driven(j).iq] + model_.actuation[j].deflection(load[j]);
  }
  continuous_ = true;
  if (status_ != ControlStatus::kLost) {
    find_error();
    const bool over = command_.plan_time >= horizon_.reference->path().duration();
    status_ = over ? judge_arrival() : judge_progress();
  }
  command_.status = status_;
  command_.velocity.setZero();
  if (status_ == ControlStatus::kTracking) move();
}

void Tracker::skip(ControlStatus why) {
  continuous_ = false;
  filter_.restart();
  command_.status = why;
  command_.velocity.setZero();
}

}  // namespace dexplan
