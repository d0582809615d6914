#include "tools/audit/report.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <string_view>
#include <tuple>

namespace moa::audit {
namespace {

using Json = nlohmann::ordered_json;

std::string_view nameOf(FindingKind kind) {
  constexpr std::array names = {"race", "missing-reduction", "missing-private", "missing-data", "undecided"};
  return names.at(static_cast<std::size_t>(kind));
}

std::string_view nameOf(Coalescing verdict) {
  constexpr std::array names = {"coalesced", "uniform", "strided", "undecided", "no-lanes"};
  return names.at(static_cast<std::size_t>(verdict));
}

std::string describe(const LaneStride &stride) {
  switch (stride.verdict) {
  case Coalescing::NoLanes:
    return "outside the lane loops";
  case Coalescing::Undecided:
    return fmt::format("lanes on {}, stride undecided", stride.lane);
  default:
    return fmt::format("lanes on {}, stride {}: {}", stride.lane, stride.stride,
                       stride.verdict == Coalescing::Strided ? "NOT COALESCED" : nameOf(stride.verdict));
  }
}

struct Totals {
  std::ptrdiff_t errors = 0;
  std::ptrdiff_t undecided = 0;
  std::ptrdiff_t strided = 0;
};

Totals totalsOf(const Report &report) {
  Totals totals;
  for (const FunctionReport &function : report.functions) {
    const auto undecided = std::ranges::count(function.findings, FindingKind::Undecided, &Finding::kind);
    totals.errors += std::ssize(function.findings) - undecided;
    totals.undecided += undecided + std::ranges::count(function.strides, Coalescing::Undecided, &LaneStride::verdict);
    totals.strided += std::ranges::count(function.strides, Coalescing::Strided, &LaneStride::verdict);
  }
  return totals;
}

Json orNull(const std::string &text) { return text.empty() ? Json() : Json(text); }

std::string dumped(const Json &value) { return value.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

} // namespace

Report auditSource(const std::string &path, const Source &source) {
  Report report{.path = path};
  for (const Function &function : source.functions) {
    FunctionReport result{.name = function.name, .strides = laneStrides(function), .findings = findRaces(function)};
    std::ranges::move(findUncovered(function), std::back_inserter(result.findings));
    std::ranges::sort(result.findings, {},
                      [](const Finding &one) { return std::tie(one.place.line, one.place.column, one.kind); });
    if (!result.strides.empty() || !result.findings.empty()) {
      report.functions.push_back(std::move(result));
    }
  }
  return report;
}

bool passes(const Report &report) { return totalsOf(report).errors == 0; }

std::string printText(const Report &report) {
  if (report.functions.empty()) {
    return fmt::format("{}: no function uses an array in an OpenACC compute construct\n", report.path);
  }
  std::string text;
  for (const FunctionReport &function : report.functions) {
    text += function.name + "\n";
    for (const LaneStride &stride : function.strides) {
      text += fmt::format("  line {:<4} {:<5} {:<32} {}\n", stride.place.line, stride.writes ? "write" : "read",
                          stride.access, describe(stride));
    }
    for (const Finding &finding : function.findings) {
      const std::string where = fmt::format("{}:{}:{}", report.path, finding.place.line, finding.place.column);
      text += finding.kind == FindingKind::Undecided
                  ? fmt::format("{}: undecided: {}\n", where, finding.message)
                  : fmt::format("{}: error: {} [{}]\n", where, finding.message, nameOf(finding.kind));
    }
  }
  const Totals totals = totalsOf(report);
  return text +
         fmt::format("errors: {}, not coalesced: {}, undecided: {}\n", totals.errors, totals.strided, totals.undecided);
}

std::string printJson(const Report &report) {
  Json functions = Json::array();
  for (const FunctionReport &function : report.functions) {
    Json entry = {{"name", function.name}, {"accesses", Json::array()}, {"findings", Json::array()}};
    for (const LaneStride &stride : function.strides) {
      entry["accesses"].push_back({{"line", stride.place.line},
                                   {"column", stride.place.column},
                                   {"text", stride.access},
                                   {"writes", stride.writes},
                                   {"lane", orNull(stride.lane)},
                                   {"stride", orNull(stride.stride)},
                                   {"coalescing", nameOf(stride.verdict)}});
    }
    for (const Finding &finding : function.findings) {
      entry["findings"].push_back({{"line", finding.place.line},
                                   {"column", finding.place.column},
                                   {"kind", nameOf(finding.kind)},
                                   {"variable", orNull(finding.variable)},
                                   {"message", finding.message}});
    }
    functions.push_back(std::move(entry));
  }
  const Totals totals = totalsOf(report);
  return dumped({{"file", report.path},
                 {"passed", totals.errors == 0},
                 {"errors", totals.errors},
                 {"not_coalesced", totals.strided},
                 {"undecided", totals.undecided},
                 {"functions", functions}});
}

std::string printJson(const std::vector<CSignature> &signatures) {
  Json functions = Json::array();
  for (const CSignature &signature : signatures) {
    Json parameters = Json::array();
    for (const CParameter &parameter : signature.parameters) {
      parameters.push_back({{"name", parameter.name},
                            {"spelling", parameter.spelling},
                            {"element", parameter.element},
                            {"pointer", parameter.isPointer}});
    }
    functions.push_back({{"name", signature.name},
                         {"result", signature.result},
                         {"static", signature.isStatic},
                         {"parameters", parameters}});
  }
  return dumped({{"functions", functions}});
}

} // namespace moa::audit
