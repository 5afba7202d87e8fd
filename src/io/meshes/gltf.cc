// glTF 2.0, as text or binary: the triangles of the default scene's nodes.
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/limits.h"
#include "base/text.h"
#include "geometry/rotation.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {
namespace {

using GltfJson = nlohmann::json;

// Constants of the glTF specification.
constexpr int kUnsignedByte = 5121;
constexpr int kUnsignedShort = 5123;
constexpr int kUnsignedInt = 5125;
constexpr int kFloat = 5126;
constexpr int kTriangleList = 4;
constexpr int kTriangleStrip = 5;

std::string from_base64(std::string_view text) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string bytes;
  unsigned bits = 0;
  int count = 0;
  for (const char c : text) {
    const std::size_t digit = kDigits.find(c);
    if (digit == kDigits.npos) continue;
    bits = (bits << 6 | digit) & 0xFFFF;
    count += 6;
    if (count < 8) continue;
    count -= 8;
    bytes += static_cast<char>(bits >> count);
  }
  return bytes;
}

class GltfReader {
 public:
  GltfReader(std::string_view bytes, const std::string& file) : source_{file} {
    std::string_view text = bytes;
    if (bytes.starts_with("glTF")) {
      // A header of 12 bytes, then chunks that each begin with a length and a type.
      text = slice(bytes, 20, word(bytes, 12));
      const std::size_t next = 20 + text.size();
      if (bytes.size() >= next + 8) binary_chunk_ = slice(bytes, next + 8, word(bytes, next));
    }
    std::size_t values = 0;
    const auto guard = [&](int depth, GltfJson::parse_event_t /*event*/, GltfJson& /*value*/) {
      if (depth > kMaxNodeDepth || ++values > 10UL * kMaxXmlElements) fail("has too many values");
      return true;
    };
    root_ = GltfJson::parse(decode_text(text, file), guard);
  }

  Mesh read() {
    for (const GltfJson& extension : list(root_, "extensionsRequired")) {
      const auto name = extension.get<std::string>();
      if (name.find("mesh") == name.npos) continue;  // The rest concern only appearance.
      throw InputError(source_, fmt::format("the mesh needs extension {}", quote(name)),
                       "export it without compression or quantisation");
    }
    if (!root_.contains("scenes")) {
      for (std::size_t m = 0; m < list(root_, "meshes").size(); ++m) add_mesh(m, {});
    } else {
      for (const GltfJson& node : list(root_.at("scenes").at(size(root_, "scene")), "nodes")) {
        add_node(node, {}, 0);
      }
    }
    return std::move(mesh_);
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    throw InputError(source_, fmt::format("the glTF file {}", problem),
                     "check that it is whole, or export it again");
  }

  static const GltfJson& list(const GltfJson& object, const char* key) {
    static const GltfJson none = GltfJson::array();
    return object.contains(key) ? object.at(key) : none;
  }

  std::size_t size(const GltfJson& value) const {
    if (!value.is_number_unsigned() || value > kMaxFileBytes) fail("has a bad index or size");
    return value.get<std::size_t>();
  }

  std::size_t size(const GltfJson& object, const char* key, std::size_t fallback = 0) const {
    return object.contains(key) ? size(object.at(key)) : fallback;
  }

  const GltfJson& item(const char* kind, const GltfJson& index) const {
    return root_.at(kind).at(size(index));
  }

  std::string_view slice(std::string_view bytes, std::size_t offset, std::size_t length) const {
    if (offset > bytes.size() || length > bytes.size() - offset) fail("is cut short");
    return bytes.substr(offset, length);
  }

  std::uint32_t word(std::string_view bytes, std::size_t offset, std::size_t width = 4) const {
    std::uint32_t value = 0;
    std::memcpy(&value, slice(bytes, offset, width).data(), width);
    return value;
  }

  std::string_view buffer(const GltfJson& index) {
    const GltfJson& spec = item("buffers", index);
    if (!spec.contains("uri")) return binary_chunk_;
    const auto [entry, fresh] = buffers_.try_emplace(size(index));
    if (!fresh) return entry->second;
    const auto& uri = spec.at("uri").get_ref<const std::string&>();
    if (uri.starts_with("data:")) {
      entry->second = from_base64(std::string_view(uri).substr(uri.find(',') + 1));
    } else {
      const auto path = std::filesystem::path(source_.file).parent_path() / percent_decoded(uri);
      std::error_code ignored;
      if (!is_regular_file(path, ignored)) fail("lacks its buffer " + quote(path.string()));
      entry->second = read_bytes(path, kMaxMeshBytes);
    }
    buffered_ += entry->second.size();
    if (buffered_ > kMaxMeshBytes) fail("has buffers over the limit of a mesh's size");
    return entry->second;
  }

