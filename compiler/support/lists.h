#pragma once

#include "compiler/support/mapped.h"

#include <algorithm>
#include <string>

namespace moa {

template <typename Items, typename Wanted, typename Key = std::identity>
bool contains(const Items &items, const Wanted &wanted, Key key = {}) {
  return std::ranges::find(items, wanted, key) != std::end(items);
}

template <typename Item, typename More> void append(std::vector<Item> &items, const More &more) {
  items.insert(items.end(), std::begin(more), std::end(more));
}

template <typename Items, typename Print> std::string commaList(const Items &items, Print print) {
  std::string text;
  for (const auto &item : items) {
    text += (text.empty() ? "" : ", ") + std::invoke(print, item);
  }
  return text;
}

} // namespace moa
