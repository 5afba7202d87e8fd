#include "control/effector.h"

#include <Eigen/Cholesky>

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {
namespace {

bool hangs_from(const Model& model, int body, int ancestor) {
  while (body > ancestor) body = model.bodies[body].parent;
  return body == ancestor;
}

}  // namespace

std::vector<Effector> find_effectors(const Model& model, std::span<const double> q) {
  std::vector<Effector> effectors;
  for (const Gripper& gripper : find_grippers(model, q)) {
    effectors.push_back(
        {gripper.palm(model), gripper.at_gap(gripper.widest() / 2).middle, gripper.arm, gripper});
  }
  // From the tips inward, so that a link which carries an effector is none itself.
  for (auto cluster = model.clusters.rbegin(); cluster != model.clusters.rend(); ++cluster) {
    const auto is_related = [&](const Effector& other) {
      return hangs_from(model, cluster->body, other.body) ||
             hangs_from(model, other.body, cluster->body);
    };
    if (model.role(cluster->body) != Role::kRobot || std::ranges::any_of(effectors, is_related))
      continue;
    Effector effector{.body = cluster->body, .tip = cluster->centre};
    for (int b = cluster->body; b > 0; b = model.bodies[b].parent) {
      const int j = model.bodies[b].iv - model.nv_objects();
      if (j >= 0 && std::ranges::count(effector.arm, j) == 0) effector.arm.push_back(j);
    }
    effectors.push_back(std::move(effector));
  }
  return effectors;
}

EffectorTouch touch_at(const Placement& placement, const Effector& effector) {
  constexpr double kTouching = 1.5e-3;  // [m] What slides in the model floats a little.
  constexpr double kSquare = 0.7;       // Cosine.
  const Model& model = placement.model();
  std::vector<Contact> contacts;
  placement.find_contacts(kTouching, contacts, Points::kNearest);
  EffectorTouch touch;
  Range facing;
  int count = 0;
  for (const Contact& contact : contacts) {
    if (!is_grasp_contact(model, contact)) continue;
    auto [object, robot] = model.pairs[contact.pair].geoms();
    const double side = object_side(model, contact);
    if (side < 0) std::swap(object, robot);
    if (!hangs_from(model, model.geoms[robot].body, effector.body)) continue;
    if (touch.body == 0) touch.body = model.geoms[object].body;
    if (touch.body != model.geoms[object].body) continue;
    touch.point += (contact.point - touch.point) / ++count;
    touch.inward += (side * contact.normal - touch.inward) / count;
    touch.distance = std::min(touch.distance, contact.distance);
    touch.friction = std::max(touch.friction, pair_friction(model, contact.pair));
    if (!effector.gripper) continue;
    const double cosine =
        side * dot(contact.normal, placement.X_WB()[effector.body].R * effector.gripper->closing);
    facing = {std::min(facing.lower, cosine), std::max(facing.upper, cosine)};
  }
  touch.pinched = facing.lower < -kSquare && facing.upper > kSquare;
  return touch;
}

Vec3 force_at(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
              const Effector& effector, const Vec3& point, const Vector& efforts) {
  constexpr double kDamping = 1e-5;  // [m^2] For directions in which the arm cannot move.
  Eigen::Matrix3d normal = kDamping * Eigen::Matrix3d::Identity();
  Eigen::Vector3d moments = Eigen::Vector3d::Zero();
  for_each_twist(model, q, X_WB, effector.body, point, [&](int v, const Twist& twist) {
    if (v < model.nv_objects()) return;
    const Eigen::Vector3d along(twist.linear.x, twist.linear.y, twist.linear.z);
    normal += along * along.transpose();
    moments += efforts[v - model.nv_objects()] * along;
  });
  const Eigen::Vector3d force = normal.llt().solve(moments);
  return {force.x(), force.y(), force.z()};
}

}  // namespace dexplan
