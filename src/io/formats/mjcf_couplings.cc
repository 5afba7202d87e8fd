// MJCF's equalities and fixed tendons.
#include <fmt/core.h>

#include <algorithm>

#include "geometry/rotation.h"
#include "io/formats/mjcf_sections.h"

namespace dexplan {
namespace {

class Couplings {
 public:
  Couplings(const MjcfDocument& document, const MjcfTree& tree, Description& model)
      : document_(document), tree_(tree), model_(model) {
    for (JointSpec& joint : model.joints) {
      if (joint.has_axis()) joints_[joint.name] = &joint;
    }
    for (std::size_t t = 0; t < model.tendons.size(); ++t) tendon_index_[model.tendons[t].name] = t;
  }

  void read() {
    for (const Xml* element : document_.section("tendon")) read_tendon(*element);
    if (document_.disables("equality") || document_.disables("constraint")) return;
    for (const Xml* element : document_.section("equality")) {
      read_equality(document_.with_defaults(*element, "main", "equality"));
    }
  }

 private:
  JointSpec& joint(const Xml& element, const char* attribute) const {
    const std::string& name = element.get(attribute);
    if (joints_.contains(name)) return *joints_.at(name);
    element.fail(fmt::format("'{}' of <{}> is {}, but no hinge or slider has that name", attribute,
                             element.name, quote(name)),
                 suggest(name, joint_names(model_)));
  }

  void read_tendon(const Xml& element) {
    if (element.name != "fixed") {
      model_.ignored.insert("spatial tendons");
      return;
    }
    const Xml merged = document_.with_defaults(element);
    TendonSpec tendon{.name = element.get_or("name", ""), .source = element.source};
    for (const Xml* term : element.all("joint")) {
      if (term->number("coef") == 0) continue;
      tendon.terms.push_back({joint(*term, "joint").name, term->number("coef")});
    }
    tendon.range = document_.limits(merged, "range", "limited");
    if (tendon.terms.empty()) return;
    tendon_index_[tendon.name] = model_.tendons.size();
    model_.tendons.push_back(std::move(tendon));
  }

  /// Makes follower - its reference a polynomial c in leader - its reference.
  static void follow(JointSpec& follower, JointSpec& leader, std::vector<double> c,
                     const Xml& element) {
    while (c.size() > 2 && c.back() == 0) c.pop_back();
    const bool taken = follower.mimic && follower.mimic->leader != leader.name;
    if (taken && !leader.mimic && c.size() == 2 && c[1] != 0) {
      follow(leader, follower, {-c[0] / c[1], 1 / c[1]}, element);
      return;
    }
    if (follower.mimic) {
      element.fail(fmt::format("joint {} already follows {}", quote(follower.name),
                               quote(follower.mimic->leader)),
                   "give each joint one leader: joint1 follows joint2");
    }
    follower.mimic = {leader.name,
                      {c[1],
                       follower.reference + c[0] - c[1] * leader.reference,
                       c.size() > 2 ? leader.reference : 0,
                       {c.begin() + 2, c.end()}},
                      element.source};
  }

  /// Adds a tendon's terms, times a factor, to a sum.
  void add_terms(const Xml& element, const char* attribute, double factor,
                 std::vector<LengthTerm>& sum) const {
    const std::string& name = element.get(attribute);
    if (!tendon_index_.contains(name)) {
      element.fail(fmt::format("this equality holds {}, which is no fixed tendon", quote(name)),
                   "equalities on spatial tendons are not read: couple the joints instead");
    }
    for (const auto& [joint, coefficient] : model_.tendons[tendon_index_.at(name)].terms) {
      auto term = std::ranges::find(sum, joint, &LengthTerm::joint);
      if (term == sum.end()) term = sum.insert(term, {joint, 0});
      term->coefficient += factor * coefficient;
    }
  }

