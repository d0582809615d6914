#pragma once

#include "compiler/onf/onf.h"

#include <nlohmann/json_fwd.hpp>

#include <cstdint>
#include <string>

/// `moac dump --stage onf`.
namespace moa::onf {

enum class DumpStyle : std::uint8_t { Ascii, Unicode, Latex };

/// The LaTeX is a fragment that needs only amsmath.
std::string dumpText(const Kernel &kernel, DumpStyle style = DumpStyle::Ascii);
std::string dumpText(const Block &block, DumpStyle style = DumpStyle::Ascii);

nlohmann::ordered_json dumpJson(const Kernel &kernel);

} // namespace moa::onf
