#pragma once

#include <functional>

namespace moa {

/// Runs `work` to its end on a stack that holds any recursion within the limits on a spec, whatever the caller's
/// stack is. What `work` throws is thrown here.
void runOnLargeStack(const std::function<void()> &work);

} // namespace moa
