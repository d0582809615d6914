#include "tools/moac/report.h"

#include "runtime/format.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <cmath>
#include <cstdlib>

namespace moa::cli {
namespace {

Json elementJson(const runtime::Array &array, std::int64_t offset) {
  if (array.type() == runtime::ElementType::Bool) {
    return array.integer(offset) != 0;
  }
  if (!runtime::isFloat(array.type())) {
    return array.integer(offset);
  }
  const double value = array.real(offset);
  if (std::isfinite(value)) {
    return std::strtod(runtime::formatElement(array, offset).c_str(), nullptr); // an f32 0.1 prints as 0.1
  }
  return std::isnan(value) ? "NaN" : value > 0 ? "Infinity" : "-Infinity";
}

} // namespace

Option jsonOption(bool &json) { return {"--json", &json, "", "Print the report as JSON"}; }

void printJson(const Json &report) {
  // A path need not be UTF-8.
  print(report.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

Json arrayJson(const runtime::Array &array) {
  Json data = Json::array();
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    data.push_back(elementJson(array, offset));
  }
  return {{"shape", array.shape()}, {"data", std::move(data)}};
}

Json sizesJson(const Signature &signature, const std::vector<std::int64_t> &sizes) {
  Json named = Json::object();
  for (std::size_t position = 0; position < sizes.size(); ++position) {
    named[signature.sizes[position].variable.name()] = sizes[position];
  }
  return named;
}

std::string durationText(double seconds) {
  if (seconds < 1e-3) {
    return seconds < 1e-6 ? fmt::format("{:.3g} ns", seconds * 1e9) : fmt::format("{:.4g} us", seconds * 1e6);
  }
  return seconds < 1 ? fmt::format("{:.4g} ms", seconds * 1e3) : fmt::format("{:.4g} s", seconds);
}

} // namespace moa::cli
