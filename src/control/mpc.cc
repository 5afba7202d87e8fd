#include "control/mpc.h"

#include <algorithm>
#include <numeric>

#include "model/kinematics.h"

namespace dexplan {
namespace {

/// [units] One unit of a variable, and of the motion in each term of the cost.
constexpr double kStride = 0.05;

/// The weights of the cost's terms.
namespace cost {
constexpr double kObjectAngle = 1;
constexpr double kObjectPosition = 3;
constexpr double kGap = 1;          ///< A link that is too near.
constexpr double kMeeting = 5;      ///< One that has yet to touch, or must not yet.
constexpr double kFollowing = 0.3;  ///< A link's place beside an object, in transit.
constexpr double kForce = 0.2;
constexpr double kSettingDown = 1;
constexpr double kPosture = 0.1;
constexpr double kCorrection = 0.02;
constexpr double kSlip = 100;  ///< Of the variable that widens every friction cone.
}  // namespace cost

double square(double value) { return value * value; }

std::vector<double> command_strides(const Model& model, const Scales& scales) {
  // Against a heavy object, a soft robot's command must go much farther than the object does.
  const double softness = 1 + scales.object_stiffness / scales.robot_stiffness;
  std::vector<double> strides(scales.unit.begin() + model.nv_objects(), scales.unit.end());
  for (double& stride : strides) stride *= softness * kStride;
  return strides;
}

/// The point of a shape that carries the surface near p_G along with it. A round shape's is on its
/// centre or axis, since a turn about that moves the surface nowhere.
Vec3 anchor(const Shape& shape, const Vec3& p_G) {
  if (shape.type == ShapeType::kSphere) return {};
  const bool round = shape.type == ShapeType::kCapsule || shape.type == ShapeType::kCylinder;
  return round ? Vec3{0, 0, p_G.z} : p_G;
}

}  // namespace

Mpc::Mpc(const Model& model, const Scales& scales, double period)
    : model_(model),
      scales_(scales),
      length_(kStride * scales.size),
      stride_(command_strides(model, scales)),
      prediction_(model, scales, stride_, period),
      planned_(model),
      columns_(model.nu() + 1),
      nominal_(model.nu()),
      correction_(model.nu()),
      planned_motion_(model.nv()),
      expected_(model.nv_objects()),
      row_(model.nu()),
      sum_(model.nu()) {
  std::iota(columns_.begin(), columns_.end(), 0);
  reserve_for(model.nu() + 1, Prediction::kMostHolds, program_, {&program_, &solution_}, solver_);
}

void Mpc::add_cost(std::span<const double> row, double target, double weight) {
  const int nu = model_.nu();
  for (int i = 0; i < nu; ++i) {
    if (row[i] == 0) continue;
    const double scaled = weight * row[i];
    program_.g[i] += scaled * target;
    for (int j = i; j < nu; ++j) program_.H[i * program_.n + j] += scaled * row[j];
  }
}

void Mpc::add_cost(const Prediction::ContactMotion& motion, const Vec3& direction, double distance,
                   double weight) {
  for (std::size_t j = 0; j < row_.size(); ++j) row_[j] = dot(direction, motion.response[j]);
  add_cost(row_, distance - dot(direction, motion.nominal), weight / square(length_));
}

/// The last variable widens every friction cone, so that the program always has a solution.
void Mpc::begin_program() {
  constexpr double kMost = 2;     // [strides] Of a correction.
  constexpr double kRoom = 0.01;  // Between the bounds, which the solver needs.
  const int nu = model_.nu();
  const int n = nu + 1;
  program_.reset(n);
  std::ranges::fill(program_.H, 0);
  std::ranges::fill(program_.band, nu);
  program_.H.back() = cost::kSlip;
  program_.g.back() = 0;
  for (int j = 0; j < nu; ++j) {
    const Range& range = model_.actuation[j].commands;
    const double last = correction_[j] / stride_[j];
    program_.H[j * n + j] = cost::kCorrection;
    program_.g[j] = -cost::kCorrection * last;
    const double lower = (range.lower - nominal_[j]) / stride_[j];
    const double upper = (range.upper - nominal_[j]) / stride_[j];
    program_.lower[j] = std::clamp(lower, -kMost - last, kMost - last - kRoom);
    program_.upper[j] = std::max(std::min(upper, kMost - last), program_.lower[j] + kRoom);
  }
  program_.cone_slack = kInfinity;
  program_.bound_slack = program_.primal_scale = program_.dual_scale = 0.3;
}

void Mpc::keep_posture(std::span<const double> q, const Horizon& horizon) {
  // Near a release, a pull toward the plan's posture would undo what the feedback has gained.
  const double gain = horizon.now.phase == Setpoint::Phase::kTransit ? 0.3
                      : horizon.aims || horizon.sets_down            ? 0
                                                                     : 0.2;
  for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
    const int iq = model_.dofs[v].iq;
    const double wanted = planned_motion_[v] + gain * (horizon.now.q[iq] - q[iq]);
    add_cost(prediction_.response(v), wanted - prediction_.motion(v),
             cost::kPosture / square(kStride * scales_.unit[v]));
  }
}

