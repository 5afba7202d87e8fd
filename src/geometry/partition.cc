#include "geometry/partition.h"

#include <algorithm>
#include <set>
#include <utility>

#include "base/budget.h"
#include "geometry/cut.h"
#include "geometry/hull.h"

namespace dexplan {
namespace {

struct Part {
  int id = 0;
  Mesh mesh;
  Polytope hull;
  Bounds bounds;
  Excess excess;
};

Mesh joined(Mesh a, const Mesh& b) {
  const int shift = static_cast<int>(a.vertices.size());
  a.vertices.insert(a.vertices.end(), b.vertices.begin(), b.vertices.end());
  for (const auto& t : b.triangles)
    a.triangles.push_back({t[0] + shift, t[1] + shift, t[2] + shift});
  return a;
}

class Partitioner {
 public:
  Partitioner(const Solid& solid, const PartitionOptions& options)
      : solid_(solid), options_(options) {}

  /// Adds each connected part of a mesh, or the whole of it if there are many.
  void add(const Mesh& mesh) {
    constexpr std::size_t kMostAtOnce = 16;
    std::vector<Mesh> separate = connected_parts(mesh);
    if (separate.size() > kMostAtOnce) separate = {mesh};
    for (Mesh& piece : separate) {
      check_budget();
      Polytope hull = convex_hull(piece.vertices, slack());
      const Excess excess = solid_.excess(hull, {options_.spacing, options_.excess});
      const Bounds bounds = bounds_of(hull.vertices);
      parts_.push_back({next_id_++, std::move(piece), std::move(hull), bounds, excess});
    }
  }

  /// Cuts the worst part again and again, up to a number of parts. Returns the excess that is left.
  double split(int most) {
    while (true) {
      check_budget();
      const auto worst = std::ranges::max_element(
          parts_, {}, [](const Part& part) { return part.excess.distance; });
      const double excess = worst->excess.distance;
      if (excess <= options_.excess || std::ssize(parts_) >= most) return excess;
      const auto halves =
          cut(worst->mesh, worst->hull, worst->excess, solid_, std::max(slack(), excess / 20));
      if (halves) {
        parts_.erase(worst);
        for (const Mesh& half : *halves) add(half);
      } else {
        worst->excess = {};
      }
    }
  }

  /// Gives parts to their neighbours, smallest first, wherever the excess stays within `allowed`.
  void merge(double allowed) {
    tried_.clear();
    for (std::size_t count = 0; count != parts_.size();) {
      count = parts_.size();
      std::ranges::stable_sort(parts_, {}, [](const Part& part) { return volume(part.hull); });
      for (auto part = parts_.begin(); part != parts_.end();) {
        const bool taken =
            std::ranges::any_of(parts_, [&](Part& other) { return absorb(other, *part, allowed); });
        part = taken ? parts_.erase(part) : part + 1;
      }
    }
  }

  const std::vector<Part>& parts() const { return parts_; }

 private:
  /// [m] The working hulls leave out points that are no farther out than this.
  double slack() const { return options_.excess / 10; }

  bool absorb(Part& into, const Part& part, double allowed) {
    if (into.id == part.id || into.bounds.squared_distance(part.bounds) > allowed * allowed ||
        !tried_.insert(std::minmax(into.id, part.id)).second) {
      return false;
    }
    check_budget();
    std::vector<Vec3> points = into.hull.vertices;
    points.insert(points.end(), part.hull.vertices.begin(), part.hull.vertices.end());
    Polytope hull = convex_hull(points, slack() / 2);
    const Excess excess = solid_.excess(hull, {options_.spacing, allowed, allowed});
    if (excess.distance > allowed) return false;
    into = {next_id_++, joined(std::move(into.mesh), part.mesh), std::move(hull), bounds_of(points),
            excess};
    return true;
  }

  const Solid& solid_;
  PartitionOptions options_;
  std::vector<Part> parts_;
  int next_id_ = 0;
  std::set<std::pair<int, int>> tried_;  ///< Pairs of ids that would not merge.
};

}  // namespace

std::vector<Polytope> partition(const Mesh& mesh, const Solid& solid,
                                const PartitionOptions& options) {
  // Merging typically leaves a third of the parts.
  constexpr int kSpare = 3;
  Partitioner partitioner(solid, options);
  partitioner.add(mesh);
  const int most = std::max(options.max_parts, 1);
  double allowed = std::max(partitioner.split(kSpare * most), options.excess);
  do {
    partitioner.merge(allowed);
    allowed *= 1.5;
  } while (std::ssize(partitioner.parts()) > most);
  std::vector<Polytope> hulls;
  for (const Part& part : partitioner.parts()) hulls.push_back(convex_hull(part.mesh.vertices));
  return hulls;
}

}  // namespace dexplan
