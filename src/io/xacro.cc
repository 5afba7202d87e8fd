#include "io/xacro.h"

#include <fmt/core.h>

namespace dexplan {
namespace {

void refuse_xacro(const Xml& element) {
  if (element.name.starts_with("xacro:")) {
    element.fail(fmt::format("<{}> is Xacro, a macro language", element.name), kXacroFix);
  }
  for (const Xml& child : element.children) refuse_xacro(child);
}

}  // namespace

Xml expand_xacro(Xml root) {
  refuse_xacro(root);
  return root;
}

}  // namespace dexplan
