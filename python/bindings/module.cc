#include "bindings.h"
#include "simulator.h"

namespace dexplan::python {
namespace {

/// A message may quote bytes of the user's file, which need not be UTF-8.
nb::object lenient_text(const std::string& text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

void translate_input_error(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    const nb::object type = nb::module_::import_("dexplan._errors").attr("InputError");
    const nb::object raised = type(lenient_text(error.cause()), lenient_text(error.fix()),
                                   lenient_text(error.source().file), error.source().line);
    PyErr_SetObject(type.ptr(), raised.ptr());
  }
}

}  // namespace

NB_MODULE(_core, module) {
  module.doc() = "The compiled part of dexplan. Import its names from dexplan itself.";
  module.attr("version") = DEXPLAN_VERSION;
  // Objects that outlive the interpreter, as in a notebook's last traceback, are no fault.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate_input_error);

  auto scene = bind_scene(module);
  auto simulator = bind_simulator(module);
  bind_derivatives(module, simulator);
  auto plan = bind_plan(module);
  bind_roadmap(module);
  bind_planner(module);
  bind_controller(module);
  bind_policy(module);
  bind_twin(module);
  bind_export(scene, plan);
  bind_dataset(module);
  bind_optimizer(module);
  bind_paper_rrt(module);

#ifdef DEXPLAN_TEST_HOOKS
  nb::module_ testing = module.def_submodule("_testing");
  bind_model_testing(testing);
  bind_solver_testing(testing);
  bind_search_testing(testing);
#endif
}

}  // namespace dexplan::python
