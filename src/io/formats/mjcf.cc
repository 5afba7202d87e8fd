// MJCF, as MuJoCo's XML reference defines it: the tree of bodies and their joints.
#include <fmt/core.h>

#include <algorithm>

#include "io/formats/mjcf_geoms.h"
#include "io/formats/mjcf_sections.h"

namespace dexplan {
namespace {

bool has_inertial(const Xml& holder) {
  return std::ranges::any_of(holder.children, [](const Xml& child) {
    return child.name == "inertial" || (child.name == "frame" && has_inertial(child));
  });
}

class MjcfReader {
 public:
  MjcfReader(const MjcfDocument& document, Resources& resources)
      : document_(document),
        resources_(resources),
        whole_{document.remarks()},
        geoms_(document_, resources, model_) {
    model_.source = document.root().source;
  }

  MjcfModel read() {
    Contents world{.link = {.name = "world", .source = model_.source}};
    for (const Xml* part : document_.root().all("worldbody")) gather(*part, {}, "main", world);
    if (world.bodies.empty() && world.link.collisions.empty()) {
      document_.root().fail("the file has no bodies or geoms",
                            "give the file with the <worldbody>");
    }
    world.link.made_up = world.link.collisions.empty();
    add_link(std::move(world), false);
    scale_masses();
    add_sites();
    for (const Xml* element : document_.section("contact")) {
      if (element->name == "exclude") read_exclude(*element);
    }
    for (const Xml* element : document_.section("deformable")) {
      if (element->name == "flex") refuse_soft_body(*element);
    }
    read_mjcf_couplings(document_, tree_, model_);
    read_mjcf_actuators(document_, tree_, model_);
    read_mjcf_keyframes(document_, tree_, model_);
    read_options();
    check_pairs();
    return std::move(whole_);
  }

 private:
  /// An element within a body, with its parent frame in the body and the class that it inherits.
  struct Placed {
    const Xml* element;
    Pose X_LF;
    std::string inherited;
  };

  /// What one body holds, at any depth of <frame> elements.
  struct Contents {
    LinkSpec link;
    bool weigh_geoms = false;
    std::optional<Inertia> stated;  ///< By an <inertial>.
    bool bears_weight = false;  ///< One of its joints charges gravity compensation to its limit.
    std::vector<JointSpec> joints;
    std::vector<Placed> bodies;
  };

  void gather(const Xml& parent, const Pose& X_LF, const std::string& outer, Contents& contents) {
    const std::string inherited = parent.get_or("childclass", outer);
    for (const Xml& child : parent.children) {
      const std::string& tag = child.name;
      if (tag == "geom") {
        geoms_.add(document_.with_defaults(child, inherited), X_LF, contents.weigh_geoms,
                   contents.link);
      } else if (tag == "joint" || tag == "freejoint") {
        read_joint(document_.with_defaults(child, inherited), X_LF, contents);
      } else if (tag == "inertial") {
        contents.stated = X_LF * read_inertial(child);
      } else if (tag == "body" || tag == "attach") {
        contents.bodies.push_back({&child, X_LF, inherited});
      } else if (tag == "site" && child.has("name")) {
        const Xml site = document_.with_defaults(child, inherited);
        tree_.sites.push_back(
            {site.get("name"), site.source, contents.link.name, X_LF * site_pose(site)});
      } else if (tag == "frame") {
        gather(child, X_LF * document_.pose(child), inherited, contents);
      } else if (tag == "composite" || tag == "flexcomp") {
        refuse_soft_body(child);
      } else if (tag != "site" && tag != "camera" && tag != "light" && tag != "plugin") {
        child.fail(
            fmt::format("unknown element {} in a body", quote(tag)),
            suggest(tag, {"body", "geom", "joint", "freejoint", "inertial", "frame", "site"}));
      }
    }
  }

  Pose site_pose(const Xml& site) const {
    return site.has("fromto") ? span_pose(site) : document_.pose(site);
  }

