// Model files as people have them. tests/python/test_models.py compares poses and masses with
// MuJoCo and Drake.
#include <cstring>

#include "io/loading.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;
using Strings = std::vector<std::string>;

class ModelFiles : public testing::Test {
 protected:
  /// Loads a file's text as model m, with more of its keys.
  Scene load(const std::string& text, const std::string& role = "robots",
             const std::string& keys = "") const {
    folder.write("m.xml", text);
    return parse_scene(role + ": {m: {file: m.xml, " + keys + "}}", folder.path());
  }

  ScratchFolder folder;
};

std::string urdf(const std::string& body) { return "<robot name='r'>\n" + body + "</robot>"; }
std::string mjcf(const std::string& bodies, const std::string& rest = "") {
  return "<mujoco><worldbody>\n" + bodies + "</worldbody>" + rest + "</mujoco>";
}
std::string sdf(const std::string& body) {
  return "<sdf version='1.9'><model name='s'>\n" + body + "</model></sdf>";
}
std::string shape_link(const std::string& shape, const std::string& more = "",
                       const std::string& name = "a") {
  return "<link name='" + name + "'>" + more + "<collision><geometry>" + shape +
         "</geometry></collision></link>";
}
std::string joint(const std::string& parent, const std::string& child,
                  const std::string& more = "") {
  return "<joint name='" + parent + child + "' type='continuous'><parent link='" + parent +
         "'/><child link='" + child + "'/>" + more + "</joint>";
}
const std::string kBall = "<sphere radius='0.1'/>";
const std::string kTwoLinks = "<link name='a'/><link name='b'/>";

TEST_F(ModelFiles, UrdfHabits) {
  const Scene scene = scene_of("robots: {arm: {file: arm.urdf}}\nstart: {arm: {left: 0.01}}");
  EXPECT_EQ(scene.coordinates(), (Strings{"arm.10", "arm.2", "arm.left"}));  // File order.
  EXPECT_EQ(link_named(scene, "arm.turret").inertia.mass, 0);
  EXPECT_EQ(dof_named(scene, "arm.10").upper, kInfinity);
  EXPECT_EQ(dof_named(scene, "arm.10").max_speed, 2);
  EXPECT_DOUBLE_EQ(model_of(scene).bodies[2].axis.z, 0.8);
  EXPECT_EQ(model_of(scene).geoms[1].shape.type, ShapeType::kCapsule);
  EXPECT_EQ(model_of(scene).geoms[1].friction, 0.4);
  const Vec3 right = inverse_times(link_pose(scene, "arm.palm"), link_pose(scene, "arm.right").p);
  EXPECT_NEAR(right.y, -0.02 - 2 * 0.01 + 0.001, 1e-12);
}

TEST_F(ModelFiles, CollisionFiltersAreHonoured) {
  const Scene arm = scene_of("robots: {arm: {file: arm.urdf, srdf: arm.srdf}}");
  EXPECT_FALSE(are_paired(arm, "arm.left", "arm.right"));
  EXPECT_FALSE(are_paired(arm, "arm.left", "arm.base"));
  EXPECT_TRUE(are_paired(arm, "arm.right", "arm.base"));
  const Scene linkage = scene_of("robots: {m: {file: linkage.xml}}");
  EXPECT_FALSE(are_paired(linkage, "m.mount", "m.tip"));       // Excluded.
  EXPECT_FALSE(are_paired(linkage, "m.follower", "m.euler"));  // By contype.
  EXPECT_TRUE(are_paired(linkage, "m.mount", "m.euler"));      // Its parent is welded to the world.
  EXPECT_FALSE(are_paired(linkage, "m.euler", "m.axisangle"));  // This parent moves.
  EXPECT_TRUE(are_paired(linkage, "m.mount", "m.axisangle"));
}

TEST_F(ModelFiles, MjcfCouplingsAreOneCoordinateAndServosAreStiffness) {
  const Scene scene = scene_of("robots: {m: {file: linkage.xml}}");
  EXPECT_EQ(scene.commands(), (Strings{"m.swing", "m.lift", "m.spin", "m.first"}));
  EXPECT_EQ(actuator_named(scene, "m.swing").stiffness, 20 * 2 * 2);
  EXPECT_EQ(actuator_named(scene, "m.lift").stiffness, 300);
  EXPECT_EQ(actuator_named(scene, "m.first").stiffness, 8 * 1.25 * 1.25);
  EXPECT_TRUE(has_note(scene, "assumed a stiffness for m.spin"));
}

