#pragma once

#include <cstddef>
#include <functional>

namespace moa {

/// Runs `work` to its end on a stack of this size. What `work` throws is thrown here.
void runOnStack(std::size_t bytes, const std::function<void()> &work);

/// The same on a stack that holds any recursion within the limits on a spec, whatever the caller's
/// stack is.
void runOnLargeStack(const std::function<void()> &work);

} // namespace moa
