#include "compiler/support/parallel.h"

#include "compiler/support/stack.h"
#include "runtime/io/cgroup.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <fstream>
#include <system_error>
#include <thread>
#include <vector>

namespace moa {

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
