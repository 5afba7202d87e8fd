#include "base/budget.h"

#include <utility>

namespace dexplan {
namespace {

thread_local Budget* current_budget = nullptr;

}  // namespace

double Budget::elapsed() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - begun_).count();
}

bool Budget::is_spent() {
  constexpr double kPollEvery = 0.05;  // [s]
  if (state_ != State::kOpen) return true;
  const double now = elapsed();
  if (now >= limit_) state_ = State::kTimeLimit;
  if (poll_ && std::this_thread::get_id() == owner_ && now >= next_poll_) {
    next_poll_ = now + kPollEvery;
    const Scope unlimited(nullptr);  // The callback may itself load or plan.
    if (!poll_()) state_ = State::kInterrupted;
  }
  return state_ != State::kOpen;
}

Budget::Scope::Scope(Budget* budget) : outer_(std::exchange(current_budget, budget)) {}
Budget::Scope::~Scope() { current_budget = outer_; }
Budget* Budget::current() { return current_budget; }

void check_budget() {
  if (!out_of_time()) return;
  throw Stopped(Budget::current()->state() == Budget::State::kTimeLimit ? "the time limit ran out"
                                                                        : "it was interrupted");
}

}  // namespace dexplan
