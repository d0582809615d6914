#include "compiler/support/stack.h"

#include <pthread.h>

#include <cstddef>
#include <exception>

namespace moa {
namespace {

/// Address space only: pages are backed as they are touched.
constexpr std::size_t largeStackBytes = std::size_t{1} << 30U;

thread_local bool onLargeStack = false;

struct StackJob {
  const std::function<void()> *work;
  std::exception_ptr failure;
};

void *runStackJob(void *argument) {
  auto &job = *static_cast<StackJob *>(argument);
  try {
    (*job.work)();
  } catch (...) {
    job.failure = std::current_exception();
  }
  return nullptr;
}

/// False if the system refuses the thread. std::thread cannot be given a stack size.
bool runInThread(std::size_t bytes, const std::function<void()> &work) {
  StackJob job{.work = &work};
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, bytes);
  pthread_t thread{};
  const bool started = pthread_create(&thread, &attributes, runStackJob, &job) == 0;
  pthread_attr_destroy(&attributes);
  if (started) {
    pthread_join(thread, nullptr);
  }
  if (job.failure) {
    std::rethrow_exception(job.failure);
  }
  return started;
}

} // namespace

void runOnStack(std::size_t bytes, const std::function<void()> &work) {
  if (!runInThread(bytes, work)) {
    work();
  }
}

bool tryOnLargeStack(const std::function<void()> &work) {
  return runInThread(largeStackBytes, [&] {
    onLargeStack = true;
    work();
  });
}

void runOnLargeStack(const std::function<void()> &work) {
  // Where the system refuses a thread, the caller's stack serves all but extreme specs.
  if (onLargeStack || !tryOnLargeStack(work)) {
    work();
  }
}

} // namespace moa
