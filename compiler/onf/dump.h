#pragma once

#include "compiler/onf/onf.h"

#include <nlohmann/json_fwd.hpp>

/// `moac dump --stage onf`.
namespace moa::onf {

enum class DumpStyle : std::uint8_t { Ascii, Unicode, Latex };

/// The kernels of one file. The LaTeX is a whole document.
std::string dumpText(const std::vector<Kernel> &kernels, DumpStyle style = DumpStyle::Ascii);

/// The LaTeX of these two is a fragment that needs only amsmath.
std::string dumpText(const Kernel &kernel, DumpStyle style = DumpStyle::Ascii);
std::string dumpText(const Block &block, DumpStyle style = DumpStyle::Ascii);

nlohmann::ordered_json dumpJson(const Kernel &kernel);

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
