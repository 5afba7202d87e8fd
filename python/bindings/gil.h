// Letting go of the GIL and taking it again, also on a daemon thread while the interpreter exits.
//
// Python before 3.14 ends such a thread by unwinding its stack, which aborts the process at the
// first destructor or handler in the way. These guards put the thread to sleep for good instead.
#pragma once

#include <nanobind/nanobind.h>

#include <functional>

namespace dexplan::python {

class GilReleased {
 public:
  GilReleased() : state_(PyEval_SaveThread()) {}
  GilReleased(const GilReleased&) = delete;
  GilReleased& operator=(const GilReleased&) = delete;
  ~GilReleased();

 private:
  PyThreadState* state_;
};

/// For any thread. It is false, and holds nothing, once the interpreter has begun to exit.
class GilHeld {
 public:
  GilHeld();
  GilHeld(const GilHeld&) = delete;
  GilHeld& operator=(const GilHeld&) = delete;
  ~GilHeld();

  explicit operator bool() const { return held_; }

 private:
  bool held_;
  PyGILState_STATE state_{};
};

/// Runs work that heeds a Budget, such as loading, without the GIL. Ctrl-C ends it, and so does
/// this thread's deadline.
void run_until_signal(const std::function<void()>& work);

/// Puts that deadline so many seconds from now, which may be infinite.
void set_deadline(double seconds);

}  // namespace dexplan::python
