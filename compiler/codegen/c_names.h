#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace moa::codegen {

/// `name` in the letters, digits and underscores of C, with no prefix that is reserved.
std::string spellInC(std::string_view name);

/// `text` as a one-line C comment that nothing in it can end.
std::string commentInC(std::string_view text);

/// The C names that are in scope. No name hides another.
class NameTable {
public:
  /// A name like `hint` that is neither reserved nor taken.
  std::string take(std::string_view hint);

  /// `release(mark())` frees the names that were taken in between.
  [[nodiscard]] std::size_t mark() const { return history_.size(); }
  void release(std::size_t mark);

private:
  struct Taken {
    std::string name;
    std::string stem;
    int previousCount = 0;
  };

  std::unordered_set<std::string> taken_;
  /// How many numbered forms of each stem have been tried.
  std::unordered_map<std::string, int> counts_;
  std::vector<Taken> history_;
  /// How each hint is spelt.
  std::unordered_map<std::string, std::string> stems_;
};

} // namespace moa::codegen
