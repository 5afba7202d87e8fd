#include "deadline.h"

#include <fmt/core.h>

#include <algorithm>

namespace dexplan::cli {

Deadline::Deadline(double seconds, ProgressLine& line)
    : limit_(seconds), line_(&line), budget_(seconds, [this] {
        return line_->show(fmt::format("{:.1f} s  loading", budget_.elapsed()));
      }) {
  if (!(seconds > 0)) {
    throw InputError({}, fmt::format("the time limit is {}", seconds),
                     "give a number of seconds above 0");
  }
}

Scene Deadline::load(const std::string& name, const std::function<Scene()>& read) {
  try {
    const Budget::Scope scope(&budget_);
    Scene scene = read();
    line_->clear();
    return scene;
  } catch (const Stopped& stop) {
    const bool late = budget_.state() == Budget::State::kTimeLimit;
    throw StoppedLoading(
        fmt::format("{}: {} while it was loading, after {:.2f} s, so nothing was written{}", name,
                    stop.what(), budget_.elapsed(), late ? "\n  fix: raise --time-limit" : ""),
        late ? PlanStatus::kTimeLimit : PlanStatus::kInterrupted, budget_.elapsed());
  }
}

double Deadline::seconds_left() const {
  constexpr double kInstant = 1e-9;  // [s]
  return std::max(limit_ - budget_.elapsed(), kInstant);
}

}  // namespace dexplan::cli
