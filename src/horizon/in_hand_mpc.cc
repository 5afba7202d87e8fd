#include "horizon/in_hand_mpc.h"

#include <algorithm>

namespace dexplan {
namespace {

constexpr double kDoubt = 0.055;  // Of the object's size.

/// The one body that a goal aims at, or -1.
int lone_object(const Model& model, const Task& task) {
  int object = -1;
  for (int v = 0; v < model.nv_objects(); ++v) {
    if (!task.goal.aimed[v]) continue;
    if (object >= 0 && object != model.dofs[v].body) return -1;
    object = model.dofs[v].body;
  }
  return task.stages.empty() && task.goal.joints.empty() ? object : -1;
}

Vec3 three_of(std::span<const double> values, int first) {
  return {values[first], values[first + 1], values[first + 2]};
}

/// The costs are in radians of the object's turn, and lengths are in units of its size. They were
/// tuned together, on three hands, for the time to random goals with a heavy price on each drop.
horizon::RigCost usual_costs(double size) {
  const auto per = [&](double weight, int power) {
    return static_cast<float>(weight / std::pow(size, power));
  };
  return {.steepening = 1.5,
          .falling = per(2.5, 1),
          .speed = per(0.008, 2),
          .spin = 0.0025,
          .reach = per(0.05, 1),
          .posture = 0.008,
          .effort = 0.15,
          .restless = 0.0005,
          .crowding = per(3, 1),
          .last = 5};
}

}  // namespace

std::unique_ptr<InHandMpc> InHandMpc::find(const Model& model, const Task& task,
                                           std::span<const double> stiffness,
                                           std::span<const double> damping, std::uint64_t seed) {
  constexpr double kFarthestGoal = 2;  // Of the object's size.
  const int object = lone_object(model, task);
  std::unique_ptr<Cradle> cradle = object < 0 ? nullptr : Cradle::find(model, task.start, object);
  if (!cradle) return nullptr;
  std::vector<double> delta(model.nv_objects());
  task.goal.residual(model, task.start, delta);
  if (norm(three_of(delta, model.bodies[object].iv)) > kFarthestGoal * cradle->size())
    return nullptr;
  for (int j = 0; j < std::ssize(cradle->commands()); ++j) {
    const int command = cradle->commands()[j];
    cradle->set_servo(j, stiffness[command], damping[command]);
  }
  return std::make_unique<InHandMpc>(model, task.goal, std::move(cradle), seed);
}

InHandMpc::InHandMpc(const Model& model, const Goal& goal, std::unique_ptr<Cradle> cradle,
                     std::uint64_t seed)
    : model_(model),
      goal_(goal),
      cradle_(std::move(cradle)),
      search_(cradle_->rig(), kDoubt * cradle_->size(), seed),
      cost_(usual_costs(cradle_->size())),
      delta_(model.nv_objects()) {}

void InHandMpc::restart(std::span<const double> u) {
  constexpr int kFirstRounds = 10;
  state_ = {};
  overshoot_ = {};
  for (int j = 0; j < std::ssize(cradle_->commands()); ++j)
    state_.commands[j] = static_cast<float>(u[cradle_->commands()[j]]);
  search_.hold(state_);
  rounds_due_ = kFirstRounds;
}

/// The object's home is above the knuckles' median, where all the fingers can reach it and
/// it is far from every edge.
void InHandMpc::aim(std::span<const double> q) {
  // Heights above it, and the weights of an offset from home, in units of the object's size.
  constexpr double kHomeHeight = 1.6;
  constexpr double kFloorHeight = 1.1;
  constexpr double kAside = 0.8;
  constexpr double kAbove = 0.5;
  const Body& body = model_.bodies[object()];
  const double size = cradle_->size();
  const Vec3 up = -normalized(from_floats(cradle_->rig().gravity));
  const auto [x, y] = tangents(up);
  to_floats(up, cost_.up);
  cost_.floor = static_cast<float>(dot(cradle_->knuckle(), up) + kFloorHeight * size);

  goal_.residual(model_, q, delta_);
  const Quaternion turned = from_rotation_vector(three_of(delta_, body.iv + 3) + overshoot_) *
                            quaternion_at(q, body.iq + 3);
  const Pose wanted =
      cradle_->in_palm({to_matrix(turned), three_of(q, body.iq) + three_of(delta_, body.iv)});
  to_floats(to_quaternion(wanted.R), cost_.quaternion);
  cost_.turning = goal_.aimed[body.iv + 3] ? 1 : 0;
  const Separation tolerance = goal_.tolerance_of(body.instance);
  Vec3 aimed;
  for (int i = 0; i < 3; ++i) aimed[i] = goal_.aimed[body.iv + i] ? 1 : 0;
  const Mat3& R_WP = cradle_->X_WP().R;
  const Mat3 to_aimed = Mat3::diagonal(aimed) * R_WP;
  cost_.target = to_rig_frame({tolerance.angle / tolerance.position * to_aimed, wanted.p});
  // Along any axis that the goal names, home is there instead.
  const Vec3 home = cradle_->knuckle() + kHomeHeight * size * up;
  cost_.home = to_rig_frame({transpose((1 / size) * Mat3{kAside * x, kAside * y, kAbove * up}),
                             home + transpose_times(R_WP, to_aimed * (wanted.p - home))});
}

bool InHandMpc::has_dropped() const {
  constexpr double kGone = 4;  // Of its size, under the floor.
  return dot(from_floats(state_.position), from_floats(cost_.up)) <
         cost_.floor - kGone * cradle_->size();
}

Twist InHandMpc::step(std::span<const double> q, double seconds, std::span<double> u) {
  constexpr double kRoundsPerSecond = 200;
  constexpr double kCalmest = 0.4;  // The share of the search's spread that is left at the goal.
  cradle_->measure(q, state_);
  aim(q);
  rounds_due_ += kRoundsPerSecond * seconds;
  const int rounds = static_cast<int>(rounds_due_ + 1e-9);
  rounds_due_ -= rounds;
  const int iv = model_.bodies[object()].iv;
  const double error =
      norm(three_of(delta_, iv + 3)) + norm(three_of(delta_, iv)) / cradle_->size();
  // Near the goal, an integral of the error makes up for what the model has wrong.
  constexpr double kNear = 0.35;         // [rad]
  constexpr double kIntegralRate = 2;    // [1/s]
  constexpr double kIntegralMemory = 1;  // [s]
  overshoot_ = std::exp(-seconds / kIntegralMemory) * overshoot_;
  if (error < kNear) overshoot_ += kIntegralRate * seconds * three_of(delta_, iv + 3);
  search_.improve(state_, cost_, rounds, std::min(1.0, kCalmest + error));

  const Pose before = cradle_->in_world(state_);
  search_.advance(state_, seconds);
  const Pose after = cradle_->in_world(state_);
  for (int j = 0; j < std::ssize(cradle_->commands()); ++j) {
    const horizon::RigJoint& joint = cradle_->rig().joints[j];
    u[cradle_->commands()[j]] =
        state_.joints[j] + std::clamp(state_.commands[j] - state_.joints[j], joint.least_deflection,
                                      joint.most_deflection);
  }
  return {to_rotation_vector(to_quaternion(after.R * transpose(before.R))), after.p - before.p};
}

}  // namespace dexplan
