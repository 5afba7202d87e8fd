#include "horizon/cradle.h"

#include <algorithm>
#include <map>

#include "base/random.h"
#include "grasp/limbs.h"
#include "horizon/shape_fit.h"
#include "model/kinematics.h"
#include "model/placement.h"

namespace dexplan {
namespace {

horizon::RigBall to_rig_ball(const Vec3& centre, double radius, double friction = 0) {
  horizon::RigBall ball{{}, static_cast<float>(radius), static_cast<float>(friction)};
  to_floats(centre, ball.centre);
  return ball;
}

/// The point whose distances to these have the least sum, by Weiszfeld's iteration.
Vec3 geometric_median(const std::vector<Vec3>& points) {
  constexpr int kIterations = 100;
  Vec3 median;
  for (int n = 0; n < kIterations; ++n) {
    Vec3 sum;
    double total = 0;
    for (const Vec3& point : points) {
      const double weight = n == 0 ? 1 : 1 / (norm(point - median) + 1e-6);
      sum += weight * point;
      total += weight;
    }
    median = sum / total;
  }
  return median;
}

std::vector<int> geoms_of_body(const Model& model, int body) {
  std::vector<int> geoms;
  for (int g = 0; g < std::ssize(model.geoms); ++g) {
    if (model.geoms[g].body == body) geoms.push_back(g);
  }
  return geoms;
}

bool is_at_or_below(const Model& model, int body, int ancestor) {
  while (body > ancestor) body = model.bodies[body].parent;
  return body == ancestor;
}

/// The last body that carries three fingers or more, of the robot that is nearest a point; or -1.
int find_palm(const Model& model, const Placement& placement, const Vec3& near) {
  constexpr int kFewestFingers = 3;
  std::vector<int> tips;
  for (const Limb& limb : find_limbs(model)) tips.push_back(model.geoms[limb.geoms.front()].body);
  if (tips.empty()) return -1;
  const int nearest =
      std::ranges::min(tips, {}, [&](int tip) { return norm(placement.X_WB()[tip].p - near); });
  std::erase_if(
      tips, [&](int tip) { return model.bodies[tip].instance != model.bodies[nearest].instance; });
  for (int body = nearest; body >= 0; body = model.bodies[body].parent) {
    if (std::ranges::count_if(tips, [&](int tip) { return is_at_or_below(model, tip, body); }) >=
        kFewestFingers)
      return body;
  }
  return -1;
}

/// Whether the hand has something under the object, and nothing but the hand is near it.
bool lies_in_hand(const Placement& placement, int object, int palm, double size) {
  const Model& model = placement.model();
  std::vector<Contact> contacts;
  placement.find_contacts(size / 2, contacts, Points::kNearest);
  bool borne = false;
  for (const Contact& contact : contacts) {
    auto [own, other] = model.pairs[contact.pair].geoms();
    const double side = model.geoms[own].body == object ? 1 : -1;
    if (side < 0) std::swap(own, other);
    if (model.geoms[own].body != object) continue;
    const int owner = model.links[model.geoms[other].link].instance;
    if (owner < 0 || model.instances[owner].role != Role::kRobot ||
        !is_at_or_below(model, model.geoms[other].body, palm))
      return false;
    borne = borne ||
            -side * dot(contact.normal, model.dynamics.gravity) > norm(model.dynamics.gravity) / 2;
  }
  return borne;
}

}  // namespace

Cradle::Cradle(const Model& model, int object, int palm)
    : model_(model), object_(object), palm_(palm), X_WB_(model.bodies.size()) {}

std::unique_ptr<Cradle> Cradle::find(const Model& model, std::span<const double> q, int object) {
  const auto is_child = [&](const Body& body) { return body.parent == object; };
  if (model.bodies[object].joint != JointType::kFree || std::ranges::any_of(model.bodies, is_child))
    return nullptr;
  Placement placement(model);
  placement.set(q);
  const int palm = find_palm(model, placement, placement.X_WB()[object].p);
  if (palm < 0) return nullptr;
  auto cradle = std::make_unique<Cradle>(model, object, palm);
  if (!cradle->fit_object() || !lies_in_hand(placement, object, palm, cradle->size_) ||
      !cradle->add_links() || !cradle->add_palm(q))
    return nullptr;
  const Vec3 rise = placement.X_WB()[object] * cradle->X_BO_.p - cradle->X_WP() * cradle->knuckle_;
  if (dot(rise, model.dynamics.gravity) >= 0) return nullptr;  // It hangs from the hand.
  cradle->add_clearances(q);
  return cradle;
}

bool Cradle::fit_object() {
  constexpr double kMostMisfit = 0.25;  // Of its size.
  const std::vector<int> geoms = geoms_of_body(model_, object_);
  if (geoms.empty()) return false;
  const RoundedBox box = fit_rounded_box(model_, geoms);
  X_BO_ = box.X_BO;
  size_ = std::cbrt(box.half_size.x * box.half_size.y * box.half_size.z);
  horizon::RigObject& object = rig_.object;
  const Inertia inertia = inverse(X_BO_) * model_.bodies[object_].inertia;
  const Mat3& I = inertia.tensor;
  const double determinant = dot(I.x, cross(I.y, I.z));
  to_floats(box.half_size - box.radius * Vec3{1, 1, 1}, object.half_core);
  object.radius = static_cast<float>(box.radius);
  object.mass = static_cast<float>(inertia.mass);
  to_floats(inertia.centre, object.centre_of_mass);
  to_floats((1 / determinant) * Mat3{cross(I.y, I.z), cross(I.z, I.x), cross(I.x, I.y)},
            object.inverse_inertia);
  return box.misfit < kMostMisfit * size_ && determinant > 0;
}

double Cradle::friction_of(int geom) const {
  for (int p = 0; p < std::ssize(model_.pairs); ++p) {
    const auto [a, b] = model_.pairs[p].geoms();
    if ((a == geom && model_.geoms[b].body == object_) ||
        (b == geom && model_.geoms[a].body == object_))
      return pair_friction(model_, p);
  }
  return -1;
}

bool Cradle::add_links() {
  bodies_ = {palm_};
  R_BL_ = {Mat3{}};
  std::vector<int> depths{0};
  const Vec3 none;
  std::vector<Vec3> knuckles;
  for (int b = palm_ + 1; b < std::ssize(model_.bodies); ++b) {
    const Body& body = model_.bodies[b];
    const int parent = static_cast<int>(std::ranges::find(bodies_, body.parent) - bodies_.begin());
    if (parent == std::ssize(bodies_) || model_.role(b) != Role::kRobot) continue;
    if (std::ssize(bodies_) == horizon::kMaxLinks || depths[parent] == horizon::kMaxDepth)
      return false;
    const auto [x, y] = tangents(body.axis);
    const int index = static_cast<int>(bodies_.size());
    bodies_.push_back(b);
    R_BL_.push_back({x, y, body.axis});
    depths.push_back(depths[parent] + 1);
    horizon::RigLink& link = rig_.links[index];
    link = {
        .parent = parent, .joint = -1, .slides = body.joint == JointType::kSlider, .is_tip = true};
    link.in_parent =
        to_rig_frame(inverse(Pose{R_BL_[parent], none}) * body.X_PJ * Pose{R_BL_[index], none});
    rig_.links[parent].is_tip = false;
    add_balls(index);
    // A file may put a joint anywhere along its axis.
    if (parent == 0)
      knuckles.push_back(body.X_PJ * (static_cast<double>(link.core.centre[2]) * body.axis));

    const int command = body.iv - model_.nv_objects();
    if (command < 0) continue;
    link.joint = static_cast<int>(std::ranges::find(commands_, command) - commands_.begin());
    if (link.joint < std::ssize(commands_)) continue;
    const Range reach = model_.reach(command);
    if (link.joint == horizon::kMaxJoints || reach.width() <= 0 || reach.width() > 2 * kPi)
      return false;
    commands_.push_back(command);
    horizon::RigJoint& joint = rig_.joints[link.joint];
    joint.lower = static_cast<float>(reach.lower);
    joint.upper = static_cast<float>(reach.upper);
    joint.middle = (joint.lower + joint.upper) / 2;
    joint.inverse_range = 1 / (joint.upper - joint.lower);
    set_servo(link.joint, model_.actuation[command].stiffness, 0);
  }
  knuckle_ = geometric_median(knuckles);
  rig_.link_count = static_cast<int>(bodies_.size());
  rig_.joint_count = static_cast<int>(commands_.size());
  return !commands_.empty();
}

void Cradle::set_servo(int joint, double stiffness, double damping) {
  constexpr double kFastest = 0.8;  // [ranges per second]
  const int command = commands_[joint];
  const double max_speed =
      std::min(model_.driven(command).max_speed, kFastest * model_.reach(command).width());
  // A finger that presses harder than this stores enough energy to flick the object out of the
  // hand.
  constexpr double kMostEffort = 5;   // Of the object's weight times its size.
  constexpr double kFreeSpeed = 0.7;  // Of the command's. The servo may always make this much.
  const double moment = rig_.object.mass * norm(model_.dynamics.gravity) * size_;
  const double most = std::max(kMostEffort * moment, kFreeSpeed * damping * max_speed);
  const Range effort = intersection(model_.actuation[command].effort, {-most, most});
  horizon::RigJoint& servo = rig_.joints[joint];
  servo.stiffness = static_cast<float>(stiffness);
  servo.damping = static_cast<float>(damping);
  servo.least_deflection = static_cast<float>(effort.lower / stiffness);
  servo.most_deflection = static_cast<float>(effort.upper / stiffness);
  servo.max_speed = static_cast<float>(max_speed);
}

void Cradle::add_balls(int index) {
  constexpr double kTolerance = 0.04;  // Of the object's size.
  std::vector<int> geoms = geoms_of_body(model_, bodies_[index]);
  std::erase_if(geoms, [&](int g) { return friction_of(g) < 0; });
  const std::vector<CoverBall> balls =
      cover_with_balls(model_, geoms, kTolerance * size_, horizon::kMaxLinkBalls);
  horizon::RigLink& link = rig_.links[index];
  link.first_ball = link.last_ball = ball_count_;
  if (balls.empty()) return;
  const FittedCapsule core = fit_capsule(balls);
  double bound = 0;
  const Mat3 R_LB = transpose(R_BL_[index]);
  for (const CoverBall& ball : balls) {
    rig_.balls[ball_count_++] =
        to_rig_ball(R_LB * ball.centre, ball.radius, friction_of(ball.geom));
    bound = std::max(bound, norm(ball.centre - core.centre) + ball.radius);
  }
  link.last_ball = ball_count_;
  link.bound = to_rig_ball(R_LB * core.centre, bound);
  link.core = {.half_length = static_cast<float>(core.half_length),
               .radius = static_cast<float>(core.radius)};
  to_floats(R_LB * core.centre, link.core.centre);
  to_floats(R_LB * core.axis, link.core.axis);
}

/// Each of its geoms counts as the box round it. Their corners are balls too, since they can meet a
/// face of the object.
bool Cradle::add_palm(std::span<const double> q) {
  constexpr double kReach = 4;  // Of the object's size.
  forward_kinematics(model_, q, X_WB_);
  const Vec3 up = -transpose_times(X_WP().R, normalized(model_.dynamics.gravity));
  horizon::RigLink& palm = rig_.links[0];
  palm.first_ball = ball_count_;
  for (const int g : geoms_of_body(model_, palm_)) {
    const Geom& geom = model_.geoms[g];
    const double friction = friction_of(g);
    const Vec3& half = geom.shape.half_size;
    if (friction < 0 ||
        signed_distance(geom.shape, inverse_times(geom.X_BG, knuckle_)).distance > kReach * size_)
      continue;
    if (rig_.box_count == horizon::kMaxPalmBoxes) return false;
    palm_geoms_.push_back(g);
    horizon::RigBox& box = rig_.boxes[rig_.box_count++];
    box = {to_rig_frame(geom.X_BG), {}, static_cast<float>(friction)};
    to_floats(half, box.half_size);
    const double radius = std::min({half.x, half.y, half.z, size_ / 10});
    for (int corner = 0; corner < 8; ++corner) {
      Vec3 centre;
      for (int i = 0; i < 3; ++i)
        centre[i] = ((corner >> i & 1) != 0 ? 1 : -1) * (half[i] - radius);
      if (dot(geom.X_BG.R * centre, up) >= 0)
        rig_.balls[ball_count_++] = to_rig_ball(geom.X_BG * centre, radius, friction);
    }
  }
  palm.last_ball = ball_count_;
  palm.bound = to_rig_ball(knuckle_, kInfinity);
  return true;
}

/// Finds which parts of the hand can meet, by trying random postures.
void Cradle::add_clearances(std::span<const double> start) {
  constexpr int kPostures = 200;
  constexpr int kFewestMeetings = 2;
  std::map<std::tuple<int, int, bool>, int> meetings;
  std::vector<double> q(start.begin(), start.end());
  q[model_.bodies[object_].iq] += 1e3 * size_;  // Out of the way.
  Placement placement(model_);
  std::vector<Contact> contacts;
  Random random;
  const auto index_in = [](const std::vector<int>& list, int value) {
    const auto found = std::ranges::find(list, value);
    return found == list.end() ? -1 : static_cast<int>(found - list.begin());
  };
  for (int n = 0; n < kPostures; ++n) {
    for (int j = 0; j < rig_.joint_count; ++j)
      q[model_.driven(commands_[j]).iq] =
          random.uniform(rig_.joints[j].lower, rig_.joints[j].upper);
    placement.set(q);
    placement.find_contacts(0, contacts, Points::kNearest);
    for (const Contact& contact : contacts) {
      auto [outer, inner] = model_.pairs[contact.pair].geoms();
      if (model_.geoms[outer].body < model_.geoms[inner].body) std::swap(outer, inner);
      const int link = index_in(bodies_, model_.geoms[outer].body);
      const bool is_box = model_.geoms[inner].body == palm_;
      const int other =
          is_box ? index_in(palm_geoms_, inner) : index_in(bodies_, model_.geoms[inner].body);
      if (link > 0 && other >= 0) ++meetings[{link, other, is_box}];
    }
  }
  for (const auto& [key, count] : meetings) {
    const auto [link, other, is_box] = key;
    // The cores of links that are nearly joined overlap all the time.
    const int above = rig_.links[link].parent;
    const bool joined = is_box ? above == 0 : rig_.links[above].parent == other || above == other;
    if (count >= kFewestMeetings && !joined && rig_.clearance_count < horizon::kMaxClearances)
      rig_.clearances[rig_.clearance_count++] = {link, other, is_box};
  }
}

void Cradle::measure(std::span<const double> q, horizon::RigState& state) {
  forward_kinematics(model_, q, X_WB_);
  to_floats(transpose_times(X_WP().R, model_.dynamics.gravity), rig_.gravity);
  const Pose X_PO = in_palm(X_WB_[object_]);
  to_floats(X_PO.p, state.position);
  to_floats(to_quaternion(X_PO.R), state.quaternion);
  for (int l = 1; l < rig_.link_count; ++l) {
    const Body& body = model_.bodies[bodies_[l]];
    horizon::RigLink& link = rig_.links[l];
    const double x = q[body.iq];
    const double rate = link.joint < 0 ? 0 : body.coupling.rate(x);
    link.multiplier = static_cast<float>(rate);
    link.offset = static_cast<float>(body.coupling.position(x) - rate * x);
    if (link.joint >= 0) state.joints[link.joint] = static_cast<float>(x);
  }
}

Pose Cradle::in_world(const horizon::RigState& state) const {
  const float* turn = state.quaternion;
  const Pose X_PO{to_matrix({turn[0], {turn[1], turn[2], turn[3]}}), from_floats(state.position)};
  return X_WP() * X_PO * inverse(X_BO_);
}

}  // namespace dexplan
