#include "deadline.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cstdlib>
#include <future>

#include "base/budget.h"
#include "command.h"

namespace dexplan::cli {

Deadline::Deadline(double seconds, ProgressLine& line, bool json)
    : limit_(seconds), line_(&line), json_(json) {
  if (!(seconds > 0)) {
    throw InputError({}, fmt::format("the time limit is {}", seconds),
                     "give a number of seconds above 0");
  }
}

Scene Deadline::load(const std::string& name, const std::function<Scene()>& read) {
  constexpr std::chrono::milliseconds kPatience{100};
  // On a thread of its own, since a read from a pipe or a call into Qhull cannot heed the budget.
  // Where no thread can be started, get() does the work.
  std::future<Scene> loading = std::async(std::launch::async | std::launch::deferred, [&] {
    Budget budget(seconds_left(), [] { return !is_stop_requested(); });
    const Budget::Scope scope(&budget);
    return read();
  });
  for (bool over = false; loading.wait_for(kPatience) == std::future_status::timeout;) {
    if (over) give_up(name);
    over = !line_->show(fmt::format("{:.1f} s  loading", elapsed())) || has_passed();
  }
  line_->clear();
  if (is_stop_requested()) give_up(name);
  try {
    return loading.get();
  } catch (const Stopped&) {
    give_up(name);
  }
}

double Deadline::seconds_left() const {
  constexpr double kInstant = 1e-9;  // [s]
  return std::max(limit_ - elapsed(), kInstant);
}

double Deadline::elapsed() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - begun_).count();
}

void Deadline::give_up(const std::string& name) const {
  const bool late = !is_stop_requested();
  const std::string cause =
      fmt::format("{} while it was loading, after {:.2f} s, so nothing was written",
                  late ? "the time limit ran out" : "it was interrupted", elapsed());
  line_->clear();
  fmt::print(stderr, "error: {}: {}\n{}", name, cause, late ? "  fix: raise --time-limit\n" : "");
  if (json_) {
    print_json({{"status", to_string(late ? PlanStatus::kTimeLimit : PlanStatus::kInterrupted)},
                {"seconds", elapsed()},
                {"diagnosis", cause}});
  }
  std::fflush(stdout);
  std::_Exit(kFailed);  // The loading thread may still be at work.
}

}  // namespace dexplan::cli
