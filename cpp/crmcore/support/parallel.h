// Threads that live for one call, and interruption.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>

namespace crmcore {

// While one of these is alive, checkpoint() on the same thread calls `poll` about ten times a
// second. `poll` interrupts the work by throwing.
class InterruptScope {
 public:
  explicit InterruptScope(std::function<void()> poll);
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();

  void poll_if_due();

 private:
  std::function<void()> poll_;
  std::chrono::steady_clock::time_point due_;
  InterruptScope* outer_;
};

// Throws if the work was interrupted, or if another thread of the enclosing loop has failed.
void checkpoint();

// How many of `threads` pay for themselves on about `operations` machine operations.
std::size_t useful_threads(std::size_t threads, double operations);

// Calls body(task, worker) for every task below `tasks`, with worker < max(threads, 1). Which
// worker gets a task varies, so a result may depend on the task alone. The first exception stops
// the loop and is rethrown. All threads are joined on return, which makes fork() safe.
void parallel_for(std::size_t tasks, std::size_t threads,
                  const std::function<void(std::size_t, std::size_t)>& body);

}  // namespace crmcore
