#include "crmcore/support/parallel.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace crmcore {
namespace {

constexpr std::chrono::milliseconds kPollInterval{100};
// Starting and joining a thread costs about as much as this many operations.
constexpr double kOperationsPerThread = 3e5;

struct Abandoned : std::exception {};

struct Loop {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::mutex mutex;
  std::condition_variable finished;
  std::size_t helpers_done = 0;
  std::exception_ptr error;

  template <class Action>
  void guard(Action action) {
    try {
      action();
    } catch (...) {
      const std::scoped_lock lock(mutex);
      if (!error) error = std::current_exception();
      failed = true;
    }
  }
};

thread_local InterruptScope* current_scope = nullptr;
thread_local const Loop* current_loop = nullptr;

}  // namespace

InterruptScope::InterruptScope(std::function<void()> poll)
    : poll_(std::move(poll)),
      due_(std::chrono::steady_clock::now() + kPollInterval),
      outer_(std::exchange(current_scope, this)) {}

InterruptScope::~InterruptScope() { current_scope = outer_; }

void InterruptScope::poll_if_due() {
  const auto now = std::chrono::steady_clock::now();
  if (now < due_) return;
  due_ = now + kPollInterval;
  poll_();
}

void checkpoint() {
  if (current_loop != nullptr && current_loop->failed) throw Abandoned();
  if (current_scope != nullptr) current_scope->poll_if_due();
}

std::size_t useful_threads(std::size_t threads, double operations) {
  const double worthwhile =
      std::min(operations / kOperationsPerThread, static_cast<double>(threads));
  return worthwhile < 2 ? 1 : static_cast<std::size_t>(worthwhile);
}

void parallel_for(std::size_t tasks, std::size_t threads,
                  const std::function<void(std::size_t, std::size_t)>& body) {
  threads = std::min(threads, tasks);
  if (threads <= 1) {
    for (std::size_t task = 0; task < tasks; ++task) {
      checkpoint();
      body(task, 0);
    }
    return;
  }

  Loop loop;
  const auto work = [&](std::size_t worker) {
    const Loop* outer = std::exchange(current_loop, &loop);
    loop.guard([&] {
      for (std::size_t task = loop.next++; task < tasks; task = loop.next++) {
        checkpoint();
        body(task, worker);
      }
    });
    current_loop = outer;
  };

  std::vector<std::thread> helpers;
  helpers.reserve(threads - 1);
  loop.guard([&] {
    for (std::size_t worker = 1; worker < threads; ++worker) {
      try {
        helpers.emplace_back([&, worker] {
          work(worker);
          const std::scoped_lock lock(loop.mutex);
          ++loop.helpers_done;
          loop.finished.notify_one();
        });
      } catch (const std::system_error&) {
        return;  // The system grants no more threads; those we have do all the tasks.
      }
    }
  });
  work(0);

  // Only this thread can see an interrupt, so it keeps polling while it waits.
  const auto all_done = [&] {
    std::unique_lock lock(loop.mutex);
    return loop.finished.wait_for(lock, kPollInterval,
                                  [&] { return loop.helpers_done == helpers.size(); });
  };
  while (!all_done()) {
    if (!loop.failed) loop.guard(checkpoint);
  }
  for (auto& helper : helpers) helper.join();
  if (loop.error) std::rethrow_exception(loop.error);
}

}  // namespace crmcore
