#include "compiler/support/parallel.h"

#include "compiler/support/stack.h"
#include "runtime/io/cgroup.h"

#include <pthread.h>
#include <sched.h>

#include <atomic>
#include <cmath>
#include <future>
#include <system_error>
#include <thread>

namespace moa {
namespace {

/// Address space only: pages are backed as they are touched.
constexpr std::size_t largeStackBytes = std::size_t{1} << 30U;

thread_local bool onLargeStack = false;

/// False if the system refuses the thread. std::thread cannot be given a stack size.
bool runInThread(std::size_t bytes, const std::function<void()> &work) {
  std::packaged_task<void()> task(work);
  const auto run = [](void *given) -> void * {
    (*static_cast<decltype(&task)>(given))();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, bytes);
  pthread_t thread{};
  const bool started = pthread_create(&thread, &attributes, run, &task) == 0;
  pthread_attr_destroy(&attributes);
  if (started) {
    pthread_join(thread, nullptr);
    task.get_future().get();
  }
  return started;
}

/// Does nothing, and returns false, if the system has no room for another large stack.
bool tryOnLargeStack(const std::function<void()> &work) {
  return runInThread(largeStackBytes, [&] {
    onLargeStack = true;
    work();
  });
}

} // namespace

void runOnStack(std::size_t bytes, const std::function<void()> &work) {
  if (!runInThread(bytes, work)) {
    work();
  }
}

void runOnLargeStack(const std::function<void()> &work) {
  // Where the system refuses a thread, the caller's stack serves all but extreme specs.
  if (onLargeStack || !tryOnLargeStack(work)) {
    work();
  }
}

int usableProcessors() {
  cpu_set_t allowed;
  double count = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : static_cast<int>(std::thread::hardware_concurrency());
  for (const std::filesystem::path &folder : runtime::cgroup::foldersOf("cpu")) {
    // No quota is `max` in version 2, and -1 in version 1.
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
      std::ifstream(folder / "cpu.cfs_quota_us") >> quota;
      std::ifstream(folder / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) {
      count = std::min(count, std::ceil(quota / period));
    }
  }
  return std::max(static_cast<int>(count), 1);
}

void runInParallel(std::size_t count, const std::function<void(std::size_t)> &work) {
  // A build runs many of us at once, and each stack takes address space.
  constexpr std::size_t mostThreads = 8;
  const std::size_t threads =
      count < 2 ? 1 : std::min({count, mostThreads, static_cast<std::size_t>(usableProcessors())});
  std::vector<std::exception_ptr> failures(count);
  std::atomic<std::size_t> next = 0;
  const auto takeTurns = [&] {
    for (std::size_t number = next++; number < count; number = next++) {
      try {
        work(number);
      } catch (...) {
        failures[number] = std::current_exception();
      }
    }
  };
  std::vector<std::thread> others;
  try {
    while (others.size() + 1 < threads) {
      others.emplace_back([&] { tryOnLargeStack(takeTurns); });
    }
  } catch (const std::system_error &) { // NOLINT(bugprone-empty-catch): the threads that did start do all the work
  }
  runOnLargeStack(takeTurns);
  std::ranges::for_each(others, &std::thread::join);
  for (const std::exception_ptr &failure : failures) {
    if (failure) {
      std::rethrow_exception(failure);
    }
  }
}

} // namespace moa
