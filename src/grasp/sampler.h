#pragma once

#include <span>
#include <vector>

#include "base/random.h"
#include "grasp/differential_ik.h"
#include "grasp/limbs.h"

namespace dexplan {

/// The contact sampler, for any robot. It draws a pose, carries one link to a spot from which a
/// push would help, and then closes that link and some others on the objects.
class GraspSampler {
 public:
  GraspSampler(const Model& model, const Scales& scales);

  /// Looks for a grasp of the objects as they lie in q, to move them by the displacement `wanted`.
  /// On success, grasp() is q with the `mobile` joints moved.
  bool sample(std::span<const double> q, std::span<const double> wanted, const JointMask& mobile,
              Random& random);
  /// The paper's inverse-kinematics sampler: it takes a link of every limb to a random spot.
  bool sample_blindly(std::span<const double> q, Random& random);
  /// Fits the grasp of configuration `like` to the objects as they lie in q, which is nearly the
  /// same, keeping a share of q's own pose.
  bool adapt(std::span<const double> q, std::span<const double> like, double keep);
  const std::vector<Limb>& limbs() const { return limbs_; }
  std::span<const double> grasp() const { return ik_.q(); }

 private:
  /// A point on an object's surface, with the outward normal there.
  struct Spot {
    Vec3 point;
    Vec3 normal;
  };
  /// A geom of the robots, and where it is to go.
  struct Finger {
    int geom;
    Spot spot;
  };

  Spot nearest_spot(const Vec3& p_W) const;
  Spot random_spot(Random& random, int& body) const;
  Spot helpful_spot(std::span<const double> wanted, Random& random) const;
  int pick_geom(const std::vector<int>& limb, Random& random) const;
  void draw_pose(std::span<const double> q, const JointMask& mobile, Random& random);
  /// The geom's point nearest the objects, and the spot that it faces.
  std::pair<Vec3, Spot> approach(int geom) const;
  std::pair<Vec3, double> pad(const Finger& finger) const;
  void carry(std::span<const Finger> fingers, const Vec3& from = {});
  Vec3 aim_pinch(Random& random);
  bool close();

  const Model& model_;
  const Scales& scales_;
  DifferentialIk ik_;
  std::vector<Limb> limbs_;
  std::vector<int> object_geoms_;
  std::vector<Finger> fingers_;
  std::vector<double> q_;
};

}  // namespace dexplan