void Mpc::track_objects(const Horizon& horizon) {
  constexpr double kGain = 0.25;           // The share of the error to close in one step.
  constexpr double kMost = 0.5 * kStride;  // [units] But no more than this.
  constexpr double kSinking = 0.015;       // [sizes] In one step, while the objects are set down.
  double squared = 1e-30;
  for (int v = 0; v < model_.nv_objects(); ++v)
    squared += square(horizon.error[v] / scales_.unit[v]);
  const double gain = std::min(kGain, kMost / std::sqrt(squared));
  for (int v = 0; v < model_.nv_objects(); ++v) {
    double feedback = horizon.now.freedom * (gain * horizon.error[v] - horizon.drift[v]);
    const Dof& dof = model_.dofs[v];
    if (horizon.sets_down && dof.type == DofType::kFreeTranslation) {
      const double down = normalized(model_.dynamics.gravity)[v - model_.bodies[dof.body].iv];
      feedback += kSinking * scales_.size * down;
    }
    const double weight = model_.dofs[v].angular() ? cost::kObjectAngle : cost::kObjectPosition;
    add_cost(prediction_.response(v), planned_motion_[v] + feedback - prediction_.motion(v),
             weight / square(kStride * scales_.unit[v]));
  }
}

void Mpc::approach(const Prediction::Hold& hold) {
  constexpr double kGain = 0.7;
  const Contact& contact = prediction_.contacts()[hold.contact];
  constexpr double kCreep = 0.004;  // [sizes] In one step, past where the surface is thought to be.
  const double creep = hold.awaited ? kCreep * scales_.size : 0;
  add_cost(prediction_.contact_motion(hold.contact), contact.normal,
           -std::min(kGain * std::max(contact.distance, 0.0) + creep, length_), cost::kMeeting);
}

/// Each limb goes straight on until it feels the object, and waits there for the others.
void Mpc::close_grasp() {
  constexpr double kLight = 0.3;  // Of a firm force.
  const double light =
      kLight * scales_.pressing_force(Prediction::kTouching) / scales_.robot_stiffness;
  for (const Prediction::Hold& hold : prediction_.holds()) {
    const Contact& contact = prediction_.contacts()[hold.contact];
    if (!hold.presses) approach(hold);
    const Prediction::ContactMotion& motion = prediction_.contact_motion(hold.contact);
    if (hold.presses) add_cost(motion, contact.normal, -light, cost::kMeeting);
    const auto [first, second] = tangents(contact.normal);
    for (const Vec3& along : {first, second}) add_cost(motion, along, 0, cost::kGap);
  }
}

/// Asks for the plan's force with a firmer internal force, and keeps the force well inside its
/// cone.
void Mpc::press(const Prediction::Hold& hold, const Horizon& horizon) {
  constexpr double kInternalForce = 0.02;    // [sizes] How far past the surface to command a link.
  constexpr double kMostBoost = 2;           // Of the planned force, to get that internal force.
  constexpr double kShareOfFriction = 0.75;  // That is relied on.
  constexpr double kUrgency = 2;
  constexpr double kMostEased = 0.2;  // Of the force, where the limb presses too hard.
  const Contact& contact = prediction_.contacts()[hold.contact];
  const Prediction::ContactMotion& motion = prediction_.contact_motion(hold.contact);

  // Drag falls with the speed. Weight does not. Forces are on the contact's geom a.
  const double share = scales_.weight > 0 ? 1 : horizon.rate * horizon.now.pace;
  Vec3 wanted = (object_side(model_, contact) * share) * hold.planned.force;
  const double firm = hold.planned.share * scales_.pressing_force(kInternalForce);
  const double squeeze = std::min(firm, kMostBoost * norm(hold.planned.force));
  wanted += std::max(0.0, squeeze - dot(wanted, contact.normal)) * contact.normal;
  // The command gains only a period's share of what is asked, and the whole of a stiff finger's
  // grip is a few tenths of a millimetre. So a force that falls short is asked for several times
  // over.
  const double pressure = dot(wanted, contact.normal);
  if (hold.presses)
    wanted +=
        kUrgency * std::max(pressure - hold.pressure, -kMostEased * pressure) * contact.normal;
  // A force counts as much as the motion that would cause it at this stiffness.
  const double stiffness = scales_.robot_stiffness + scales_.object_stiffness;
  const double gain = prediction_.spring() / stiffness;
  for (int axis = 0; axis < 3; ++axis) {
    add_cost(motion, Mat3{}.col(axis), -wanted[axis] / prediction_.spring(),
             cost::kForce * square(gain));
  }

  const double friction = kShareOfFriction * pair_friction(model_, contact.pair);
  const auto [first, second] = tangents(contact.normal);
  const Mat3 rows =
      friction > 0 ? Mat3{friction * contact.normal, first, second} : Mat3{contact.normal, {}, {}};
  const auto force_of = [&](const Vec3& moved) {
    const Vec3 force = transpose_times(rows, (-gain / length_) * moved);
    return cone::Triple{force.x, force.y, force.z};
  };
  const std::span<cone::Triple> G = program_.add_cone(0, columns_, force_of(motion.nominal));
  std::ranges::transform(motion.response, G.begin(), force_of);
  G.back() = {1, 0, 0};
}

