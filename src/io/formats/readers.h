// The readers of model files, and what they share. Each throws an InputError on bad input.
#pragma once

#include <functional>

#include "io/resources.h"
#include "spec/description.h"

namespace dexplan {

/// Reads a URDF, SDFormat or MJCF file, told apart by its root element, or a Gazebo model's folder.
/// @param source Where the file was named.
Description read_model(const std::filesystem::path& path, Resources& resources,
                       const Source& source);
/// Likewise, from the root element.
Description read_model(Xml root, Resources& resources);

Description read_urdf(const Xml& robot, Resources& resources);
Description read_sdformat(const Xml& sdf, Resources& resources);
Description read_mjcf(Xml mujoco, Resources& resources);
/// Adds what an SRDF file says of a model: filters, passive joints and named poses.
void read_srdf(const Xml& robot, Description& description);

/// Adds the loops of a URDF file whose links and joints have been read.
void read_urdf_loops(const Xml& robot, Description& description);

/// The path itself or, for a Gazebo model's folder, the last file that its model.config lists.
std::filesystem::path model_file(const std::filesystem::path& path, Resources& resources,
                                 const Source& source);
/// The folder of the file that holds an element.
std::filesystem::path folder_of(const Xml& element);

/// A primitive with these sizes [m], as the make_ functions take them.
GeometrySpec primitive_geometry(ShapeType type, const Vec3& sizes, const Source& source);
GeometrySpec ellipsoid_geometry(const Vec3& radii, const Source& source);
/// At unit density.
Inertia ellipsoid_inertia(const Vec3& radii);
/// Along z, centred, with its tip up.
GeometrySpec cone_geometry(double radius, double length, const Source& source);
/// A slab whose top is the plane through the origin with this normal.
GeometrySpec plane_geometry(const Vec3& normal, const Source& source);
/// A mesh that an element of a URDF or SDFormat file names.
struct MeshReference {
  const Xml& element;
  std::filesystem::path path;
  Vec3 scale;
  bool drake = false;  ///< Whether the file is Drake's, which takes glTF meshes to have y up.
};
GeometrySpec mesh_geometry(const MeshReference& mesh, Resources& resources);
/// Leaves the file unread.
Visual mesh_visual(const MeshReference& mesh, const Resources& resources);
Visual to_visual(const GeometrySpec& geometry);

/// Adds a collision shape to a link. A mesh file that holds nothing adds a warning instead.
void add_collision(LinkSpec& link, const std::function<CollisionSpec()>& read,
                   Description& description);

using Colour = std::optional<std::array<double, 4>>;
/// From three or four numbers; none if there are others, as a colour is not worth an error.
Colour read_colour(const Xml& element, std::string_view attribute);

/// Adds a visual to a link. If `read` fails, the link's collision shapes are drawn instead.
/// @param mesh_uri Empty for a primitive.
void add_visual(LinkSpec& link, const std::function<Visual()>& read, const std::string& mesh_uri,
                const Colour& colour, Description& description);

/// The tensor whose entries are entry("ixx"), entry("ixy") and so on.
Mat3 inertia_tensor(const std::function<double(const char*)>& entry);
/// A speed or effort limit, where zero or less stands for none.
inline double positive_or_unlimited(double limit) { return limit > 0 ? limit : kInfinity; }
/// The efforts within such a limit, either way.
inline Range effort_range(double limit) {
  return {-positive_or_unlimited(limit), positive_or_unlimited(limit)};
}

/// @throws InputError if the coefficient is negative.
double checked_friction(double friction, const Source& source);

/// Lists a joint's negative stiffness or friction as ignored, and returns the rest.
PassiveForces checked_forces(PassiveForces forces, Description& description);

/// A hinge, and the slider that follows it by a pitch [m per turn].
std::vector<JointSpec> screw_joint_parts(const JointSpec& turn, double pitch);

[[noreturn]] void refuse_soft_body(const Xml& element);

// Drake's extensions, which URDF writes as attributes and SDFormat as text.

/// Whether an element or any below it uses them, or Drake's models.
bool is_drake_file(const Xml& element);
/// The friction among a collision element's proximity properties, or the fallback.
double drake_friction(const Xml& collision, double fallback);
/// Applies a model element's collision filter groups, ball constraints and bushings.
void read_drake_model_tags(const Xml& model, Description& description);

}  // namespace dexplan
