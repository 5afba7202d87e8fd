// What model files say beyond their trees, and the slips that they come with.
#include <bit>

#include "base/budget.h"
#include "geometry/decompose.h"
#include "io/formats/readers.h"
#include "io/loading.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {
namespace {

class ModelFeatures : public testing::Test {
 protected:
  ModelFeatures() { std::filesystem::copy(kModels, folder.path()); }

  Description describe(const std::string& text) {
    Resources resources;
    return read_model(folder.write("m.xml", text), resources, {});
  }
  Scene scene(const std::string& yaml) const { return parse_scene(yaml, folder.path()); }
  /// One of the tests' files, with the text from `first` up to `last` replaced.
  static std::string edited(const char* name, const std::string& first, const std::string& last,
                            const std::string& by) {
    std::string text = read_text(std::filesystem::path(kModels) / name);
    const std::size_t from = text.find(first);
    return text.replace(from, text.find(last, from) - from, by);
  }
  static std::string with_mesh(const std::string& uri, const std::string& more = "") {
    return "<robot name='r'>" + more + "<link name='a'><collision><geometry><mesh filename='" +
           uri + "'/></geometry></collision></link></robot>";
  }

  ScratchFolder folder;
};

TEST_F(ModelFeatures, EveryWayOfClosingAParallelogramKeepsItsCouplerLevel) {
  const auto closed_by = [&](const std::string& name, const std::string& closure) {
    folder.write(name, edited("four_bar.urdf", "<loop_joint", "</robot>", closure));
    return name;
  };
  const std::vector<std::string> files{
      "four_bar.urdf", "four_bar.sdf",
      closed_by("gazebo.urdf", R"(<gazebo><joint name='foot' type='revolute'>
        <parent>rocker</parent><child>base</child><pose>0.1 0 0 0 0 0</pose>
        <axis><xyz>0 1 0</xyz></axis></joint></gazebo>)"),
      closed_by("ball.urdf", R"(<drake:ball_constraint>
        <drake:ball_constraint_body_A name='rocker'/><drake:ball_constraint_p_AP value='0 0 -0.2'/>
        <drake:ball_constraint_body_B name='base'/><drake:ball_constraint_p_BQ value='0.1 0 0'/>
        </drake:ball_constraint>)"),
      closed_by("bushing.urdf", R"(<frame name='A' link='rocker' xyz='0 0 -0.2'/>
        <frame name='C' link='base' xyz='0.1 0 0'/><drake:linear_bushing_rpy>
        <drake:bushing_frameA name='A'/><drake:bushing_frameC name='C'/>
        <drake:bushing_torque_stiffness value='1e4 0 1e4'/>
        <drake:bushing_force_stiffness value='1e4 1e4 1e4'/></drake:linear_bushing_rpy>)")};
  for (const std::string& file : files) {
    SCOPED_TRACE(file);
    const Scene bar = scene("robots: {m: {file: " + file + "}}\nstart: {m: {drive: 0.7}}");
    EXPECT_EQ(bar.coordinates(), Names{"m.drive"});
    EXPECT_EQ(dof_named(bar, "m.drive").max_acceleration, 7);
    const Vec3 end = link_pose(bar, "m.rocker").p;
    EXPECT_LT(norm(end - Vec3{0.1 + 0.2 * std::sin(0.7), 0, 0.2 * std::cos(0.7)}), 1e-6);
  }
}

TEST_F(ModelFeatures, AnIncludedFileBringsItsActuatorsLoopsAndSprings) {
  folder.write("arm.sdf", R"(<sdf version='1.9'><model name='arm'><link name='base'/>
    <include><uri>gripper.xml</uri><name>g</name></include>
    <joint name='wrist' type='revolute'><parent>base</parent><child>g::world</child></joint>
    </model></sdf>)");
  const Scene arm = scene("robots: {m: {file: arm.sdf}}\nstart: {m: {keyframe: 'g::half'}}");
  EXPECT_EQ(arm.commands(), (Names{"m.wrist", "m.g::drive"}));
  EXPECT_EQ(arm.coordinates().size(), 3U);
  EXPECT_EQ(actuator_named(arm, "m.g::drive").effort, (Range{-1, 1.5}));
  EXPECT_EQ(model_of(arm).bodies[dof_named(arm, "m.g::flap").body].forces.stiffness, 0.5);
  EXPECT_EQ(arm.start()[dof_named(arm, "m.g::drive").iq], 0.3);
}

TEST_F(ModelFeatures, AWorldHasItsCopiesItsMocapWeldAndItsLooseBlock) {
  const Scene world = scene("world: {file: carousel.xml, robot: r}");
  EXPECT_EQ(world.commands(), (Names{"r.turn", "r.g/drive_0", "r.g/drive_1"}));
  EXPECT_EQ(world.coordinates().front(), "block.x");
  EXPECT_EQ(model_of(world).dynamics.gravity.z, -5);
}

TEST_F(ModelFeatures, SpringsAndFrictionAreReadInEachFormat) {
  for (const char* text :
       {R"(<robot><link name='a'/><link name='b'/><joint name='j' type='continuous'>
           <parent link='a'/><child link='b'/><dynamics friction='0.3'/></joint>
           <gazebo reference='j'><springStiffness>2</springStiffness>
           <springReference>0.5</springReference></gazebo></robot>)",
        R"(<sdf><model name='m'><link name='b'/><joint name='j' type='revolute'>
           <parent>world</parent><child>b</child><axis><dynamics><friction>0.3</friction>
           <spring_stiffness>2</spring_stiffness><spring_reference>0.5</spring_reference>
           </dynamics></axis></joint></model></sdf>)",
        R"(<mujoco><compiler angle='radian'/><worldbody><body><geom size='1'/>
           <joint stiffness='2' springref='0.5' frictionloss='0.3'/></body></worldbody></mujoco>)"}) {
    const PassiveForces forces = describe(text).joints.front().forces;
    EXPECT_EQ((std::array{forces.stiffness, forces.rest, forces.friction}),
              (std::array{2.0, 0.5, 0.3}))
        << text;
  }
}

