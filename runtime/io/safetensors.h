#pragma once

#include "runtime/io/bytes.h"

#include <string_view>
#include <vector>

namespace moa::runtime {

bool isSafetensors(std::string_view bytes);

/// The entries refer to `bytes`.
std::vector<ArchiveEntry> safetensorsEntries(std::string_view bytes, Backing backing);

} // namespace moa::runtime
