#pragma once

#include "compiler/onf/dump.h"

#include <string>
#include <vector>

namespace moa::onf {

/// One line of the dump. Either part may be empty.
struct DumpLine {
  int depth = 0;
  /// In the ASCII notation.
  std::string code;
  /// Prose.
  std::string remark;
};

std::string typeset(const std::vector<DumpLine> &lines, DumpStyle style);

} // namespace moa::onf
