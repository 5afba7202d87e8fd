#include "io/export/drawing.h"

#include <algorithm>
#include <map>
#include <span>
#include <tuple>

namespace dexplan {
namespace {

/// For a model whose file gives no colour: warm objects, cool robots and pale obstacles.
Rgba default_colour(const Model& model, int instance) {
  constexpr std::array kObjects = {0xf5a031, 0xe8705a, 0xe3c244, 0xc98a5e, 0xe58fb0};
  constexpr std::array kRobots = {0x7f9fcf, 0xa9b7cc, 0x6fa9bd, 0x9b98cf};
  constexpr int kObstacle = 0xdadee5;
  const Role role = model.instances[instance].role;
  const auto earlier = std::span(model.instances).first(instance);
  const std::size_t rank = std::ranges::count(earlier, role, &Instance::role);
  int hex = kObstacle;
  if (role == Role::kObject) hex = kObjects[rank % kObjects.size()];
  if (role == Role::kRobot) hex = kRobots[rank % kRobots.size()];
  return {(hex >> 16) / 255.0, ((hex >> 8) & 255) / 255.0, (hex & 255) / 255.0, 1};
}

std::string_view visual_kind(const Visual& visual) {
  constexpr std::array kNames = {"sphere", "capsule", "cylinder", "box", "convex"};
  return visual.mesh ? "mesh" : kNames[static_cast<int>(visual.shape.type)];
}

/// Which visuals show a link that has these collision shapes. Empty if the shapes themselves do.
std::vector<Visual> link_visuals(const Link& link, const std::vector<Visual>& shapes) {
  std::vector<Visual> visuals = link.visuals;
  std::erase_if(visuals, [](const Visual& v) { return v.rgba && (*v.rgba)[3] <= 0; });
  if (!visuals.empty() || link.collision_meshes.empty()) return visuals;
  int pieces = 0;
  for (const CollisionMesh& mesh : link.collision_meshes) {
    visuals.push_back(mesh.visual);
    pieces += mesh.pieces;
  }
  if (pieces == std::ssize(shapes)) return visuals;
  for (const Visual& shape : shapes) {
    if (shape.shape.type != ShapeType::kConvex) visuals.push_back(shape);
  }
  return visuals;
}

class Draughtsman {
 public:
  explicit Draughtsman(const Model& model) : model_(model) {}

  void add(int link, const std::vector<Visual>& visuals, bool collision) {
    for (const Visual& visual : visuals) {
      const int surface = surface_of(visual);
      if (surface < 0) continue;
      Rgba rgba = visual.rgba.value_or(default_colour(model_, model_.links[link].instance));
      for (double& channel : rgba) channel = std::clamp(channel, 0.0, 1.0);
      drawing_.parts.push_back({link, surface, visual.X_LV, rgba, visual_kind(visual), collision});
    }
  }

  Drawing finish() { return std::move(drawing_); }

 private:
  using Key = std::tuple<const void*, const void*, ShapeType, std::array<double, 3>>;

  /// -1 if there is nothing to see.
  int surface_of(const Visual& visual) {
    const Shape& shape = visual.shape;
    const Key key{visual.mesh.get(),
                  shape.polytope.get(),
                  shape.type,
                  {shape.half_size.x, shape.half_size.y, shape.half_size.z}};
    const auto [place, fresh] = known_.try_emplace(key, -1);
    if (!fresh) return place->second;
    Surface surface = visual.mesh ? make_surface(*visual.mesh) : make_surface(shape);
    if (surface.indices.empty()) return -1;
    drawing_.surfaces.push_back(std::move(surface));
    return place->second = static_cast<int>(drawing_.surfaces.size()) - 1;
  }

  const Model& model_;
  Drawing drawing_;
  std::map<Key, int> known_;
};

}  // namespace

Drawing draw_scene(const Model& model, bool with_collision) {
  std::vector<std::vector<Visual>> shapes(model.links.size());
  for (const Geom& geom : model.geoms) {
    const Pose X_LG = inverse(model.links[geom.link].X_BL) * geom.X_BG;
    shapes[geom.link].push_back({.shape = geom.shape, .X_LV = X_LG});
  }
  Draughtsman draughtsman(model);
  for (int l = 0; l < std::ssize(model.links); ++l) {
    const std::vector<Visual> visuals = link_visuals(model.links[l], shapes[l]);
    draughtsman.add(l, visuals, false);
    if (visuals.empty() || with_collision) draughtsman.add(l, shapes[l], !visuals.empty());
  }
  return draughtsman.finish();
}

}  // namespace dexplan
