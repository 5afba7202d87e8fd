// MJCF's geoms, with the meshes and materials that they name.
#pragma once

#include "io/formats/mjcf_document.h"

namespace dexplan {

struct FittedPrimitive {
  Vec3 size;  ///< As a geom's `size` would give it.
  Pose X_MS;  ///< In the mesh's frame.
};

/// The primitive of a geom type that matches a mesh's inertia, or else its bounding box.
FittedPrimitive fit_primitive(const std::string& type, const Mesh& mesh, const Inertia& inertia,
                              bool to_bounds);

/// The pose that `fromto` gives a geom or a site.
Pose span_pose(const Xml& element);

class MjcfGeoms {
 public:
  MjcfGeoms(const MjcfDocument& document, Resources& resources, Description& model);

  /// Adds a geom, whose defaults are filled in and whose parent frame is F, to a link.
  /// @param weigh Whether it adds to the link's mass.
  void add(const Xml& geom, const Pose& X_LF, bool weigh, LinkSpec& link);

 private:
  struct MeshAsset {
    Xml element;
    std::optional<GeometrySpec> geometry;
    std::optional<Inertia> solid;  ///< At unit density.
  };

  MeshAsset& asset(const Xml& geom);
  std::filesystem::path locate(const Xml& mesh);
  GeometrySpec load(const Xml& mesh);
  const GeometrySpec& loaded(MeshAsset& mesh);
  const Inertia& solid(MeshAsset& mesh);
  Visual visual(const Xml& geom, const Pose& X_LF);
  GeometrySpec geometry(const Xml& geom, const Pose& X_LF);
  Inertia inertia(const Xml& geom, const GeometrySpec& spec);
  void add_visual(const Xml& geom, const Pose& X_LF, LinkSpec& link);

  const MjcfDocument& document_;
  Resources& resources_;
  Description& model_;
  std::map<std::string, MeshAsset> meshes_;
  std::map<std::string, Colour> materials_;
  std::set<std::string> paired_;  ///< The geoms that a <pair> names.
  int count_ = 0;
};

}  // namespace dexplan
