// What a description and the model that is compiled from it have in common.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/range.h"
#include "geometry/mesh.h"
#include "geometry/shape.h"

namespace dexplan {

enum class Role { kObject, kRobot, kObstacle };
enum class JointType { kFixed, kHinge, kSlider, kFree };

/// Something to draw: a mesh if there is one, otherwise the shape.
struct Visual {
  Shape shape;
  std::shared_ptr<const Mesh> mesh;
  Pose X_LV;
  std::optional<std::array<double, 4>> rgba;
  /// A mesh file that has not been read yet, since planning has no use for it.
  std::string file;
  Pose from_file;  ///< The affine map from that file's vertices to frame V.
};

/// A joint's position as a polynomial in the coordinate x that it follows:
/// multiplier x + offset + sum over k of bend[k] (x - centre)^(k + 2).
struct Coupling {
  double multiplier = 1;
  double offset = 0;
  double centre = 0;
  std::vector<double> bend;

  bool is_linear() const { return bend.empty(); }
  double position(double x) const {
    return multiplier * x + offset + (is_linear() ? 0 : bent(x, 0));
  }
  /// The first and second derivatives by x.
  double rate(double x) const { return multiplier + (is_linear() ? 0 : bent(x, 1)); }
  double curvature(double x) const { return bent(x, 2); }
  /// The x within a range at which the position is nearest this one; any x, if it is linear.
  double inverse(double wanted, const Range& within) const;
  /// As a function of what x itself follows. One of the two must be linear.
  Coupling after(const Coupling& inner) const;

 private:
  /// That derivative of the sum.
  double bent(double x, int order) const {
    const double s = x - centre;
    double sum = 0;
    for (int power = static_cast<int>(bend.size()) + 1; power >= 2; --power) {
      sum = sum * s + bend[power - 2] * (order > 0 ? power : 1) * (order > 1 ? power - 1 : 1);
    }
    return sum * (order < 2 ? s : 1) * (order < 1 ? s : 1);
  }
};

/// What a joint does by itself, with no actuator.
struct PassiveForces {
  double stiffness = 0;  ///< [N/m or N m/rad] Of its spring.
  double rest = 0;       ///< [m or rad] Where the spring pulls with no force.
  double friction = 0;   ///< [N or N m] Dry.
};

/// What MuJoCo's rule for the friction between two geoms needs, beside their coefficients.
struct MujocoContact {
  int priority = 0;
  bool frictionless = false;  ///< Its condim is 1.
};

}  // namespace dexplan