TEST_F(ModelFeatures, AnSrdfNamesPassiveJointsAndPoses) {
  folder.write("more.srdf", R"(<robot><passive_joint name='2'/><virtual_joint type='planar'/>
    <group_state name='ready'><joint name='10' value='0.4'/></group_state></robot>)");
  const Scene arm =
      scene("robots: {m: {file: arm.urdf, srdf: more.srdf}}\nstart: {m: {keyframe: ready}}");
  EXPECT_EQ(arm.commands(), (Names{"m.10", "m.left"}));
  EXPECT_EQ(arm.start()[dof_named(arm, "m.10").iq], 0.4);
  EXPECT_TRUE(has_note(arm, "virtual_joint"));
}

TEST_F(ModelFeatures, AutomaticInertiaUsesTheDensity) {
  const Inertia ball = link_named(scene("robots: {m: {file: four_bar.sdf}}"), "m.base").inertia;
  EXPECT_NEAR(ball.mass, 2000 * 4 * kPi / 3 * 1e-6, 1e-12);
  EXPECT_NEAR(ball.tensor.x.x, 0.4 * ball.mass * 1e-4, 1e-15);
}

TEST_F(ModelFeatures, MisspeltWordsAreNamedAndExtensionsAreListed) {
  for (const char* text : {"<robot>\n<link name='a'><colision/></link></robot>",
                           "<robot>\n<link name='a'><Collision/></link></robot>",
                           "<sdf>\n<model><link name='a'><collisions/></link></model></sdf>"}) {
    EXPECT_PRED2(has_text, refusal([&] { describe(text); }), "m.xml:2: <link> cannot hold");
  }
  const Description urdf = describe(
      "<robot><link name='a'><inertial>\n<orgin/><mass "
      "vaule='1'/></inertial><paint/></link></robot>");
  ASSERT_EQ(urdf.warnings.size(), 2U);
  EXPECT_PRED2(has_text, urdf.warnings[0], "m.xml:2: <inertial> cannot hold <orgin>");
  EXPECT_TRUE(urdf.ignored.contains("<paint>"));
  const Description mjcf =
      describe("<mujoco><worldbody><geom size='1' fricton='2'/></worldbody></mujoco>");
  EXPECT_PRED2(has_text, mjcf.warnings.at(0), "did you mean 'friction'");
}

TEST_F(ModelFeatures, PathsFromWindowsAndExportersAreFoundOrNamed) {
  const auto mesh = folder.write("pkg/meshes/part.stl", read_bytes(folder.path() / "spike.stl"));
  const auto found = [&](const std::string& text) {
    return describe(text).links.at(0).collisions.at(0).geometry.mesh->triangles.size() == 4;
  };
  for (const char* uri :
       {R"(pkg\meshes\part.stl)", R"(package://pkg\meshes\part.stl)",
        R"(package:\\pkg\meshes\part.stl)", "PKG/Meshes/Part.STL", "package://pkg/meshes/PART.stl",
        "package://spike.stl", "package:///spike.stl"}) {
    EXPECT_TRUE(found(with_mesh(uri))) << uri;
  }
  const std::string meshdir = R"(<mujoco><compiler meshdir='pkg\meshes'/></mujoco>)";
  EXPECT_TRUE(found(with_mesh("part.stl", meshdir)));
  EXPECT_TRUE(found(with_mesh("package://elsewhere/part.stl", meshdir)));
  for (const char* uri : {R"(C:\Users\me\pkg\meshes\Part.stl)", "package://old/meshes/part.stl"}) {
    EXPECT_PRED2(has_text, refusal([&] { describe(with_mesh(uri)); }),
                 "did you mean " + mesh.string());
  }
}