  void read_tendon_equality(const Xml& element, const std::vector<double>& c) const {
    std::vector<LengthTerm> sum;
    add_terms(element, "tendon1", 1, sum);
    if (element.has("tendon2")) add_terms(element, "tendon2", -c[1], sum);
    std::erase_if(sum, [](const LengthTerm& term) { return term.coefficient == 0; });
    const bool curved = element.has("tendon2") && (c[2] != 0 || c[3] != 0 || c[4] != 0);
    if (curved || sum.empty() || sum.size() > 2) {
      element.fail("this equality is not read, as it is no linear relation between two joints",
                   "write it as <joint> equalities, or remove it and lock the joints");
    }
    const auto& [name, b] = sum.back();
    JointSpec& last = *joints_.at(name);
    if (sum.size() == 1) {
      last.lower = last.upper = last.reference + c[0] / b;
    } else {
      follow(last, *joints_.at(sum[0].joint), {c[0] / b, -sum[0].coefficient / b}, element);
    }
  }

  const MjcfTree::Site& site(const Xml& element, const char* attribute) const {
    const std::string& name = element.get(attribute);
    Names known;
    for (const MjcfTree::Site& site : tree_.sites) {
      if (known.emplace_back(site.name) == name) return site;
    }
    element.fail("no site is named " + quote(name), suggest(name, known));
  }

  /// In the pose in which the file draws the model.
  Pose drawn_pose(const std::string& body, const Xml& element) {
    if (X_WL_.empty()) X_WL_ = link_poses(model_, reference_positions(model_));
    const auto found = std::ranges::find(model_.links, body, &LinkSpec::name);
    if (found != model_.links.end()) return X_WL_[found - model_.links.begin()];
    element.fail("no body is named " + quote(body), suggest(body, link_names(model_)));
  }

  void read_loop(const Xml& element) {
    const bool weld = element.name == "weld";
    const bool rigid = weld && element.number_or("torquescale", 1) != 0;
    LoopSpec& loop = model_.loops.emplace_back();
    loop.kind = rigid ? LoopSpec::Kind::kWeld : LoopSpec::Kind::kBall;
    loop.source = element.source;
    if (element.has("site1") || element.has("site2")) {
      const MjcfTree::Site& a = site(element, "site1");
      const MjcfTree::Site& b = site(element, "site2");
      loop = {loop.kind, loop.source, a.link, b.link, a.X_LS, b.X_LS};
      return;
    }
    loop.link_a = element.get("body1");
    loop.link_b = element.get_or("body2", "world");
    const Pose X_AB = inverse(drawn_pose(loop.link_a, element)) * drawn_pose(loop.link_b, element);
    if (!weld) {
      loop.X_AF.p = element.vec3("anchor");
      loop.X_BF = inverse(X_AB) * loop.X_AF;
      return;
    }
    loop.X_BF.p = element.vec3_or("anchor", {});
    loop.X_AF = X_AB * loop.X_BF;
    if (!element.has("relpose")) return;
    const auto v = element.numbers("relpose", 7, 7);
    const Quaternion turn{v[3], {v[4], v[5], v[6]}};
    if (std::abs(turn.w) + norm(turn.v) > 1e-12) loop.X_AF = {to_matrix(turn), {v[0], v[1], v[2]}};
  }

  void read_equality(const Xml& element) {
    if (!element.boolean_or("active", true)) {
      model_.ignored.insert("inactive equalities");
      return;
    }
    if (element.name.starts_with("flex")) refuse_soft_body(element);
    std::vector<double> c{0, 1, 0, 0, 0};
    if (element.has("polycoef")) std::ranges::copy(element.numbers("polycoef", 1, 5), c.begin());
    if (element.name == "connect" || element.name == "weld") {
      read_loop(element);
    } else if (element.name == "tendon") {
      read_tendon_equality(element, c);
    } else if (element.name != "joint") {
      element.fail(fmt::format("<{}> equalities are not read", element.name),
                   suggest(element.name, {"connect", "weld", "joint", "tendon"}));
    } else if (element.has("joint2")) {
      follow(joint(element, "joint1"), joint(element, "joint2"), c, element);
    } else {
      JointSpec& held = joint(element, "joint1");
      held.lower = held.upper = held.reference + c[0];
    }
  }

  const MjcfDocument& document_;
  const MjcfTree& tree_;
  Description& model_;
  std::vector<Pose> X_WL_;
  std::map<std::string, JointSpec*> joints_;
  std::map<std::string, std::size_t> tendon_index_;
};

}  // namespace

void read_mjcf_couplings(const MjcfDocument& document, const MjcfTree& tree, Description& model) {
  Couplings(document, tree, model).read();
}

}  // namespace dexplan
