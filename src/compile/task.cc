#include "compile/task.h"

#include <fmt/core.h>

#include <algorithm>

#include "compile/defaults.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

/// Refuses a name that is not one of a model's joints.
void check_names(const PoseSpec& pose, const Entry& entry, bool is_start) {
  Names known = joint_names(entry.description);
  if (entry.free) known.insert(known.begin(), {"x", "y", "z"});
  const auto refuse = [&](const std::string& name, const Source& source, const std::string& fix) {
    throw InputError(
        source, fmt::format("model {} has no joint named {}", quote(entry.spec->name), quote(name)),
        fix);
  };
  const char* no_pose =
      "only a free base has a pose here: give the model `base: free`, or place it with 'pose'";
  if (pose.position && !entry.free) refuse("position", pose.position->source, no_pose);
  if (pose.rotation && !entry.free) refuse("rotation", pose.rotation->source, no_pose);
  for (const auto& [name, value, source] : pose.joints) {
    if (std::ranges::count(known, name) > 0 || (is_start && entry.locked.contains(name))) continue;
    if (entry.locked.contains(name)) {
      throw InputError(source, fmt::format("joint {} is locked", quote(name)), "remove it here");
    }
    if (entry.free) known.insert(known.end(), {"position", "rpy", "rpy_deg", "quaternion_wxyz"});
    refuse(name, source, suggest(name, known));
  }
}

/// Where a keyframe puts an entry's free base.
std::optional<Pose> keyframe_pose(const Entry& entry, const PoseSpec& pose) {
  const Description& model = entry.description;
  const Keyframe* keyframe = named_keyframe(model, pose);
  if (keyframe == nullptr) return std::nullopt;
  const auto found = keyframe->free_links.find(model.links[walk_tree(model).front().child].name);
  return found == keyframe->free_links.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> free_position(const Entry& entry, const PoseSpec& pose, int axis) {
  const std::string name(1, "xyz"[axis]);
  const auto own = std::ranges::find(pose.joints, name, &ForJoint<double>::joint);
  if (own != pose.joints.end() && pose.position) {
    throw InputError(own->source, "'position' gives this coordinate too", "keep one of the two");
  }
  if (own == pose.joints.end() && !pose.position) {
    const std::optional<Pose> X_WB = keyframe_pose(entry, pose);
    return X_WB ? std::optional(X_WB->p[axis]) : std::nullopt;
  }
  const double value = pose.position ? pose.position->value[axis] : own->value;
  check_limits(value, entry.spec->name + "." + name, -kInfinity, kInfinity,
               pose.position ? pose.position->source : own->source);
  return value;
}

}  // namespace

std::string workspace_key(const Model& model, int v) {
  const Dof& dof = model.dofs[v];
  if (dof.type == DofType::kFreeRotation) {
    return std::array{"roll", "pitch", "yaw"}[v - model.bodies[dof.body].iv - 3];
  }
  return model.displacements[v].substr(model.instances[dof.instance].name.size() + 1);
}

std::vector<bool> set_coordinates(const Model& model, std::span<const Entry> entries,
                                  std::span<const PoseSpec> poses, bool is_start,
                                  std::vector<double>& q) {
  for (std::size_t i = 0; i < entries.size(); ++i) check_names(poses[i], entries[i], is_start);
  std::vector<bool> named(model.nv());
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    const Entry& entry = entries[dof.instance];
    const PoseSpec& pose = poses[dof.instance];
    if (dof.type == DofType::kFreeRotation) {
      const std::optional<Pose> X_WB = keyframe_pose(entry, pose);
      named[v] = pose.rotation || X_WB;
      if (named[v])
        set_quaternion(q, dof.iq, pose.rotation ? pose.rotation->value : to_quaternion(X_WB->R));
      continue;
    }
    const Description& file = entry.description;
    const std::optional<double> value =
        dof.type == DofType::kFreeTranslation
            ? free_position(entry, pose, v - model.bodies[dof.body].iv)
            : given_position(
                  file, *std::ranges::find(file.joints, workspace_key(model, v), &JointSpec::name),
                  pose, entry.spec->name);
    named[v] = value.has_value();
    q[dof.iq] = value.value_or(q[dof.iq]);
  }
  return named;
}

std::vector<PoseSpec> start_poses(std::span<const Entry> entries) {
  std::vector<PoseSpec> poses;
  for (const Entry& entry : entries) poses.push_back(entry.spec->start);
  return poses;
}

Places places_in(std::span<const PoseSpec> poses, std::span<const Entry> entries) {
  Places places;
  for (std::size_t i = 0; i < entries.size(); ++i)
    places.push_back(poses[i].source.value_or(entries[i].spec->source));
  return places;
}

std::vector<double> make_start(const Model& model, std::span<const Entry> entries) {
  std::vector<double> q(model.nq());
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    const Entry& entry = entries[dof.instance];
    if (dof.type == DofType::kFreeRotation) {
      set_quaternion(q, dof.iq, to_quaternion(entry.X_AM.R));
    } else if (dof.type == DofType::kFreeTranslation) {
      q[dof.iq] = entry.X_AM.p[dof.iq - model.bodies[dof.body].iq];
    } else {
      const auto joint =
          std::ranges::find(entry.description.joints, workspace_key(model, v), &JointSpec::name);
      const Range range = v < model.nv_objects() ? Range{dof.lower, dof.upper}
                                                 : model.reach(v - model.nv_objects());
      q[dof.iq] = range.clamp(entry.spec->in_world ? joint->reference : 0);
    }
  }
  set_coordinates(model, entries, start_poses(entries), true, q);
  return q;
}

std::map<int, Range> given_workspace(const Model& model, std::span<const Entry> entries) {
  std::map<int, Range> ranges;
  for (int i = 0; i < std::ssize(entries); ++i) {
    for (const auto& [name, range, source] : entries[i].spec->workspace) {
      Names known;
      for (int v = 0; v < model.nv_objects(); ++v) {
        if (model.dofs[v].instance == i && known.emplace_back(workspace_key(model, v)) == name)
          ranges[v] = range;
      }
      if (std::ranges::count(known, name) > 0) continue;
      throw InputError(
          source, fmt::format("unknown key {} in {}", quote(name), quote(entries[i].spec->name)),
          suggest(name, known));
    }
  }
  return ranges;
}

void complete_workspace(const Model& model, const std::map<int, Range>& given, Task& task) {
  task.workspace = default_workspace(model, task);
  for (const auto& [v, range] : given) task.workspace[v] = range;
}

}  // namespace dexplan
