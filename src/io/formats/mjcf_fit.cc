// The primitives that MuJoCo fits to meshes (its XML reference, body/geom/mesh).
#include <algorithm>

#include "geometry/bounds.h"
#include "geometry/rotation.h"
#include "io/formats/mjcf_geoms.h"

namespace dexplan {
namespace {

/// By Jacobi's rotations, which leave the axes of equal moments where they are, as MuJoCo's do.
/// The greatest moment comes first.
Mat3 principal_axes(const Mat3& tensor) {
  constexpr int kSweeps = 16;
  const double negligible = 1e-9 * (tensor.x.x + tensor.y.y + tensor.z.z);
  const auto entry = [&](const Vec3& a, const Vec3& b) { return dot(a, tensor * b); };
  Mat3 R;
  for (int step = 0; step < 3 * kSweeps; ++step) {
    const Vec3 a = R.col((step + 1) % 3);
    const Vec3 b = R.col((step + 2) % 3);
    if (std::abs(entry(a, b)) <= negligible) continue;
    const double angle = std::atan(2 * entry(a, b) / (entry(a, a) - entry(b, b))) / 2;
    R = R * axis_angle(Mat3{}.col(step % 3), angle);
  }
  for (const int i : {0, 1, 0}) {
    if (entry(R.col(i), R.col(i)) + negligible >= entry(R.col(i + 1), R.col(i + 1))) continue;
    std::swap(R.col(i), R.col(i + 1));
    R.col(i) = -R.col(i);
  }
  return R;
}

}  // namespace

FittedPrimitive fit_primitive(const std::string& type, const Mesh& mesh, const Inertia& inertia,
                              bool to_bounds) {
  Pose X_MS{principal_axes(inertia.tensor), inertia.centre};
  Vec3 half;
  if (to_bounds) {
    Bounds box;
    for (const Vec3& vertex : mesh.vertices) box.add(inverse_times(X_MS, vertex));
    half = (box.upper - box.lower) / 2;
    X_MS.p = X_MS * (box.lower + half);
  } else {
    // The box of the same mass and moments.
    const double sum = inertia.tensor.x.x + inertia.tensor.y.y + inertia.tensor.z.z;
    for (int i = 0; i < 3; ++i) {
      const double moment = dot(X_MS.R.col(i), inertia.tensor * X_MS.R.col(i));
      half[i] = std::sqrt(std::max(1.5 * (sum - 2 * moment) / inertia.mass, 0.0));
    }
  }
  const double radius = to_bounds ? std::max(half.x, half.y) : (half.x + half.y) / 2;
  if (type == "sphere") {
    half = {to_bounds ? std::max(radius, half.z) : (half.x + half.y + half.z) / 3};
  } else if (type == "capsule") {
    half = {radius, std::max(half.z - (to_bounds ? radius : radius / 2), 0.0)};
  } else if (type == "cylinder") {
    half = {radius, half.z};
  }
  return {half, X_MS};
}

}  // namespace dexplan
