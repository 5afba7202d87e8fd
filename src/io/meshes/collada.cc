// COLLADA 1.4 and 1.5: the geometry of the scene's nodes, in metres. The up axis is not applied, as
// in ROS and Gazebo.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/limits.h"
#include "geometry/rotation.h"
#include "io/meshes/mesh_file.h"
#include "io/xml.h"

namespace dexplan {
namespace {

constexpr std::size_t kAnyCount = 36UL * kMaxTriangles;

int whole_number(double value, const Xml& element) {
  if (value >= 0 && value <= kAnyCount && value == std::floor(value)) {
    return static_cast<int>(value);
  }
  element.fail(fmt::format("<{}> has {} as an index or a count", element.name, value),
               "export the mesh again");
}

/// Every `stride`-th number of an element's text, from the one at `offset`.
std::vector<int> index_list(const Xml& element, int offset = 0, int stride = 1) {
  std::vector<int> indices;
  std::string_view rest = element.text;
  for (int i = 0; !rest.empty() && indices.size() < kAnyCount; ++i) {
    const std::string_view word = take_word(rest);
    if (i % stride != offset) continue;
    indices.push_back(whole_number(parse_number(word, "an index", element.source), element));
  }
  return indices;
}

/// The affine map of a node's <matrix>, <translate>, <rotate> and <scale> elements.
Pose node_map(const Xml& node) {
  Pose map;
  for (const Xml& step : node.children) {
    if (step.name == "translate") map = map * Pose{{}, step.vec3()};
    if (step.name == "scale") map = map * Pose{Mat3::diagonal(step.vec3()), {}};
    if (step.name == "rotate") {
      const auto v = step.numbers({}, 4, 4);
      const Vec3 axis{v[0], v[1], v[2]};
      if (norm(axis) > 0) map = map * Pose{axis_angle(normalized(axis), v[3] * kPi / 180), {}};
    }
    if (step.name == "matrix") {
      const auto v = step.numbers({}, 16, 16);
      const auto column = [&](int c) { return Vec3{v[c], v[4 + c], v[8 + c]}; };
      map = map * Pose{{column(0), column(1), column(2)}, column(3)};
    }
  }
  return map;
}

class ColladaReader {
 public:
  Mesh read(const Xml& root) {
    index(root);
    const double metres = root["asset"]["unit"].number_or("meter", 1);
    const Pose units{metres * Mat3{}, {}};
    const Xml& chosen = root["scene"]["instance_visual_scene"];
    const Xml& scene =
        chosen ? target(chosen, "url") : root["library_visual_scenes"]["visual_scene"];
    add_node(scene, units, 0);
    if (!scene) {
      for (const Xml* shape : root["library_geometries"].all("geometry")) add(*shape, units);
    }
    return std::move(mesh_);
  }

 private:
  void index(const Xml& element) {
    if (element.has("id")) by_id_.emplace("#" + element.get("id"), &element);
    for (const Xml& child : element.children) index(child);
  }

  /// What a reference points to. Exporters reuse ids, so `kind` may narrow it to one tag.
  const Xml& target(const Xml& element, const char* attribute, std::string_view kind = {}) const {
    const std::string& url = element.get(attribute);
    for (auto [it, end] = by_id_.equal_range(url); it != end; ++it) {
      if (kind.empty() ? element.name.ends_with(it->second->name) : it->second->name == kind) {
        return *it->second;
      }
    }
    element.fail(
        fmt::format("<{}> refers to {}, which the file does not have", element.name, quote(url)),
        "export the mesh again, as one file");
  }

  void add_node(const Xml& node, const Pose& outer, int depth) {
    visits_ += 1 + node.children.size();
    if (depth > kMaxNodeDepth || visits_ > kMaxXmlElements) {
      node.fail("the nodes form a cycle, or are too many", "export the mesh as one object");
    }
    const Pose map = outer * node_map(node);
    for (const Xml& child : node.children) {
      if (child.name == "node") add_node(child, map, depth + 1);
      if (child.name == "instance_node") add_node(target(child, "url"), map, depth + 1);
      if (child.name == "instance_geometry") add(target(child, "url"), map);
      if (child.name == "instance_controller") {
        child.fail("the mesh is skinned or morphed", "export it as a rigid mesh");
      }
    }
  }

  void add(const Xml& geometry, const Pose& map) {
    const auto [entry, fresh] = parts_.try_emplace(&geometry);
    if (fresh && geometry["mesh"]) entry->second = read_part(geometry["mesh"]);
    append_mesh(mesh_, entry->second, map, geometry.source);
  }

  static const Xml& input(const Xml& element, std::string_view semantic) {
    for (const Xml* candidate : element.all("input")) {
      if (candidate->get_or("semantic", "") == semantic) return *candidate;
    }
    element.fail(fmt::format("<{}> has no {} input", element.name, semantic),
                 "export the mesh again");
  }

  Mesh read_part(const Xml& element) const {
    const Xml& source = target(input(element.need("vertices"), "POSITION"), "source", "source");
    const Xml& array = source.need("float_array");
    const std::vector<double> values = parse_numbers(array.text, "a vertex", array.source);
    const Xml& accessor = source["technique_common"]["accessor"];
    const std::size_t stride = std::max(whole_number(accessor.number_or("stride", 3), accessor), 3);
    Mesh part;
    for (std::size_t i = whole_number(accessor.number_or("offset", 0), accessor);
         i + 2 < values.size(); i += stride) {
      part.vertices.push_back({values[i], values[i + 1], values[i + 2]});
    }
    for (const Xml& faces : element.children) {
      if (faces.name.starts_with("tri") || faces.name.starts_with("poly")) add_faces(part, faces);
    }
    return part;
  }

  static void add_faces(Mesh& part, const Xml& faces) {
    if (faces["ph"]) faces.fail("a polygon has holes", "export the mesh as triangles");
    int stride = 1;
    for (const Xml* in : faces.all("input")) {
      stride = std::max(stride, whole_number(in->number_or("offset", 0), *in) + 1);
    }
    const int offset = whole_number(input(faces, "VERTEX").number_or("offset", 0), faces);
    const std::vector<int> counts = index_list(faces["vcount"]);
    for (const Xml* list : faces.all("p")) {
      const std::vector<int> indices = index_list(*list, offset, stride);
      if (faces.name == "tristrips") {
        add_strip(part, indices, list->source);
        continue;
      }
      std::span<const int> rest = indices;
      for (std::size_t face = 0; !rest.empty(); ++face) {
        std::size_t count = faces.name == "triangles" ? 3 : rest.size();
        if (face < counts.size()) count = counts[face];
        if (count > rest.size()) list->fail("a face is cut short", "export the mesh again");
        add_polygon(part, rest.first(count), list->source);
        rest = rest.subspan(count);
      }
    }
  }

  std::multimap<std::string, const Xml*> by_id_;
  std::map<const Xml*, Mesh> parts_;
  Mesh mesh_;
  std::size_t visits_ = 0;
};

}  // namespace

Mesh parse_collada(std::string_view bytes, const std::string& file) {
  const Xml root = parse_xml(decode_text(bytes, file), file);
  if (root.name != "COLLADA") root.fail("this is not a COLLADA file", "check its extension");
  return ColladaReader().read(root);
}

}  // namespace dexplan
