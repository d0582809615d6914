#pragma once

#include "compiler/support/error.h"
#include "compiler/support/small_vector.h"
#include "compiler/symbolic/expr.h"

#include <utility>

namespace moa {

/// A table from nodes to plain values, in order of insertion. Most hold a few entries, which are searched in turn and
/// need no allocation. Unlike in std::unordered_map, an insertion may move every entry.
template <typename Value> class ExprMap {
public:
  struct Entry {
    Expr first;
    [[no_unique_address]] Value second;
  };

  ExprMap() = default;
  ExprMap(std::initializer_list<Entry> entries) {
    for (const Entry &entry : entries) {
      emplace(entry.first, entry.second);
    }
  }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] Entry *begin() { return entries_.begin(); }
  [[nodiscard]] Entry *end() { return entries_.end(); }
  [[nodiscard]] const Entry *begin() const { return entries_.begin(); }
  [[nodiscard]] const Entry *end() const { return entries_.end(); }

  [[nodiscard]] Entry *find(Expr key) { return begin() + positionOf(key); }
  [[nodiscard]] const Entry *find(Expr key) const { return begin() + positionOf(key); }
  [[nodiscard]] bool contains(Expr key) const { return positionOf(key) != size(); }

  [[nodiscard]] Value at(Expr key) const {
    const Entry *entry = find(key);
    if (entry == end()) {
      internalError("no entry for " + toString(key));
    }
    return entry->second;
  }

  Value &operator[](Expr key) { return emplace(key, {}).first->second; }

  /// The key's entry, and whether it is new. An old one keeps its value.
  std::pair<Entry *, bool> emplace(Expr key, Value value) {
    if (Entry *known = find(key); known != end()) {
      return {known, false};
    }
    entries_.push_back({key, value});
    if (size() > mostUnindexed && 2 * size() > slots_.size()) {
      reindex();
    } else if (!slots_.empty()) {
      slots_[slotOf(key)] = static_cast<std::uint32_t>(size());
    }
    return {&entries_.back(), true};
  }

private:
  static constexpr std::size_t mostUnindexed = 12;

  /// The slot that holds the key, or the free one that would.
  [[nodiscard]] std::size_t slotOf(Expr key) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = (reinterpret_cast<std::uintptr_t>(key.node()) * 0x9E3779B97F4A7C15U >> 32U) & mask;
    while (slots_[slot] != 0 && entries_[slots_[slot] - 1].first != key) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  /// `size()` for a key that is not here.
  [[nodiscard]] std::size_t positionOf(Expr key) const {
    if (!slots_.empty()) {
      const std::uint32_t number = slots_[slotOf(key)];
      return number == 0 ? size() : number - 1;
    }
    std::size_t position = 0;
    while (position < size() && entries_[position].first != key) {
      ++position;
    }
    return position;
  }

  void reindex() {
    slots_.assign(slots_.empty() ? 128 : 4 * slots_.size(), 0);
    for (std::size_t position = 0; position < size(); ++position) {
      slots_[slotOf(entries_[position].first)] = static_cast<std::uint32_t>(position + 1);
    }
  }

  SmallVector<Entry, mostUnindexed> entries_;
  /// Open addressing, at most half full: 0, or 1 more than a position in `entries_`.
  std::vector<std::uint32_t> slots_;
};

/// `table[key]`, which `compute` gives on first use. It may add other entries as it does so.
template <typename Table, typename Compute> auto remembered(Table &table, Expr key, const Compute &compute) {
  if (const auto known = table.find(key); known != table.end()) {
    return known->second;
  }
  const auto value = compute();
  return table[key] = value;
}

class ExprSet {
public:
  /// Whether the node is new.
  bool insert(Expr node) { return nodes_.emplace(node, {}).second; }
  [[nodiscard]] bool contains(Expr node) const { return nodes_.contains(node); }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }

private:
  struct Nothing {};
  ExprMap<Nothing> nodes_;
};

} // namespace moa
