// The sections of an MJCF file that refer to its bodies and joints, and so are read after them.
#pragma once

#include "io/formats/mjcf_document.h"

namespace dexplan {

/// What they need to know of the tree of bodies, beyond its description.
struct MjcfTree {
  struct Joint {
    std::string name;
    std::string type;  ///< hinge, slide, ball or free.
    std::string link;
    Range range = Range::all();
  };
  struct Site {
    std::string name;
    Source source;
    std::string link;
    Pose X_LS;
  };

  std::vector<Joint> joints;  ///< In the order of MuJoCo's qpos.
  std::vector<Site> sites;    ///< Those with names.
};

struct MjcfModel {
  Description description;
  MjcfTree tree;
};

MjcfModel read_mjcf_model(const MjcfDocument& document, Resources& resources);

/// Adds what an <attach> names to a model, in frame F of one of its links.
void attach_mjcf(const Xml& attach, const std::string& link, const Pose& X_LF,
                 const MjcfDocument& document, Resources& resources, MjcfModel& model);

/// The tendons and equalities.
void read_mjcf_couplings(const MjcfDocument& document, const MjcfTree& tree, Description& model);
/// After the tendons.
void read_mjcf_actuators(const MjcfDocument& document, const MjcfTree& tree, Description& model);
void read_mjcf_keyframes(const MjcfDocument& document, const MjcfTree& tree, Description& model);

}  // namespace dexplan