/// Friction can hold an object a hair above its support, from where it would drop and roll off. The
/// measured pose is too noisy to tell, but the springs' stretch is not: so the holds press it down.
void Mpc::set_down() {
  constexpr double kPressure = 0.3;  // Of the objects' weight.
  const Vec3 down = normalized(model_.dynamics.gravity);
  const double stiffness = scales_.robot_stiffness + scales_.object_stiffness;
  double missing = kPressure * scales_.weight;
  std::ranges::fill(sum_, 0);
  for (const Prediction::Hold& hold : prediction_.holds()) {
    if (!hold.touches) continue;
    const Prediction::ContactMotion& motion = prediction_.contact_motion(hold.contact);
    const Vec3 along =
        -object_side(model_, prediction_.contacts()[hold.contact]) * prediction_.spring() * down;
    missing -= dot(along, motion.nominal);
    for (std::size_t j = 0; j < sum_.size(); ++j) sum_[j] += dot(along, motion.response[j]);
  }
  // A grasp that presses much harder already is left as it is.
  if (missing > -kPressure / 2 * scales_.weight)
    add_cost(sum_, missing, cost::kSettingDown / square(stiffness * length_));
}

/// Keeps every other shape of the robots nearly as clear as the plan does, up to a point. A
/// transit stops short of wherever the objects may be, and leaves the rest to close_grasp().
void Mpc::keep_clear(const Horizon& horizon) {
  constexpr double kEnough = 0.04;  // [sizes]
  constexpr double kNoise = 0.004;  // [sizes]
  constexpr double kShareOfPlanned = 0.7;
  constexpr double kGain = 0.5;
  constexpr double kDeviations = 3;
  const double short_of = std::max(kEnough / 2 * scales_.size, kDeviations * horizon.doubt);
  const double enough = std::max(kEnough * scales_.size, short_of);
  const bool stops_short = horizon.now.phase == Setpoint::Phase::kTransit;
  for (int c = 0; c < std::ssize(prediction_.contacts()); ++c) {
    const Contact& contact = prediction_.contacts()[c];
    if (contact.distance > enough + 4 * length_) continue;
    if (std::ranges::count(prediction_.holds(), c, &Prediction::Hold::contact) > 0) continue;
    const double floor = stops_short && is_grasp_contact(model_, contact) ? short_of : 0;
    const auto wanted = [&](const Setpoint& at) {
      return std::clamp(kShareOfPlanned * horizon.reference->distance(at.moment, contact.pair),
                        floor, enough);
    };
    const double now = wanted(horizon.now);
    const double shortfall = now - contact.distance - kNoise * scales_.size;
    const double least = wanted(horizon.ahead) - now +
                         (shortfall > 0 ? kGain * std::min(shortfall, length_) : shortfall);
    const Prediction::ContactMotion& motion = prediction_.contact_motion(c);
    if (dot(contact.normal, motion.nominal) < least)
      add_cost(motion, contact.normal, least, floor > 0 ? cost::kMeeting : cost::kGap);
  }
}

