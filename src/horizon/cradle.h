#pragma once

#include <memory>
#include <span>
#include <vector>

#include "geometry/rotation.h"
#include "horizon/rig.h"
#include "model/model.h"

namespace dexplan {

/// A hand with an object lying in it: which of a model's parts those are, and their rig.
class Cradle {
 public:
  /// Null unless that free body lies on the palm or the fingers of a hand of three or more, with
  /// nothing else in the way, and is near enough to a rounded box. The model must outlive it.
  static std::unique_ptr<Cradle> find(const Model& model, std::span<const double> q, int object);

  const horizon::Rig& rig() const { return rig_; }
  /// For each of the rig's joints, its index among the model's commands.
  const std::vector<int>& commands() const { return commands_; }
  int object() const { return object_; }
  /// [m] Half the side of a cube of about the object's size.
  double size() const { return size_; }
  /// In the palm's frame: the geometric median of the points at which the fingers begin. That is
  /// the middle finger's in a hand like ours, and the centre of a claw.
  const Vec3& knuckle() const { return knuckle_; }

  /// Says how a joint's servo really acts. Its speed and effort are bounded to suit the object.
  void set_servo(int joint, double stiffness, double damping);

  /// Takes in where the palm is, and whatever of the fingers no servo decides. It overwrites the
  /// state's pose and joints. Neither this nor what follows allocates.
  void measure(std::span<const double> q, horizon::RigState& state);
  /// As last measured.
  const Pose& X_WP() const { return X_WB_[palm_]; }
  /// The pose of the rig's object in the palm's frame, given that of its body in the world.
  Pose in_palm(const Pose& X_WB) const { return inverse(X_WP()) * X_WB * X_BO_; }
  /// The pose of the object's body in the world.
  Pose in_world(const horizon::RigState& state) const;

  Cradle(const Model& model, int object, int palm);

 private:
  bool fit_object();
  bool add_links();
  void add_balls(int index);

  bool add_palm(std::span<const double> q);
  void add_clearances(std::span<const double> start);
  /// Of a geom against the object; negative if they never touch.
  double friction_of(int geom) const;

  const Model& model_;
  int object_, palm_;
  Pose X_BO_;
  double size_ = 0;
  Vec3 knuckle_;
  std::vector<int> bodies_;  ///< For each link.
  std::vector<Mat3> R_BL_;   ///< Likewise: the turn that makes its joint's axis z.
  std::vector<int> commands_;
  std::vector<int> palm_geoms_;  ///< For each box.
  std::vector<Pose> X_WB_;
  int ball_count_ = 0;
  horizon::Rig rig_{};
};

/// Writes a vector as the rig holds it.
inline void to_floats(const Vec3& v, float (&out)[3]) {
  for (int i = 0; i < 3; ++i) out[i] = static_cast<float>(v[i]);
}
inline void to_floats(const Mat3& m, float (&out)[3][3]) {
  for (int i = 0; i < 3; ++i) to_floats(m.col(i), out[i]);
}
inline void to_floats(const Quaternion& q, float (&out)[4]) {
  out[0] = static_cast<float>(q.w);
  for (int i = 0; i < 3; ++i) out[i + 1] = static_cast<float>(q.v[i]);
}
inline horizon::RigFrame to_rig_frame(const Pose& X) {
  horizon::RigFrame frame{};
  to_floats(X.R, frame.axes);
  to_floats(X.p, frame.origin);
  return frame;
}

inline Vec3 from_floats(const float (&v)[3]) { return {v[0], v[1], v[2]}; }

}  // namespace dexplan
