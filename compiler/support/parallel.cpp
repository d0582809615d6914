#include "compiler/support/parallel.h"

#include "compiler/support/stack.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

namespace moa {

void runInParallel(std::size_t count, const std::function<void(std::size_t)> &work) {
  // A build runs many of us at once, and each stack takes address space.
  constexpr std::size_t mostThreads = 8;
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
    while (others.size() + 1 < std::min({count, mostThreads, std::size_t{std::thread::hardware_concurrency()}})) {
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