/// Moves each link that is near an object by as much as that object is out of place.
void Mpc::follow_objects(const Horizon& horizon) {
  constexpr double kNear = 0.15;  // [sizes]
  constexpr double kGain = 0.7;
  planned_.set(horizon.now.q);
  for (int c = 0; c < std::ssize(prediction_.contacts()); ++c) {
    const Contact& contact = prediction_.contacts()[c];
    if (hold_key(model_, contact) < 0) continue;
    const double side = object_side(model_, contact);
    const int g = side > 0 ? model_.pairs[contact.pair].a : model_.pairs[contact.pair].b;
    const Pose& X_WG = prediction_.placement().X_WG()[g];
    const Vec3 p_G = anchor(model_.geoms[g].shape, inverse_times(X_WG, contact.point));
    const Prediction::ContactMotion& motion = prediction_.contact_motion(c);
    // The object's shift, less the part that the command has already made.
    Vec3 missing = side * (planned_.X_WG()[g] * p_G - X_WG * p_G);
    for (int j = 0; j < model_.nu(); ++j) {
      const double offset = nominal_[j] - horizon.ahead.q[model_.nq_objects() + j];
      missing -= (offset / stride_[j]) * motion.response[j];
    }
    const Vec3 wanted = motion.nominal + kGain * missing;
    const double far = std::max(contact.distance, 0.0) / (kNear * scales_.size);
    for (int axis = 0; axis < 3; ++axis) {
      add_cost(motion, Mat3{}.col(axis), wanted[axis], cost::kFollowing / (1 + far * far));
    }
  }
}

bool Mpc::optimize(std::span<const double> q, std::span<const double> u, const Horizon& horizon) {
  prediction_.place(q, u, *horizon.reference, horizon.now.moment);
  begin_program();
  if (horizon.now.phase == Setpoint::Phase::kTransit) {
    prediction_.solve_transit(nominal_);
    follow_objects(horizon);
  } else if (horizon.closes) {
    prediction_.solve_transit(nominal_, /*limbs_only=*/true);
    close_grasp();
  } else {
    if (!prediction_.solve_contact(nominal_)) return false;
    track_objects(horizon);
    if (prediction_.holds().empty() && horizon.reference->holds(horizon.now.moment)) missed_by_ = 1;
    if (horizon.sets_down) set_down();
    for (const Prediction::Hold& hold : prediction_.holds()) {
      missed_by_ =
          std::max(missed_by_, prediction_.contacts()[hold.contact].distance / scales_.size);
      hold.touches ? press(hold, horizon) : approach(hold);
    }
  }
  if (!horizon.closes) keep_posture(q, horizon);
  keep_clear(horizon);
  solver_.solve(
      program_, solution_,
      {.tolerance = 1e-3, .max_iterations = Prediction::kMostIterations, .fallback = false});
  return solution_.status != StepStatus::kNumericalFailure &&
         std::ranges::all_of(solution_.x, [](double x) { return std::isfinite(x); });
}

std::span<const double> Mpc::solve(std::span<const double> q, std::span<const double> u,
                                   const Horizon& horizon) {
  using enum Setpoint::Phase;
  constexpr double kReleaseGain = 1.5;
  // Linearising about the last answer keeps the model on the right side of each support's contact.
  constexpr double kCarriedOver = 0.9;
  const int nu = model_.nu();
  missed_by_ = 0;
  failed_ = false;
  if (horizon.now.phase == kLettingGo) {
    // Shrinking every spring's stretch in proportion leaves the objects in balance throughout.
    for (int j = 0; j < nu; ++j) correction_[j] = kReleaseGain * (q.last(nu)[j] - u[j]);
    return correction_;
  }
  difference(model_, horizon.now.q, horizon.ahead.q, planned_motion_);
  for (int j = 0; j < nu; ++j) {
    correction_[j] *= horizon.now.phase == kContact && !horizon.closes ? kCarriedOver : 0;
    nominal_[j] = u[j] + planned_motion_[model_.nv_objects() + j] + correction_[j];
  }
  failed_ = !optimize(q, u, horizon);
  if (failed_) {
    std::ranges::fill(correction_, 0);
    return correction_;
  }
  const double share = horizon.now.phase == kTransit ? horizon.now.freedom : 1;
  for (int j = 0; j < nu; ++j) {
    row_[j] = share * std::clamp(solution_.x[j], program_.lower[j], program_.upper[j]);
    correction_[j] += stride_[j] * row_[j];
  }
  for (int v = 0; v < model_.nv_objects(); ++v) {
    expected_[v] = std::inner_product(row_.begin(), row_.end(), prediction_.response(v).begin(),
                                      prediction_.motion(v));
  }
  return correction_;
}

}  // namespace dexplan
