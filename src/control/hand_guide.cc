#include "control/hand_guide.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <numeric>
#include <utility>

#include "control/shaping.h"
#include "grasp/pinch.h"

namespace dexplan {
namespace {

Twist mix(const Twist& a, const Twist& b, double share) {
  return {a.angular + share * (b.angular - a.angular), a.linear + share * (b.linear - a.linear)};
}

Vec3 turn_between(const Mat3& from, const Mat3& to) {
  return to_rotation_vector(to_quaternion(to * transpose(from)));
}

/// [m] Between the jaws, with the gripper's joint at q.
double gap_of(const Model& model, const Gripper& gripper, std::span<const double> q) {
  const double x = q[model.driven(gripper.command).iq];
  const std::vector<Gripper::Opening>& stroke = gripper.stroke;
  const auto share = [&](std::size_t k) {
    return (x - stroke[k].position) / (stroke[k + 1].position - stroke[k].position);
  };
  std::size_t k = 0;
  while (k + 2 < stroke.size() && share(k) > 1) ++k;
  return std::lerp(stroke[k].gap, stroke[k + 1].gap, share(k));
}

}  // namespace

HandGuide::HandGuide(const Model& model, const ReferencePath& path, const Effector& effector,
                     const Vector& stiffness, const PolicyOptions& options)
    : model_(model),
      effector_(effector),
      stiffness_(stiffness),
      options_(options),
      engagements_(find_engagements(model, path, effector)),
      jacobian_(model.nu()),
      corrected_(model),
      presser_(options.period, up_of(model)) {}

void HandGuide::find_jacobian(const PosedState& state) {
  std::ranges::fill(jacobian_, Twist{});
  const Vec3 tip = state.X_WB[effector_.body] * effector_.tip;
  for_each_twist(model_, state.q, state.X_WB, effector_.body, tip, [&](int v, const Twist& twist) {
    if (v < model_.nv_objects()) return;
    jacobian_[v - model_.nv_objects()].angular += twist.angular;
    jacobian_[v - model_.nv_objects()].linear += twist.linear;
  });
}

/// Returns the force [N] with which the tip presses beyond the plan's, by the servos' deflection.
Vec3 HandGuide::sense(const Situation& now) {
  constexpr double kRigid = 2e-5;   // [m/N] No direction counts as stiffer.
  constexpr double kTiming = 4e-3;  // [s] By which a free joint may be early or late.
  const Vec3 tip = now.planned.X_WB[effector_.body] * effector_.tip;
  if (const Vec3 step = tip - std::exchange(feeling_.tip, tip); norm(step) > 1e-6 && !backing_off_)
    travel_ = normalized(step);
  const Vec3 lag = now.wanted.X_WB[effector_.body] * effector_.tip -
                   now.measured.X_WB[effector_.body] * effector_.tip;
  find_jacobian(now.measured);
  Eigen::Matrix3d compliance = kRigid * Eigen::Matrix3d::Identity();
  Eigen::Vector3d deflection = Eigen::Vector3d::Zero();
  for (const int j : effector_.arm) {
    const Vec3& column = jacobian_[j].linear;
    const Eigen::Vector3d along(column.x, column.y, column.z);
    compliance += along * along.transpose() / stiffness_[j];
    const int iq = model_.driven(j).iq;
    const double error = now.wanted.q[iq] - now.measured.q[iq];
    const double untimed = std::max(std::abs(error) - kTiming * std::abs(now.velocity[j]), 0.0);
    const double saturating = model_.actuation[j].max_effort() / stiffness_[j];
    deflection += std::copysign(std::min(untimed, saturating), error) * along;
  }
  const Eigen::Vector3d force = compliance.llt().solve(deflection);
  feeling_.lag = norm(lag);
  feeling_.resistance = force.norm();
  if (effector_.gripper) {
    const double gap = gap_of(model_, *effector_.gripper, now.measured.q);
    feeling_.gap = gap_of(model_, *effector_.gripper, now.planned.q);
    feeling_.gap_error = gap - feeling_.gap;
    feeling_.gap_speed = (gap - std::exchange(last_gap_, gap)) / options_.period;
    closing_ = now.planned.X_WB[effector_.body].R * effector_.gripper->closing;
  }
  return {force.x(), force.y(), force.z()};
}

/// What takes the tip to the same spot on an object that is not quite where the plan has it.
Twist HandGuide::object_shift(const Situation& now, const Engagement& engagement) const {
  const Pose& planned = now.planned.X_WB[engagement.body];
  const Pose& measured = now.measured.X_WB[engagement.body];
  Twist shift{turn_between(planned.R, measured.R), measured.p - planned.p};
  // Its support knows its height and tilt better than any reading does.
  if (model_.bodies[engagement.body].joint == JointType::kFree &&
      norm(model_.dynamics.gravity) > 0) {
    const Vec3 up = up_of(model_);
    shift = {dot(shift.angular, up) * up, shift.linear - dot(shift.linear, up) * up};
  }
  shift.linear += cross(shift.angular, engagement.first_tip - planned.p);
  return shift;
}

Twist HandGuide::shift_in_transit(const Situation& now, const Engagement* last) {
  constexpr Range kLeaving{0.025, 0.06};     // [m] Over which the last shift fades.
  constexpr Range kApproaching{0.06, 0.15};  // [m] Over which the next one does.
  constexpr double kLastLook = 0.2;          // [s] Later, the fingers may be what moves the object.
  Twist shift;
  feeling_.is_near = false;
  if (next_ != nullptr) {
    feeling_.is_near = next_->begin - now.time < kLastLook;
    if (!feeling_.is_near) at_grasp_ = object_shift(now, *next_);
    const double distance = norm(feeling_.tip - next_->first_tip);
    shift = mix(at_grasp_, {}, ramp(distance, kApproaching.lower, kApproaching.upper));
  }
  if (last != nullptr) {
    double gone = ramp(norm(feeling_.tip - last->last_tip), kLeaving.lower, kLeaving.upper);
    if (next_ != nullptr)
      gone = std::max(gone, ramp(now.time, std::midpoint(last->end, next_->begin), next_->begin));
    feeling_.is_near = feeling_.is_near || gone == 0;
    shift = mix(at_release_, shift, gone);
  }
  feeling_.is_loose = false;
  in_hand_ = {};
  nudge_ = hinted_ = {};
  guesses_ = 0;
  return shift;
}

/// A pushed object goes the way that it faces, like a cart. So the hand turns it toward its path,
/// by turning and by bearing to one side, and squares it again as the stroke ends.
Twist HandGuide::shift_in_push(const Situation& now) const {
  constexpr Range kSquaring{0.1, 0.6};  // Of the lever, from the end.
  constexpr double kBearing = 0.6;      // [levers/rad]
  constexpr double kMostHeading = 0.2;  // [rad]
  constexpr double kDoubt = 2;          // Deviations of a reading.
  const Vec3 up = up_of(model_);
  const Bearing bearing = current_->bearings.at(now.time);
  const Vec3 left = normalized(cross(up, bearing.inward));
  const Vec3& centre = model_.bodies[current_->body].inertia.centre;
  const Pose& planned = now.planned.X_WB[current_->body];
  const Pose& measured = now.measured.X_WB[current_->body];
  const double lever = norm(cross(planned * centre - bearing.point, up)) + 1e-6;
  const double aside = dot(measured * centre - planned * centre, left);
  const double turned = dot(turn_between(planned.R, measured.R), up);
  const double heading = ramp(norm(current_->last_tip - feeling_.tip), kSquaring.lower * lever,
                              kSquaring.upper * lever) *
                         std::clamp(-aside / lever, -kMostHeading, kMostHeading);
  const Twist steering{heading * up, shrunk((aside - turned * lever) * left,
                                            kDoubt * options_.position_noise, kInfinity) +
                                         (kBearing * lever * (turned - heading)) * left};
  return mix(at_grasp_, steering, ramp(norm(feeling_.tip - current_->first_tip), 0, lever / 3));
}

bool HandGuide::is_pressing(double time) const {
  return current_ != nullptr && current_->bearings.braces && time > current_->sets_off &&
         time < current_->arrives;
}

Twist HandGuide::shift_in_contact(const Situation& now, const Vec3& force) {
  constexpr double kLastStretch = 0.06;  // [m]
  constexpr double kThere = 0.003;       // [m] So near, what it meets is the support.
  constexpr double kDoubt = 1.5;         // Deviations of a reading.
  constexpr double kMostSlide = 0.02;    // [m]
  constexpr double kMostTurn = 0.5;      // [rad]
  constexpr double kCreep = 0.1;         // Of those.
  if (current_->bearings.slides && now.time >= current_->sets_off && now.time <= current_->arrives)
    return shift_in_push(now);
  if (!is_holding(now.time)) return now.time < current_->sets_off ? at_grasp_ : at_release_;
  const Pose& X_WP = now.planned.X_WB[effector_.body];
  const Pose planned = inverse(X_WP) * now.planned.X_WB[current_->body];
  const Pose measured =
      inverse(now.measured.X_WB[effector_.body]) * now.measured.X_WB[current_->body];
  const Vec3& tip = effector_.tip;
  feeling_.slip = norm(measured * inverse_times(planned, tip) - tip);
  if (!current_->carried) return at_grasp_;

  // The pads centre and square the object, so there the readings' bias is the likelier cause.
  const Vec3& axis = effector_.gripper->closing;
  const Vec3 slide = measured.p - planned.p;
  const Vec3 twist = turn_between(planned.R, measured.R);
  const Vec3 across = dot(slide, axis) * axis;
  const Vec3 pivot = dot(twist, axis) * axis;
  const Twist found{shrunk(pivot, kDoubt * options_.angle_noise, kMostTurn) +
                        shrunk(twist - pivot, 2 * kDoubt * options_.angle_noise, kMostTurn),
                    shrunk(slide - across, kDoubt * options_.position_noise, kMostSlide) +
                        shrunk(across, 2 * kDoubt * options_.position_noise, kMostSlide)};
  feeling_.is_loose = feeling_.is_loose || norm(found.angular) > kCreep * kMostTurn ||
                      norm(found.linear) > 2 * kCreep * kMostSlide;
  const double share = (now.time - current_->sets_off) / (current_->arrives - current_->sets_off);
  const double left = norm(current_->last_tip - feeling_.tip);
  twist_ = X_WP.R * twist;
  if (backing_off_) {
    in_hand_ = found;
  } else if (left > kLastStretch || share < 0.5) {
    twist_before_ = twist_;
    in_hand_ = found;
  } else if (left > kThere) {
    // To chase an object that has stopped against something would be to lean on it.
    feeling_.opposition = dot(force, travel_);
    feeling_.pushed_back = -dot(X_WP.R * (found.linear - in_hand_.linear), travel_);
    in_hand_ = {found.angular,
                found.linear + feeling_.pushed_back * transpose_times(X_WP.R, travel_)};
  }
  Twist shift = mix(at_grasp_, {}, ramp(share, 0.25, 0.6));
  const Vec3 turn = X_WP.R * in_hand_.angular;
  shift.angular -= turn;
  shift.linear += nudge_ - cross(turn, X_WP.R * (tip - planned.p)) - X_WP.R * in_hand_.linear;
  return shift;
}

/// A jerk would shake the object in the hand, and call for a larger correction still.
void HandGuide::ease_toward(const Twist& wanted) {
  constexpr double kEasing = 0.05;     // [s] Of each of two stages.
  constexpr double kMostSpeed = 0.04;  // [m/s]
  constexpr double kMostSpin = 0.3;    // [rad/s]
  const double period = options_.period;
  const double gain = 1 - std::exp(-period / kEasing);
  aim_.angular += shrunk(gain * (wanted.angular - aim_.angular), 0, kMostSpin * period);
  aim_.linear += shrunk(gain * (wanted.linear - aim_.linear), 0, kMostSpeed * period);
  shift_ = mix(shift_, aim_, gain);
}

void HandGuide::update(const Situation& now) {
  const auto coming = std::ranges::lower_bound(engagements_, now.time, {}, &Engagement::end);
  const bool within = coming != engagements_.end() && now.time >= coming->begin;
  current_ = within ? &*coming : nullptr;
  const auto after = within ? coming + 1 : coming;
  next_ = after != engagements_.end() ? &*after : nullptr;

  const Vec3 force = sense(now);
  feeling_.slip = feeling_.opposition = feeling_.pushed_back = 0;
  const Twist wanted =
      within ? shift_in_contact(now, force)
             : shift_in_transit(now, coming != engagements_.begin() ? &*(coming - 1) : nullptr);
  if (within) at_release_ = wanted;
  ease_toward(wanted);
  if (!is_pressing(now.time)) return presser_.rest(!within && !feeling_.is_near);
  const Bearings& bearings = current_->bearings;
  presser_.feel(bearings, now.time,
                force_at(model_, now.measured.q, now.measured.X_WB, effector_,
                         bearings.at(now.time).point, now.exerted),
                jacobian_, stiffness_);
}

/// An object that has caught a rim tilts into the hole. One that has not tilted is tried at spots
/// around, first along the pads, where the doubt is greatest.
void HandGuide::nudge() {
  constexpr double kLeastStep = 1e-3;  // [m]
  constexpr double kLeastTilt = 5e-3;  // [rad]
  constexpr std::array<std::array<double, 2>, 8> kSpots{
      {{1, 0}, {-1, 0}, {0, 1}, {0, -1}, {2, 0}, {-2, 0}, {1, 1}, {-1, -1}}};
  if (!std::exchange(backing_off_, false)) return;
  const double step = std::max(2 * options_.position_noise, kLeastStep);
  const Vec3 downhill = cross(travel_, twist_ - std::exchange(twist_before_, twist_));
  if (norm(downhill) > std::max(options_.angle_noise, kLeastTilt)) {
    nudge_ = hinted_ += step * normalized(downhill);
    return;
  }
  const Vec3 normal = cross(travel_, closing_);
  const Vec3 along = norm(normal) > 0.1 ? normalized(normal) : tangents(travel_)[0];
  const auto [a, b] = kSpots[guesses_++ % kSpots.size()];
  nudge_ = hinted_ + step * (a * along + b * cross(along, travel_));
}

/// Damped least squares, in Gauss-Newton steps. An arm with too few joints gives up the turn before
/// the place.
void HandGuide::add_correction(double time, const PosedState& planned, Vector& joints) {
  constexpr double kLever = 0.04;     // [m/rad]
  constexpr double kDamping = 0.008;  // [m/rad]
  constexpr double kLinear = 0.01;    // [rad] A step after which no other is needed.
  constexpr int kMostPasses = 4;
  using Column = Eigen::Matrix<double, 6, 1>;
  const auto stacked = [](const Twist& twist) {
    Column column;
    for (int i = 0; i < 6; ++i) column[i] = i < 3 ? twist.linear[i] : kLever * twist.angular[i - 3];
    return column;
  };
  if (is_pressing(time)) presser_.anticipate(current_->bearings, time);
  const Pose& X_WP = planned.X_WB[effector_.body];
  const Mat3 R_wanted = to_matrix(from_rotation_vector(shift_.angular)) * X_WP.R;
  const Vec3 tip_wanted = X_WP * effector_.tip + shift_.linear + presser_.offset();
  corrected_ = planned;
  const auto change = [&](int j) {
    return corrected_.q[model_.driven(j).iq] - planned.q[model_.driven(j).iq];
  };
  for (int pass = 0; pass < kMostPasses; ++pass) {
    if (pass > 0) corrected_.pose(model_);
    find_jacobian(corrected_);
    const Pose& X_WC = corrected_.X_WB[effector_.body];
    Column pull = stacked({turn_between(X_WC.R, R_wanted), tip_wanted - X_WC * effector_.tip});
    Eigen::Matrix<double, 6, 6> normal =
        kDamping * kDamping * Eigen::Matrix<double, 6, 6>::Identity();
    for (const int j : effector_.arm) {
      normal += stacked(jacobian_[j]) * stacked(jacobian_[j]).transpose();
      pull += change(j) * stacked(jacobian_[j]);
    }
    pull = normal.llt().solve(pull).eval();
    double most = 0;
    for (const int j : effector_.arm) {
      const double step = stacked(jacobian_[j]).dot(pull) - change(j);
      corrected_.q[model_.driven(j).iq] += step;
      most = std::max(most, std::abs(step));
    }
    if (most < kLinear) break;
  }
  for (const int j : effector_.arm) joints[j] += change(j);
}

}  // namespace dexplan