  /// A geom of an attached file has a shape only if that file lets it touch something.
  void check_pairs() const {
    std::set<std::string> names;
    for (const LinkSpec& link : model_.links) {
      for (const CollisionSpec& collision : link.collisions) names.insert(collision.name);
    }
    for (const Xml* pair : document_.section("contact")) {
      for (const char* attribute : {"geom1", "geom2"}) {
        if (pair->name != "pair" || names.contains(pair->get(attribute))) continue;
        pair->fail("no geom that can collide is named " + quote(pair->get(attribute)),
                   suggest(pair->get(attribute), {names.upper_bound(""), names.end()}));
      }
    }
  }

  void read_range(const Xml& element, double unit, JointSpec& joint) const {
    const std::string limited = element.get_or("limited", "auto");
    const bool automatic = limited == "auto" && document_.compiler().boolean_or("autolimits", true);
    const bool enforced = !document_.disables("limit") && !document_.disables("constraint");
    if (enforced && element.has("range") && (automatic || limited == "true")) {
      const auto range = element.numbers("range", 2, 2);
      if (range[0] != 0 || range[1] != 0) {
        joint.lower = unit * range[0];
        joint.upper = unit * range[1];
      }
    }
    joint.effort = document_.limits(element, "actuatorfrcrange", "actuatorfrclimited");
  }

  PassiveForces read_forces(const Xml& element, double unit) {
    PassiveForces forces;
    if (element.has("stiffness") && !document_.disables("spring") &&
        !document_.disables("passive")) {
      const std::vector<double> terms = element.numbers("stiffness", 1, 3);
      forces.stiffness = terms[0];
      if (std::any_of(terms.begin() + 1, terms.end(), [](double term) { return term != 0; })) {
        model_.ignored.insert("the nonlinear terms of joint stiffness");
      }
    }
    if (forces.stiffness != 0) forces.rest = unit * element.number_or("springref", 0);
    if (!document_.disables("frictionloss") && !document_.disables("constraint")) {
      forces.friction = element.number_or("frictionloss", 0);
    }
    return checked_forces(forces, model_);
  }

  void read_options() {
    if (document_.option().has("gravity")) model_.gravity = document_.option().vec3("gravity");
    if (document_.disables("gravity")) model_.gravity = Vec3{};
    model_.parents_collide = document_.disables("filterparent");
  }

  /// Adds a joint whose frames before and after it are the body's.
  void read_joint(const Xml& element, const Pose& X_LF, Contents& contents) {
    const std::string type = element.name == "freejoint" ? "free" : element.get_or("type", "hinge");
    const Names types{"hinge", "slide", "ball", "free"};
    if (std::ranges::find(types, type) == types.end()) {
      element.fail("unknown joint type " + quote(type), suggest(type, types));
    }
    if (type == "free") {
      contents.joints.push_back({.source = element.source, .type = JointType::kFree});
      tree_.joints.push_back({element.get_or("name", ""), type, contents.link.name});
      return;
    }
    const std::string unnamed =
        fmt::format("{}_joint{}", contents.link.name, contents.joints.size());
    JointSpec joint{.name = element.get_or("name", unnamed),
                    .source = element.source,
                    .type = type == "slide" ? JointType::kSlider : JointType::kHinge,
                    .axis = X_LF.R * element.vec3_or("axis", {0, 0, 1})};
    const double unit = type == "slide" ? 1 : document_.angle_unit();
    read_range(element, unit, joint);
    joint.forces = read_forces(element, type == "ball" ? 0 : unit);
    tree_.joints.push_back({joint.name, type, contents.link.name, {joint.lower, joint.upper}});
    contents.bears_weight |=
        element.boolean_or("actuatorgravcomp", false) && joint.effort != Range::all();
    std::vector parts{joint};
    if (type == "ball") {
      joint.lower = -joint.upper;
      parts = ball_joint_parts(joint);
      model_.notes.push_back(fmt::format("ball joint {} is three hinges", quote(joint.name)));
    } else if (element.has("ref") && norm(joint.axis) > 0) {
      parts[0].reference = unit * element.number("ref");
      parts[0].X_PJ = joint.motion(-parts[0].reference);
    }
    const Pose X_LJ{{}, X_LF * element.vec3_or("pos", {})};
    parts.front().X_PJ = X_LJ * parts.front().X_PJ;
    parts.back().X_JC = inverse(X_LJ);
    contents.joints.insert(contents.joints.end(), parts.begin(), parts.end());
  }

