#include "gil.h"

#include <unistd.h>

#include <limits>
#include <optional>

#include "base/budget.h"

namespace dexplan::python {
namespace {

bool interpreter_is_exiting() {
#if PY_VERSION_HEX >= 0x030D0000
  return Py_IsFinalizing() != 0;
#else
  return _Py_IsFinalizing() != 0;
#endif
}

[[noreturn]] void sleep_for_good() {
  for (;;) ::pause();
}

/// Not inlined, since unwinding need not run the destructors within a noexcept caller.
template <class Call>
[[gnu::noinline]] void return_or_sleep(const Call& call) {
  struct Guard {
    bool returned = false;
    ~Guard() {
      if (!returned) sleep_for_good();
    }
  } guard;
  call();
  guard.returned = true;
}

}  // namespace

GilReleased::~GilReleased() {
  return_or_sleep([this] { PyEval_RestoreThread(state_); });
}

GilHeld::GilHeld() : held_(!interpreter_is_exiting()) {
  if (held_) return_or_sleep([this] { state_ = PyGILState_Ensure(); });
}

GilHeld::~GilHeld() {
  if (!held_) return;
  // Then the Python code that ran under this guard lost the GIL, and the thread is being ended.
  if (interpreter_is_exiting()) sleep_for_good();
  PyGILState_Release(state_);
}

namespace {

double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

thread_local double thread_deadline = std::numeric_limits<double>::infinity();

}  // namespace

void set_deadline(double seconds) { thread_deadline = steady_seconds() + seconds; }

void run_until_signal(const std::function<void()>& work) {
  std::optional<nanobind::python_error> raised;
  Budget budget(thread_deadline - steady_seconds(), [&] {
    const GilHeld held;
    if (held && PyErr_CheckSignals() != 0) raised.emplace();
    return !raised;
  });
  try {
    const GilReleased released;
    const Budget::Scope scope(&budget);
    work();
  } catch (...) {
    if (!raised) throw;
  }
  if (raised) throw std::move(*raised);
}

}  // namespace dexplan::python
