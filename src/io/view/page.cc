// Fills in viewer/page.html.
#include <map>

#include "base/embedded.h"
#include "dexplan/export.h"
#include "io/view/data.h"
#include "trajectory/align.h"

namespace dexplan {

// From cmake/Viewer.cmake, which lists the scripts in the order that they must run.
std::span<const EmbeddedFile> viewer_files();
std::span<const EmbeddedFile> three_files();

namespace {

std::string files_ending(std::span<const EmbeddedFile> files, std::string_view ending) {
  std::string text;
  for (const EmbeddedFile& file : files) {
    if (file.name.ends_with(ending)) text.append(file.bytes) += '\n';
  }
  return text;
}

/// JSON has '<' only within strings. Without it, no name can end the script element.
std::string without_markup(std::string_view source) {
  std::string text;
  for (const char c : source) {
    if (c == '<') {
      text += "\\u003c";
    } else {
      text += c;
    }
  }
  return text;
}

/// Replaces each {{name}} in one pass, so that nothing put in is searched again.
std::string fill_page(const std::string& data) {
  const std::map<std::string, std::string> values = {
      {"style", files_ending(viewer_files(), ".css")},
      {"scripts", files_ending(viewer_files(), ".js")},
      {"three_licence", files_ending(viewer_files(), "three-licence.txt")},
      {"three", files_ending(three_files(), ".js")},
      {"data", without_markup(data)}};
  const std::string form = files_ending(viewer_files(), ".html");
  std::string page;
  std::size_t done = 0;
  for (std::size_t open = form.find("{{"); open != std::string::npos;
       open = form.find("{{", done)) {
    const std::size_t close = form.find("}}", open);
    page.append(form, done, open - done);
    page += values.at(form.substr(open + 2, close - open - 2));
    done = close + 2;
  }
  return page.append(form, done);
}

}  // namespace

std::string to_html(const Scene& scene) { return fill_page(page_data(scene, nullptr, nullptr)); }

std::string to_html(const Scene& scene, const Plan& plan) {
  return fill_page(page_data(scene_for(scene, plan), &plan, nullptr));
}

std::string to_html(const Scene& scene, const Plan& plan, const Plan& replay) {
  return fill_page(page_data(scene_for(scene, plan), &plan, &replay));
}

}  // namespace dexplan