TEST_F(ModelFiles, AFreeBodyIsAnObjectAndNoPartOfARobot) {
  folder.write("all.xml", mjcf(R"(<geom type='plane' size='1 1 1'/>
    <body name='arm' pos='0 0 1'><joint name='j'/><geom size='0.1'/></body>
    <body name='ball' pos='0.5 0 0.1'><freejoint/><geom size='0.1'/></body>)"));
  const Scene scene = parse_scene(
      "robots: {r: {file: all.xml}}\nobjects: {o: {file: all.xml, body: ball}}", folder.path());
  EXPECT_EQ(scene.coordinates().size(), 8U);
  EXPECT_EQ(scene.start()[0], 0.5);
  EXPECT_EQ(model_of(scene).geoms.size(), 3U);
  EXPECT_TRUE(are_paired(scene, "o.ball", "r.world"));
}

TEST_F(ModelFiles, AnObjectsMissingOrImpossibleInertiaIsEstimated) {
  const auto inertial = [](const std::string& xx, const std::string& zz) {
    return "<inertial><mass value='2'/><inertia ixx='" + xx + "' iyy='" + xx + "' izz='" + zz +
           "'/></inertial>";
  };
  const auto weigh = [&](const std::string& tag) {
    const Scene scene = load(urdf(shape_link(kBall, tag)), "objects", "base: free");
    return std::pair{model_of(scene).bodies[1].inertia, has_note(scene, "estimated")};
  };
  for (const std::string& tag : {std::string(), inertial("0", "0"), inertial("0.001", "0.005"),
                                 inertial("-0.001", "0.001"), inertial("1", "1")}) {
    const auto [inertia, noted] = weigh(tag);
    EXPECT_NEAR(inertia.mass, tag.empty() ? 500 * 4 * kPi / 3e3 : 2, 1e-12);
    EXPECT_NEAR(inertia.tensor.z.z, 0.4 * inertia.mass * 0.01, 1e-12) << tag;
    EXPECT_TRUE(noted);
  }
  EXPECT_EQ(weigh(inertial("0.001", "0.002")).first.tensor.z.z, 0.002);
}

TEST_F(ModelFiles, LinksThatOverlapAtTheStartAreLeftOutAndListed) {
  const Scene scene =
      load(urdf(shape_link(kBall) + "<link name='b'/>" + shape_link(kBall, "", "c") +
                joint("a", "b") + joint("b", "c", "<origin xyz='0 0.15 0'/>")));
  EXPECT_TRUE(model_of(scene).pairs.empty());
  EXPECT_TRUE(has_note(scene, "m.a and m.c, which overlap by 50.0 mm"));
}

TEST_F(ModelFiles, FaultsAreRefusedWithTheirLine) {
  const std::string body = "<body name='a'><joint name='j'/><geom size='1'/></body>";
  const std::vector<std::pair<std::string, std::string>> cases{
      {urdf(kTwoLinks + joint("a", "b", "<axis xyz='0 0 0'/>")), "zero axis"},
      {urdf(kTwoLinks + joint("a", "b", "<mimic joint='elbow'/>")), "follows 'elbow'"},
      {urdf(kTwoLinks + joint("a", "b", "<mimic joint='ab'/>")), "follows itself"},
      {urdf(kTwoLinks + joint("a", "b") + joint("b", "a")), "closed chain"},
      {urdf(kTwoLinks + "<link name='c'/>" + joint("a", "b") + joint("a", "c") + joint("b", "c")),
       "closes a chain"},
      {urdf(kTwoLinks + joint("a", "bb")), "did you mean 'b'"},
      {urdf(kTwoLinks), "no joint connects"},
      {urdf(shape_link("<torus radius='1'/>")), "unknown shape 'torus'"},
      {urdf(shape_link("")), "exactly one shape"},
      {urdf(shape_link("<sphere radius='0,25'/>")), "decimal point"},
      {urdf(shape_link("<sphere radius='1.5m'/>")), "'1.5m'"},
      {urdf(shape_link("<sphere radius='nan'/>")), "not a finite number"},
      {urdf(shape_link("<sphere radius='1e9'/>")), "sizes from 0 to"},
      {urdf(shape_link("<sphere radius='${r}'/>")), "expand it first"},
      {urdf("<xacro:include filename='a'/>"), "expand it first"},
      {urdf(shape_link("<mesh filename='package://p/a.stl'/>")), "/p/a.stl"},
      {urdf("<link name='a'>"), "not well-formed"},
      {mjcf("<flexcomp name='cloth'/>"), "soft body"},
      {mjcf("<geom type='hfield'/>"), "'hfield'"},
      {mjcf("<geom class='big'/>"), "no default class"},
      {mjcf(body, "<equality><connect body1='b' anchor='0 0 0'/></equality>"), "no body is named"},
      {mjcf(body, "<equality><joint joint1='j' joint2='k'/></equality>"), "'k'"},
      {mjcf("<include file='m.xml'/>"), "includes itself"},
      {sdf("<include><uri>m.xml</uri></include>"), "includes itself"},
      {sdf(shape_link("<heightmap/>")), "<heightmap> in <geometry> is not read"},
      {sdf(shape_link("<sphere><radius>0,25</radius></sphere>")), "decimal point"},
      {sdf("<link name='a'><pose relative_to='a'/></link>"), "cycle of frames"},
      {sdf("<link name='a'><drake:deformable_properties/></link>"), "soft body"},
  };
  for (const auto& [text, part] : cases) {
    const std::string message = refusal([&, &file = text] { load(file); });
    EXPECT_PRED2(has_text, message, part);
    EXPECT_PRED2(has_text, message, "m.xml:2: ");
  }
}

TEST_F(ModelFiles, LimitsRefuseHugeInput) {
  std::string deep;
  for (int i = 0; i < 2000; ++i) deep += "<body>";
  EXPECT_PRED2(has_text, refusal([&] { load(mjcf(deep)); }), "nested too deeply");
  std::string attributes;
  std::string snake = "<link name='0'/>";
  for (int i = 1; i < 1100; ++i) attributes += "a" + std::to_string(i) + " = '>' ";
  for (int i = 1; i < 300; ++i) {
    snake +=
        shape_link(kBall, "", std::to_string(i)) + joint(std::to_string(i - 1), std::to_string(i));
  }
  EXPECT_PRED2(has_text, refusal([&] { load(urdf("<a " + attributes + "/>")); }),
               "1000 attributes");
  EXPECT_PRED2(has_text, refusal([&] { load(urdf(snake)); }), "joints between");
  for (int i = 0; i < 20; ++i) {
    const std::string next = "<include file='" + std::to_string(i + 1) + "'/>";
    const auto wrapped = [](const std::string& inner) { return "<a>" + inner + "</a>"; };
    folder.write("chain/" + std::to_string(i), wrapped(next));
    folder.write("fan/" + std::to_string(i), wrapped(i < 12 ? next + next : ""));
  }
  EXPECT_PRED2(has_text, refusal([&] { load(mjcf("<include file='chain/0'/>")); }), "over 16 deep");
  EXPECT_PRED2(has_text, refusal([&] { load(mjcf("<include file='fan/0'/>")); }), "over 1000");
  fs::resize_file(folder.write("big.urdf", ""), 17 * kMebibyte);
  EXPECT_PRED2(has_text, refusal([&] { load_scene_or_model(folder.path() / "big.urdf"); }),
               "16 MiB");
  folder.write("far.obj", "v 0 0 0\nv 1e9 0 0\nv 0 1 0\nf 1 2 3");
  EXPECT_PRED2(has_text, refusal([&] { load_scene_or_model(folder.path() / "far.obj"); }), "1e6 m");
}

TEST_F(ModelFiles, PackagesResolveEveryWay) {
  const std::string spike = read_bytes(fs::path(kModels) / "spike.stl");
  const auto shapes = [&](const std::string& file, const std::string& uri, const char* more = "") {
    folder.write(file, urdf(shape_link("<mesh filename='" + uri + "'/>")));
    const Scene scene = parse_scene("robots: {m: {file: " + file + "}}\n" + more, folder.path());
    return model_of(scene).geoms.size();
  };
  folder.write("checkout/meshes/a b.stl", spike);
  folder.write("checkout/package.xml", "<package><name>declared</name></package>");
  folder.write("store/deep/kept/a.stl", spike);
  EXPECT_EQ(shapes("checkout/urdf/r.urdf", "package://declared/meshes/a%20b.stl"), 1U);
  EXPECT_EQ(shapes("checkout/urdf/r.urdf", "model://checkout/meshes/a b.stl"), 1U);
  EXPECT_EQ(shapes("r.urdf", "package://p/a.stl", "packages: {p: store/deep/kept}"), 1U);
  EXPECT_THROW(shapes("r.urdf", "package://kept/a.stl"), InputError);
  for (const char* variable : {"ROS_PACKAGE_PATH", "GZ_SIM_RESOURCE_PATH", "GAZEBO_MODEL_PATH"}) {
    setenv(variable, ("/absent:" + (folder.path() / "store").string()).c_str(), 1);
    EXPECT_EQ(shapes("r.urdf", "package://kept/a.stl"), 1U);
    unsetenv(variable);
  }
  EXPECT_EQ(
      scene_of("robots: {h: {file: package://dexplan/models/allegro_hand.urdf}}").commands().size(),
      16U);
}

TEST_F(ModelFiles, MissingVisualsLeaveTheCollisionShapesToDraw) {
  const Scene scene = with_visuals(scene_of("robots: {arm: {file: arm.urdf}}"));
  EXPECT_TRUE(link_named(scene, "arm.base").visuals.empty());
  EXPECT_TRUE(has_note(scene, "base.dae"));
  EXPECT_EQ(link_named(scene, "arm.boom").visuals.at(0).rgba.value()[2], 0.6);
}

/// [m^3] Positive if the triangles face outward.
double signed_volume(const Mesh& mesh) {
  double volume = 0;
  for (const auto& [a, b, c] : mesh.triangles) {
    volume += dot(mesh.vertices[a], cross(mesh.vertices[b], mesh.vertices[c])) / 6;
  }
  return volume;
}

std::string binary_stl(const Mesh& mesh) {
  std::string bytes = "solid, says this binary file";
  bytes.resize(84 + 50 * mesh.triangles.size());
  bytes[80] = static_cast<char>(mesh.triangles.size());
  for (std::size_t k = 0; k < 9 * mesh.triangles.size(); ++k) {
    const auto value = static_cast<float>(mesh.vertices[mesh.triangles[k / 9][k / 3 % 3]][k % 3]);
    std::memcpy(&bytes[96 + 50 * (k / 9) + 4 * (k % 9)], &value, 4);
  }
  return bytes;
}

TEST_F(ModelFiles, EveryMeshFormatGivesTheSameUnturnedSpike) {
  const fs::path models = kModels;
  const std::string binary = binary_stl(read_mesh(models / "spike.stl"));
  for (const fs::path& path :
       {models / "spike.stl", models / "spike.dae", models / "spike.gltf", models / "spike.msh",
        models / "spike.vtk", folder.write("b.STL", binary),
        folder.write("t.stl", binary + "tail")}) {
    const Mesh mesh = read_mesh(path);
    EXPECT_EQ(mesh.vertices.size(), 4U) << path;
    EXPECT_LT(norm(mesh_size(mesh) - Vec3{0.02, 0.03, 0.04}), 1e-8) << path;
    EXPECT_NEAR(signed_volume(mesh), 4e-6, 1e-12) << path;
  }
  EXPECT_PRED2(has_text, refusal([&] { parse_mesh(binary.substr(0, 200), "c.stl"); }), "whole");
  EXPECT_PRED2(has_text, refusal([] { parse_mesh("v 0 0 0\nf 1 2 3", "c.obj"); }), "c.obj:2");
}

/// [m] From a scene's shapes, at the start, to a point.
double clearance(const Scene& scene, const Vec3& p) {
  double least = kInfinity;
  for (const Geom& geom : model_of(scene).geoms) {
    least = std::min(least, signed_distance(geom.shape, inverse_times(geom.X_BG, p)).distance);
  }
  return least;
}

TEST_F(ModelFiles, AMirroredConcaveMeshKeepsItsNotchAndItsWinding) {
  const Scene scene = scene_of("obstacles: {ell: {file: ell.obj, scale: [-2, 1, 1]}}");
  EXPECT_NEAR(clearance(scene, {-0.06, 0.03, 0.01}), 0.01, 1e-3);
  EXPECT_LT(clearance(scene, {-0.1, 0.01, 0.01}), 0);
  EXPECT_NEAR(signed_volume(*link_named(scene, "ell.body").collision_meshes.at(0).visual.mesh),
              8e-5, 1e-15);
  const Scene hull = scene_of("obstacles: {ell: {file: ell.obj, convex: true}}");
  EXPECT_LT(clearance(hull, {0.03, 0.03, 0.01}), 0);
}

TEST_F(ModelFiles, FlatPartsStayApart) {
  folder.write("sheets.obj",
               "o low\nv 0 0 0\nv .1 0 0\nv 0 .1 0\nf 1 2 3\n"
               "o high\nv 0 0 .1\nv .1 0 .1\nv 0 .1 .1\nf 4 5 6\n");
  const Scene scene = load_scene_or_model(folder.path() / "sheets.obj");
  EXPECT_NEAR(clearance(scene, {0.02, 0.02, 0.04}), 0.04, 1e-3);
  EXPECT_NEAR(clearance(scene, {0.02, 0.02, 0.07}), 0.03, 1e-3);
}

TEST_F(ModelFiles, AMeshInMillimetresIsReportedAndNotGuessed) {
  const Scene scene = scene_of("objects: {spike: {file: spike.stl, scale: 1000, base: [x]}}");
  EXPECT_PRED2(has_text, scene.data().warnings.at(0), "20 x 30 x 40 m");
  EXPECT_PRED2(has_text, scene.data().warnings.at(0), "scale: 0.001");
}

}  // namespace
}  // namespace dexplan
