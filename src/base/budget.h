#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <stdexcept>
#include <thread>

namespace dexplan {

/// The time that a piece of work may take, and the user's wish to stop it. Any thread may ask.
class Budget {
 public:
  /// Returns whether to go on.
  using Poll = std::function<bool()>;

  enum class State { kOpen, kTimeLimit, kInterrupted };

  /// `poll` is called about 20 times a second, and only on the thread that makes the budget.
  explicit Budget(double seconds, Poll poll = {}) : limit_(seconds), poll_(std::move(poll)) {}

  /// [s] Since it was made.
  double elapsed() const;
  /// Looks at the clock, and perhaps calls `poll`, whose exceptions pass through.
  bool is_spent();
  /// As is_spent() last found it.
  State state() const { return state_; }

  /// Makes a budget the one that out_of_time() asks on this thread, for as long as it lives.
  class Scope {
   public:
    /// Null lifts the budget, for work that must be finished.
    explicit Scope(Budget* budget);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Budget* outer_;
  };

  /// That of this thread's innermost Scope, or null.
  static Budget* current();

 private:
  const std::chrono::steady_clock::time_point begun_ = std::chrono::steady_clock::now();
  const std::thread::id owner_ = std::this_thread::get_id();
  const double limit_;
  const Poll poll_;
  double next_poll_ = 0;
  std::atomic<State> state_ = State::kOpen;
};

/// Whether this thread's budget is spent. Long loops ask, and give up with what they have.
inline bool out_of_time() { return Budget::current() != nullptr && Budget::current()->is_spent(); }

/// Ends work that has no use until it is whole, such as loading.
class Stopped : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// @throws Stopped if out_of_time().
void check_budget();

}  // namespace dexplan
