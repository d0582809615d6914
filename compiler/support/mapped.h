#pragma once

#include <functional>
#include <vector>

namespace moa {

/// `function` of each item, called first to last. It may be a pointer to a member.
template <typename Items, typename Function> auto mapped(const Items &items, const Function &function) {
  std::vector<std::decay_t<decltype(std::invoke(function, *items.begin()))>> results;
  results.reserve(items.size());
  for (const auto &item : items) {
    results.push_back(std::invoke(function, item));
  }
  return results;
}

} // namespace moa
