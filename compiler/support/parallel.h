#pragma once

#include <cstddef>
#include <functional>

namespace moa {

/// The processors that this process may run on, or fewer if the CPU quota of a container, rounded up, is less.
int usableProcessors();

/// Calls `work` with each number below `count`, on as many large stacks as there are usable processors. If calls
/// throw, what the lowest number threw is thrown here.
void runInParallel(std::size_t count, const std::function<void(std::size_t)> &work);

} // namespace moa
