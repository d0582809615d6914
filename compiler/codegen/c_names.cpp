#include "compiler/codegen/c_names.h"

#include "compiler/codegen/c_reserved.h"
#include "compiler/onf/spelling.h"
#include "compiler/support/text.h"

#include <algorithm>
#include <cctype>

namespace moa::codegen {
namespace {

bool isDigitInC(char character) { return character >= '0' && character <= '9'; }

} // namespace

std::string spellInC(std::string_view name) {
  std::string spelling = onf::asciiSpelling(name);
  std::ranges::replace_if(
      spelling, [](char character) { return std::isalnum(static_cast<unsigned char>(character)) == 0; }, '_');
  // `moa` counts too, since a suffix may follow.
  if (spelling.empty() || isDigitInC(spelling.front()) || hasReservedPrefix(spelling + "_")) {
    spelling.insert(0, spelling.starts_with('_') ? "u" : "u_");
  }
  return spelling;
}

std::string commentInC(std::string_view text) {
  std::string comment = "/* ";
  for (const char character : onf::asciiSpelling(text)) {
    const std::string pair{comment.back(), character};
    if (pair == "*/" || pair == "/*" || pair == "??") {
      comment += ' ';
    }
    comment += character;
  }
  return comment + " */";
}

std::string NameTable::take(std::string_view hint) {
  const auto [spelling, isNew] = stems_.try_emplace(std::string(hint));
  const std::string &stem = isNew ? spelling->second = spellInC(hint) : spelling->second;
  int &count = counts_[stem];
  const int previousCount = count;
  std::string name;
  do {
    ++count;
    name = count == 1 ? stem : concat(stem, isDigitInC(stem.back()) ? "_" : "", std::to_string(count));
    if (isReservedForVariables(name)) {
      name += '_';
    }
  } while (!taken_.insert(name).second);
  history_.push_back({.name = name, .stem = stem, .previousCount = previousCount});
  return name;
}

void NameTable::release(std::size_t mark) {
  for (; history_.size() > mark; history_.pop_back()) {
    taken_.erase(history_.back().name);
    counts_[history_.back().stem] = history_.back().previousCount;
  }
}

} // namespace moa::codegen