  /// An accessor's components, as unsigned integers or as the bits of floats.
  std::vector<std::uint32_t> components(const GltfJson& index, std::size_t each, bool floats) {
    const GltfJson& accessor = item("accessors", index);
    const std::size_t type = size(accessor, "componentType");
    const bool integers = type == kUnsignedByte || type == kUnsignedShort || type == kUnsignedInt;
    if (accessor.contains("sparse") || (floats ? type != kFloat : !integers)) {
      fail("has a sparse or quantised accessor");
    }
    const std::size_t width = type == kUnsignedByte ? 1 : (type == kUnsignedShort ? 2 : 4);
    const GltfJson& view = item("bufferViews", accessor.at("bufferView"));
    const std::string_view bytes =
        slice(buffer(view.at("buffer")), size(view, "byteOffset"), size(view, "byteLength"));
    const std::size_t stride = std::max(size(view, "byteStride"), each * width);
    const std::size_t offset = size(accessor, "byteOffset");
    const std::size_t count = size(accessor, "count");
    read_ += count;
    if (read_ > 6UL * kMaxTriangles) fail(fmt::format("has over {} triangles", kMaxTriangles));
    std::vector<std::uint32_t> values;
    values.reserve(count * each);
    for (std::size_t i = 0; i < count * each; ++i) {
      values.push_back(word(bytes, offset + i / each * stride + i % each * width, width));
    }
    return values;
  }

  Mesh read_primitive(const GltfJson& primitive) {
    Mesh part;
    const std::size_t mode = size(primitive, "mode", kTriangleList);
    if (mode < kTriangleList) return part;  // Points and lines.
    const auto bits = components(primitive.at("attributes").at("POSITION"), 3, true);
    const auto at = [&](std::size_t i) { return std::bit_cast<float>(bits[i]); };
    for (std::size_t i = 0; i < bits.size(); i += 3) {
      part.vertices.push_back({at(i), at(i + 1), at(i + 2)});
    }
    std::vector<int> corners(part.vertices.size());
    std::iota(corners.begin(), corners.end(), 0);
    if (primitive.contains("indices")) {
      const auto indices = components(primitive.at("indices"), 1, false);
      corners.assign(indices.begin(), indices.end());
    }
    if (mode == kTriangleStrip) {
      add_strip(part, corners, source_);
      return part;
    }
    const bool fan = mode != kTriangleList;
    for (std::size_t i = 2; i < corners.size(); i += fan ? 1 : 3) {
      add_polygon(part, std::array{corners[fan ? 0 : i - 2], corners[i - 1], corners[i]}, source_);
    }
    return part;
  }

  void count_visit(int depth) {
    if (depth > kMaxNodeDepth || ++visits_ > kMaxXmlElements) {
      fail("has nodes that form a cycle, or too many");
    }
  }

  void add_mesh(std::size_t index, const Pose& map) {
    for (const GltfJson& primitive : list(root_.at("meshes").at(index), "primitives")) {
      count_visit(0);
      append_mesh(mesh_, read_primitive(primitive), map, source_);
    }
  }

  static Pose local_map(const GltfJson& node) {
    const auto vec = [&](const char* key, int first, const Vec3& fallback) {
      if (!node.contains(key)) return fallback;
      const auto at = [&](int i) { return node.at(key).at(first + i).get<double>(); };
      return Vec3{at(0), at(1), at(2)};
    };
    if (node.contains("matrix")) {
      return {{vec("matrix", 0, {}), vec("matrix", 4, {}), vec("matrix", 8, {})},
              vec("matrix", 12, {})};
    }
    const Quaternion turn{vec("rotation", 1, {0, 0, 1}).z, vec("rotation", 0, {})};
    return {to_matrix(turn) * Mat3::diagonal(vec("scale", 0, {1, 1, 1})),
            vec("translation", 0, {})};
  }

  void add_node(const GltfJson& index, const Pose& outer, int depth) {
    count_visit(depth);
    const GltfJson& node = item("nodes", index);
    const Pose map = outer * local_map(node);
    if (node.contains("mesh")) add_mesh(size(node, "mesh"), map);
    for (const GltfJson& child : list(node, "children")) add_node(child, map, depth + 1);
  }

  Source source_;
  GltfJson root_;
  std::string_view binary_chunk_;
  std::map<std::size_t, std::string> buffers_;
  Mesh mesh_;
  std::size_t buffered_ = 0;
  std::size_t read_ = 0;
  int visits_ = 0;
};

}  // namespace

Mesh parse_gltf(std::string_view bytes, const std::string& file) {
  try {
    return GltfReader(bytes, file).read();
  } catch (const GltfJson::exception& error) {
    const std::string_view what = error.what();
    throw InputError({file}, "this is not valid glTF: " + quote(what.substr(what.find(' ') + 1)),
                     "check that it is whole, or export it again");
  }
}

}  // namespace dexplan
