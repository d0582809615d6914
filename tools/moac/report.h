#pragma once

#include "compiler/symbolic/signature.h"
#include "runtime/array.h"
#include "tools/moac/command.h"

#include <nlohmann/json_fwd.hpp>

#include <cstdint>
#include <vector>

/// What the JSON reports share.
namespace moa::cli {

using Json = nlohmann::ordered_json;

Option jsonOption(bool &json);

void printJson(const Json &report);

/// `{"shape", "data"}`, the data flat. JSON has no numbers for "NaN", "Infinity" and "-Infinity", so those
/// are strings.
Json arrayJson(const runtime::Array &array);

Json sizesJson(const Signature &signature, const std::vector<std::int64_t> &sizes);

/// Such as `41.2 us`.
std::string durationText(double seconds);

} // namespace moa::cli
