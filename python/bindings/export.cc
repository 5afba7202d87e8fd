#include "dexplan/export.h"

#include "bindings.h"

namespace dexplan::python {
namespace {

/// A frame of its own keeps the page's scripts and styles apart from the notebook's.
nb::str notebook_frame(const std::string& page) {
  return nb::str(R"(<iframe srcdoc="{}" sandbox="allow-scripts allow-downloads" )"
                 R"(allow="fullscreen" style="width:100%;height:560px;border:0"></iframe>)")
      .format(nb::module_::import_("html").attr("escape")(page));
}

std::string plan_page(PlanInScene& plan) {
  const Scene& scene = plan.load_origin();
  std::string page;
  run_until_signal([&] { page = to_html(scene, plan); });
  return page;
}

std::string scene_page(const Scene& scene) {
  std::string page;
  run_until_signal([&] { page = to_html(scene); });
  return page;
}

std::vector<std::filesystem::path> export_to(PlanInScene& plan, const std::filesystem::path& path,
                                             double rate) {
  const Scene& scene = plan.load_origin();
  std::vector<std::filesystem::path> written;
  run_until_signal([&] { written = export_plan(scene, plan, path, {.rate = rate}); });
  return written;
}

}  // namespace

void bind_export(nb::class_<Scene>& scene, nb::class_<PlanInScene>& plan) {
  scene
      .def("to_html", &scene_page,
           "A web page that shows the start and the goal. It needs no network.")
      .def("_repr_html_", [](const Scene& self) { return notebook_frame(scene_page(self)); });
  plan.def("to_html", &plan_page, "A web page that plays the plan. It needs no network.")
      .def("_repr_html_", [](PlanInScene& self) { return notebook_frame(plan_page(self)); })
      .def("export", &export_to, "path"_a, nb::kw_only(), "rate"_a = ExportOptions().rate,
           R"(Write the plan in the format that the path's extension names.

Args:
    path: Ends in .csv; .glb or .gltf (animated glTF); .yaml or .yml (a ROS 2
        JointTrajectory for each robot); or .html (the viewer's page).
    rate: [Hz] Samples a second. 0 gives CSV 100, and the others the plan's own knots.

Returns:
    The files written.)");
}

}  // namespace dexplan::python
