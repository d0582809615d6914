#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace moa::codegen {

/// `text` in printable ASCII, for languages that may not take anything else: a Greek letter becomes its name, a
/// subscript its digit, and any other character `u` and its number in hexadecimal.
std::string asciiSpelling(std::string_view text);

/// `name` in the letters, digits and underscores of C, with no prefix that is reserved.
std::string spellInC(std::string_view name);

/// Whether a variable of this name could break the source or a program that includes the header: a keyword of C or
/// C++, a standard macro or type, or a function that generated code calls.
bool isReservedForVariables(std::string_view name);
/// Whether, besides, a function of this name would clash with the C library or with a macro that takes arguments.
bool isReservedForFunctions(std::string_view name);

bool isInWord(char c);
/// Takes the next word or sign off the front of some C, passing over comments. It is empty at the end.
std::string_view nextToken(std::string_view &source);

/// The C names that are in scope. No name hides another.
class NameTable {
public:
  /// A name like `hint` that is neither reserved nor taken.
  std::string take(const std::string &hint);

  /// `release(mark())` frees the names that were taken in between.
  [[nodiscard]] std::size_t mark() const { return history_.size(); }
  void release(std::size_t mark);

private:
  struct Taken {
    std::string name;
    std::string hint;
    std::size_t previousCount = 0;
  };

  std::unordered_set<std::string> taken_;
  /// The numbered forms of each hint that are known, and how many of them have been tried.
  std::unordered_map<std::string, std::vector<std::string>> forms_;
  std::unordered_map<std::string, std::size_t> counts_;
  std::vector<Taken> history_;
};

} // namespace moa::codegen
