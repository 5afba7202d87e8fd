#include "task/region.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {
namespace {

/// [m] The height in G of the lowest point of a link's body.
double lowest_point(const Model& model, const Link& link, const Pose& X_GB) {
  double lowest = kInfinity;
  for (const Geom& geom : model.geoms) {
    if (geom.body != link.body) continue;
    const Pose X_GS = X_GB * geom.X_BG;
    lowest = std::min(lowest, (X_GS * support(geom.shape, -transpose(X_GS.R).z)).z);
  }
  return lowest;
}

double tilt_beyond_holding(const Model& model, const Mat3& R_WG) {
  const Vec3& gravity = model.dynamics.gravity;
  if (norm(gravity) == 0) return 0;
  const double cosine = std::clamp(-dot(R_WG.z, normalized(gravity)), -1.0, 1.0);
  return std::max(std::acos(cosine) - kPi / 4, 0.0);
}

}  // namespace

Extent extent_of(const Shape& shape, const Pose& X_GS) {
  Extent extent;
  for (int i = 0; i < 3; ++i) {
    const Vec3 along = transpose(X_GS.R).col(i);
    extent[i] = {(X_GS * support(shape, -along))[i], (X_GS * support(shape, along))[i]};
  }
  return extent;
}

Pose Region::X_WG(const Model& model, std::span<const Pose> X_WB) const {
  return anchor < 0 ? X_AG : X_WB[model.links[anchor].body] * model.links[anchor].X_BL * X_AG;
}

RegionMiss miss_of(const Model& model, const Region& region, const Pose& X_WG,
                   std::span<const Pose> X_WB) {
  const Link& link = model.links[region.link];
  const Pose X_GB = inverse(X_WG) * X_WB[link.body];
  const bool rests = region.kind != Region::Kind::kPose;
  Vec3 p_G = X_GB * (rests ? model.bodies[link.body].inertia.centre : link.X_BL.p);
  RegionMiss miss{.p_W = X_WG * p_G, .R_WG = X_WG.R};
  const double centre = p_G.z;
  if (rests) {
    p_G.z = lowest_point(model, link, X_GB);
    miss.tilt = tilt_beyond_holding(model, X_WG.R);
  }
  double least = kInfinity;
  for (Extent box : region.boxes) {
    if (region.kind == Region::Kind::kIn)
      box[2].upper = std::max(box[2].lower, box[2].upper - (centre - p_G.z));
    const Vec3 shift = Vec3{box[0].clamp(p_G.x), box[1].clamp(p_G.y), box[2].clamp(p_G.z)} - p_G;
    if (squared_norm(shift) >= least) continue;
    least = squared_norm(shift);
    miss.shift = shift;
    for (int i = 0; i < 3; ++i) miss.bounded[i] = box[i].excess(p_G[i]) >= 0;
  }
  if (region.R_GF)
    miss.turn = to_rotation_vector(to_quaternion(*region.R_GF * transpose(X_GB.R * link.X_BL.R)));
  return miss;
}

double step_toward(const Model& model, const Region& region, const RegionMiss& miss,
                   std::span<const Pose> X_WB, const std::vector<bool>& usable,
                   std::span<double> q) {
  using Rows = Eigen::Matrix<double, 6, 1>;
  constexpr double kLever = 0.1;  // [m/rad] Weighs a turn against a shift.
  constexpr double kDamping = 1e-9;
  constexpr double kLongestTurn = 0.5;  // [rad] Of a hinge.
  const auto rows = [&](const Vec3& linear, const Vec3& angular) {
    Rows column;
    for (int i = 0; i < 3; ++i) {
      column[i] = miss.bounded[i] ? linear[i] : 0;
      column[3 + i] = region.R_GF ? kLever * angular[i] : 0;
    }
    return column;
  };
  const auto for_each_column = [&](const auto& visit) {
    for_each_twist(model, q, X_WB, model.links[region.link].body, miss.p_W,
                   [&](int v, const Twist& twist) {
                     if (v >= model.nv_objects() || !usable[v]) return;
                     visit(v, rows(transpose_times(miss.R_WG, twist.linear),
                                   transpose_times(miss.R_WG, twist.angular)));
                   });
  };
  Eigen::Matrix<double, 6, 6> gram = kDamping * Eigen::Matrix<double, 6, 6>::Identity();
  for_each_column([&](int, const Rows& column) { gram += column * column.transpose(); });
  const Rows pull = gram.llt().solve(rows(miss.shift, miss.turn));

  thread_local std::vector<double> delta;
  delta.assign(model.nv(), 0);
  for_each_column([&](int v, const Rows& column) { delta[v] += column.dot(pull); });
  double size = 0;
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    if (dof.type == DofType::kHinge) delta[v] = std::clamp(delta[v], -kLongestTurn, kLongestTurn);
    if (delta[v] != 0)
      delta[v] = std::clamp(delta[v], dof.lower - q[dof.iq], dof.upper - q[dof.iq]);
    size = std::max(size, std::abs(delta[v]));
  }
  if (size > 0) integrate(model, q, delta, q);
  return size;
}

}  // namespace dexplan