TEST_F(ModelFeatures, AnEmptyMeshIsLeftOutWithAWarning) {
  for (const std::string& bytes :
       {std::string(80, ' '), std::string(84, '\0'), std::string("solid a\nendsolid a\n")}) {
    folder.write("frame.stl", bytes);
    const Description model = describe(with_mesh("frame.stl"));
    EXPECT_TRUE(model.links.at(0).collisions.empty());
    EXPECT_PRED2(has_text, model.warnings.at(0), "'frame.stl' is empty");
  }
}

TEST_F(ModelFeatures, DeclaredEncodingsAndYamlTagsAreHonouredOrRefused) {
  const auto name = [&](const std::string& encoding, const std::string& bytes) {
    return describe("<?xml version='1.0' encoding='" + encoding + "'?><robot><link name='" + bytes +
                    "'/></robot>")
        .links.at(0)
        .name;
  };
  EXPECT_EQ(name("GBK", "\xB9\xD8"), "\u5173");
  EXPECT_EQ(name("windows-1251", "\xC6"), "\u0416");
  EXPECT_EQ(name("GBK", "\u5173"), "\u5173");
  EXPECT_PRED2(has_text, refusal([&] { name("Martian", "\xC6"); }), "'Martian'");
  const std::string arm = "robots: {m: {file: arm.urdf}}\nstart: {m: {'10': ";
  EXPECT_EQ(scene(arm + "!!float 1}}").start()[0], 1);
  EXPECT_PRED2(has_text, refusal([&] { scene(arm + "!degrees 45}}"); }), "'!degrees'");
}

TEST_F(ModelFeatures, ABinaryGridOfTetrahedraGivesItsSurface) {
  const auto packed = [](std::initializer_list<std::uint32_t> words) {
    std::string bytes = "\n";
    for (const std::uint32_t word : words) {
      for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(word >> shift);
    }
    return bytes + "\n";
  };
  constexpr auto kOne = std::bit_cast<std::uint32_t>(1.0F);
  const Mesh mesh =
      parse_mesh("# vtk DataFile Version 5.1\n\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float" +
                     packed({0, 0, 0, kOne, 0, 0, 0, kOne, 0, 0, 0, kOne, kOne, kOne, kOne}) +
                     "CELLS 3 8\nOFFSETS int" + packed({0, 4, 8}) + "CONNECTIVITY int" +
                     packed({0, 1, 2, 3, 1, 2, 3, 4}) + "CELL_TYPES 2" + packed({10, 10}),
                 "two.vtk");
  EXPECT_EQ(mesh.triangles.size(), 6U);
  EXPECT_NEAR(solid_inertia(mesh, 1).mass, 1.0 / 6 + 1.0 / 3, 1e-12);
}

TEST_F(ModelFeatures, VisualMeshesAreReadOnlyToBeDrawn) {
  folder.write("broken.stl", "not a mesh");
  const auto link = [](const std::string& name) {
    return "<link name='" + name + "'><visual><geometry><mesh scale='2 1 1' filename='" + name +
           ".stl'/></geometry></visual></link>";
  };
  folder.write("m.urdf", "<robot>" + link("spike") + link("broken") +
                             "<joint name='j' type='fixed'><parent link='spike'/>"
                             "<child link='broken'/></joint></robot>");
  const Scene plain = scene("robots: {m: {file: m.urdf}}");
  EXPECT_EQ(link_named(plain, "m.spike").visuals.at(0).mesh, nullptr);
  EXPECT_FALSE(has_note(plain, "broken.stl"));
  std::filesystem::remove(folder.path() / "m.urdf");
  const Scene drawn = with_visuals(plain);
  EXPECT_NEAR(mesh_size(*link_named(drawn, "m.spike").visuals.at(0).mesh).x, 0.04, 1e-9);
  EXPECT_TRUE(link_named(drawn, "m.broken").visuals.empty());
  EXPECT_TRUE(has_note(drawn, "broken.stl"));
}

TEST_F(ModelFeatures, ASpentBudgetStopsParsingAndDecomposition) {
  const Mesh ell = read_mesh(folder.path() / "ell.obj");
  Budget spent(0);
  const Budget::Scope scope(&spent);
  EXPECT_THROW(read_mesh(folder.path() / "ell.obj"), Stopped);
  EXPECT_THROW(decompose(ell, {.use_cache = false}), Stopped);
}

TEST_F(ModelFeatures, CopiesWithoutEndAreRefused) {
  const std::string open = "<replicate count='9999'>";
  EXPECT_PRED2(has_text, refusal([&] {
                 describe("<mujoco><worldbody>" + open + open +
                          "<site/></replicate></replicate></worldbody></mujoco>");
               }),
               "copies");
  EXPECT_PRED2(has_text, refusal([&] {
                 describe(
                     "<mujoco><asset><model name='m' file='m.xml'/></asset>"
                     "<worldbody><attach model='m'/></worldbody></mujoco>");
               }),
               "includes itself");
}

}  // namespace
}  // namespace dexplan
