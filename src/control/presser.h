#pragma once

#include <span>

#include "control/bearing.h"

namespace dexplan {

/// Holds a force against an object that backs onto the world. On stiff servos some newtons are a
/// fraction of a millimetre, which no plan gets right, so the hand goes in or gives way until it
/// feels the force. It does not allocate.
class Presser {
 public:
  Presser(double period, const Vec3& up) : period_(period), up_(up) {}

  /// Takes in one period of a stroke that braces.
  /// @param force [N] That the effector exerted.
  /// @param jacobian, stiffness For each command, at the tip.
  void feel(const Bearings& bearings, double time, const Vec3& force,
            std::span<const Twist> jacobian, const Vector& stiffness);
  /// Takes up the slack that the plan will have at a time.
  void anticipate(const Bearings& bearings, double time);
  /// Takes in a period outside such a stroke.
  /// @param is_clear Whether the hand has left the object, so that the offset may fade.
  void rest(bool is_clear);

  /// [m] Of the tip from the plan, in the world.
  const Vec3& offset() const { return offset_; }
  /// The most that the plan's clock should run at.
  double pace() const { return pace_; }

 private:
  double period_;
  Vec3 up_;
  Vec3 offset_;
  double pace_ = 1;
  double slack_ = 0;              ///< [m] The part of the offset that takes that up.
  double last_press_ = 0;         ///< [N]
  double press_ = 0, shear_ = 0;  ///< [N] Running means.
};

}  // namespace dexplan
