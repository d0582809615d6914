#pragma once

#include "runtime/io/bytes.h"

#include <string_view>
#include <vector>

namespace moa::runtime {

bool isZip(std::string_view bytes);

/// The members of a ZIP or ZIP64 file, stored or deflated, each named without its `.npy`. They refer to `bytes`.
std::vector<ArchiveEntry> npzEntries(std::string_view bytes, Backing backing);

} // namespace moa::runtime