  Inertia read_inertial(const Xml& inertial) const {
    Mat3 tensor = Mat3::diagonal(inertial.vec3_or("diaginertia", {}));
    if (inertial.has("fullinertia")) {
      const auto v = inertial.numbers("fullinertia", 6, 6);
      tensor = {{v[0], v[3], v[4]}, {v[3], v[1], v[5]}, {v[4], v[5], v[2]}};
    }
    return document_.pose(inertial) * Inertia{inertial.number_or("mass", 0), {}, tensor};
  }

  void read_body(const Placed& placed, const std::string& parent, bool borne) {
    const Xml& body = *placed.element;
    const Xml& compiler = document_.compiler();
    const std::string from_geoms = compiler.get_or("inertiafromgeom", "auto");
    Contents contents{
        .link = {.name = body.get_or("name", fmt::format("body{}", ++bodies_read_)),
                 .source = body.source},
        .weigh_geoms = from_geoms == "true" || (from_geoms == "auto" && !has_inertial(body))};
    gather(body, {}, placed.inherited, contents);
    borne = borne || contents.bears_weight;
    contents.link.mocap = body.boolean_or("mocap", false);
    contents.link.compensation = borne ? 0 : body.number_or("gravcomp", 0);
    Inertia& inertia = contents.link.inertia;
    if (inertia.mass == 0) inertia = contents.stated.value_or(Inertia{});
    inertia.mass = std::max(inertia.mass, compiler.number_or("boundmass", inertia.mass));
    const auto free = std::ranges::count(contents.joints, JointType::kFree, &JointSpec::type);
    if (free > 0 && contents.joints.size() > 1) {
      body.fail("a body with a free joint has other joints too", "remove the others");
    }
    model_.add_joints({.source = body.source,
                       .parent = parent,
                       .child = contents.link.name,
                       .X_PJ = placed.X_LF * document_.pose(body)},
                      contents.joints);
    add_link(std::move(contents), borne);
  }

  /// @param borne Whether a joint above charges gravity compensation to its limit on effort.
  void add_link(Contents contents, bool borne) {
    const std::string name = contents.link.name;
    model_.add_link(std::move(contents.link));
    for (const Placed& body : contents.bodies) {
      if (body.element->name == "attach") {
        attach_mjcf(*body.element, name, body.X_LF, document_, resources_, whole_);
      } else {
        read_body(body, name, borne);
      }
    }
  }

  /// Each named site is a frame that other models can be attached to.
  void add_sites() {
    for (const auto& [name, source, link, X_LS] : tree_.sites) {
      if (std::ranges::count(model_.links, name, &LinkSpec::name) > 0) continue;
      model_.add_frame(name, link, X_LS, source);
    }
  }

  void scale_masses() {
    const double wanted = document_.compiler().number_or("settotalmass", -1);
    double total = 0;
    for (const LinkSpec& link : model_.links) total += link.inertia.mass;
    if (wanted <= 0 || total <= 0) return;
    for (LinkSpec& link : model_.links) link.inertia = scaled(link.inertia, wanted / total);
  }

  void read_exclude(const Xml& element) {
    const auto body = [&](const char* attribute) {
      const std::string& name = element.get(attribute);
      if (std::ranges::count(model_.links, name, &LinkSpec::name) > 0) return Names{name};
      element.fail("no body is named " + quote(name), suggest(name, link_names(model_)));
    };
    model_.exclude(body("body1"), body("body2"), element.source);
  }

  const MjcfDocument& document_;
  Resources& resources_;
  MjcfModel whole_;
  Description& model_ = whole_.description;
  MjcfTree& tree_ = whole_.tree;
  MjcfGeoms geoms_;
  int bodies_read_ = 0;
};

}  // namespace

MjcfModel read_mjcf_model(const MjcfDocument& document, Resources& resources) {
  return MjcfReader(document, resources).read();
}

Description read_mjcf(Xml mujoco, Resources& resources) {
  return read_mjcf_model(MjcfDocument(std::move(mujoco), resources), resources).description;
}

}  // namespace dexplan
