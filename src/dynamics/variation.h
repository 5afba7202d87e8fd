// How a step's program changes with the configuration.
#pragma once

#include <span>
#include <vector>

#include "dexplan/types.h"
#include "dynamics/step.h"
#include "model/kinematics.h"

namespace dexplan {

/// Differentiates a solved step's equations by q, with its displacement x and its forces z held.
/// That takes in the distances, normals, contact points, Jacobians, mass matrix and weights. Each
/// result has one column for each displacement of q.
class Variation {
 public:
  /// Leaves out the contacts that have no cone marked in `acting`.
  void run(const Step& step, std::span<const char> acting);

  /// Of the net force, g - Hx + sum G'z.
  const Matrix& force() const { return force_; }
  /// Of one cone's s = Gx + offset. It is zero outside the joints that move the contact's bodies.
  auto slack(int cone) const { return slacks_.middleRows<3>(3L * cone); }

 private:
  /// One displacement that moves a body, seen from one point.
  struct Mover {
    int v;
    int carries;  ///< How many of its chain's first movers have axes that move with it.
    Twist twist;
    Twist bend;  ///< The twist's own change with that displacement, along a curved coupling.
  };
  /// The movers above a body, from the body to the world.
  struct Chain {
    void set(const Step& step, int body, const Vec3& p_W);
    Twist motion(std::span<const double> x) const;

    std::vector<Mover> movers;
  };

  void add_inertia(const Step& step, int body);
  void add_joint_forces(const Step& step, const Body& body);
  void add_contact(const Step& step, int contact, const DualContactPoint& point);
  Twist carry(const Chain& chain, const Mover& mover, std::span<const double> x, const Vec3& force,
              const Vec3& torque);
  void push(const Chain& chain, int column, const Vec3& force, const Vec3& torque);

  std::vector<double> undriven_motion_;  ///< The displacement, with zeros for the commanded joints.
  Matrix force_;
  Matrix slacks_;
  std::array<Chain, 2> chains_;
  std::vector<Mat3> rows_;
  DualManifold manifold_;
};

}  // namespace dexplan
