#pragma once

#include <cstddef>
#include <functional>

namespace moa {

/// Calls `work` with each number below `count`, on as many large stacks as there are processors. If calls throw, what
/// the lowest number threw is thrown here.
void runInParallel(std::size_t count, const std::function<void(std::size_t)> &work);

} // namespace moa
