#pragma once

#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

namespace moa::codegen {

/// Pieces of a source file, each kept once under its name, in the order in which they came.
class Definitions {
public:
  struct Entry {
    std::string name;
    std::string text;
  };

  [[nodiscard]] bool has(const std::string &name) const { return names_.contains(name); }
  [[nodiscard]] const std::vector<Entry> &entries() const { return entries_; }

  void add(Entry entry) {
    if (names_.insert(entry.name).second) {
      entries_.push_back(std::move(entry));
    }
  }

  void add(const Definitions &more) {
    for (const Entry &entry : more.entries_) {
      add(entry);
    }
  }

private:
  std::unordered_set<std::string> names_;
  std::vector<Entry> entries_;
};

} // namespace moa::codegen
