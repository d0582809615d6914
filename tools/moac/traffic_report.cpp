#include "tools/moac/traffic_report.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/terms.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <numeric>

namespace moa::cli {
namespace {

using analysis::ArrayTraffic;
using analysis::LeastBytes;

/// With each coefficient before its sizes: `2*n - d`.
std::string sumText(const Polynomial &sum) {
  std::string text;
  const auto append = [&](std::int64_t coefficient, const std::string &factors) {
    const char *sign = coefficient < 0 ? " - " : " + ";
    const bool showsCoefficient = std::abs(coefficient) != 1 || factors.empty();
    text += text.empty() ? std::string(coefficient < 0 ? "-" : "") : sign;
    text += (showsCoefficient ? std::to_string(std::abs(coefficient)) + (factors.empty() ? "" : "*") : "") + factors;
  };
  for (const Term &term : inReadingOrder(sum.terms)) {
    const bool isDivision = term.monomial.op() == Op::FloorDivide || term.monomial.op() == Op::Modulo;
    append(term.coefficient, isDivision ? "(" + toString(term.monomial) + ")" : toString(term.monomial));
  }
  if (sum.constant != 0 || text.empty()) {
    append(sum.constant, "");
  }
  return text;
}

/// With the common factor in front: `4*(dk*n + dk)`.
std::string byteFormula(Expr bytes) {
  const Polynomial &sum = polynomialOf(bytes);
  const std::int64_t factor = std::gcd(contentOf(sum), sum.constant);
  if (factor <= 1 || termsOf(bytes).size() == 1) {
    return sumText(sum);
  }
  return fmt::format("{}*({})", factor, sumText(divide(sum, number(factor)).quotient));
}

std::string leastFormula(const LeastBytes &least) {
  return (least.formulaIsBound ? "at most " : "") + byteFormula(least.formula);
}

std::optional<std::int64_t> bytesAtSizes(Expr formula, const TrafficReport &report) {
  std::unordered_map<Expr, std::int64_t> sizes;
  for (const auto &[name, value] : report.sizes) {
    sizes[namedVariable(name)] = value;
  }
  return report.hasAllSizes() ? std::optional(evaluateInteger(formula, sizes)) : std::nullopt;
}

struct TrafficTotals {
  LeastBytes minimum{.formula = indexConstant(0)};
  std::optional<std::int64_t> scheduled;
  std::int64_t eagerCount = 0;
  Expr eagerBytes = indexConstant(0);
  Expr stageBytes = indexConstant(0);
};

TrafficTotals trafficTotals(const TrafficReport &report) {
  TrafficTotals totals;
  for (const ArrayTraffic &array : report.traffic.arrays) {
    for (const LeastBytes &part : {array.read, array.written}) {
      totals.minimum = {.formula = totals.minimum.formula + part.formula,
                        .formulaIsBound = totals.minimum.formulaIsBound || part.formulaIsBound,
                        .number = totals.minimum.number.value_or(0) + part.number.value_or(0)};
    }
    totals.scheduled = totals.scheduled.value_or(0) + array.scheduledRead + array.scheduledWritten;
  }
  if (!report.hasAllSizes()) {
    totals.minimum.number = totals.scheduled = std::nullopt;
  }
  for (const analysis::EagerArrays &arrays : report.eager) {
    totals.eagerCount += arrays.count;
    totals.eagerBytes = totals.eagerBytes + arrays.bytes;
  }
  for (const Temporary &temporary : report.temporaries) {
    totals.stageBytes = totals.stageBytes + productOf(temporary.storage) * byteSize(temporary.type);
  }
  return totals;
}

std::vector<std::string> missingSizes(const TrafficReport &report) {
  std::vector<std::string> names;
  for (const Size &size : report.signature.sizes) {
    if (!report.sizes.contains(size.variable.name())) {
      names.push_back(size.variable.name());
    }
  }
  return names;
}

std::string bytesText(std::int64_t bytes) {
  constexpr std::int64_t leastInMegabytes = 5000;
  return bytes < leastInMegabytes ? fmt::format("{} bytes", bytes)
                                  : fmt::format("{} bytes ({:.2f} MB)", bytes, static_cast<double>(bytes) * 1e-6);
}

std::string equationText(const std::string &formula, std::optional<std::int64_t> bytes) {
  if (!bytes) {
    return formula + " bytes";
  }
  return formula == std::to_string(*bytes) ? bytesText(*bytes) : fmt::format("{}: {}", bytesText(*bytes), formula);
}

std::string workspaceFormula(Expr bytes) {
  constexpr std::size_t longestShown = 100;
  const std::string formula = byteFormula(bytes);
  return formula.size() <= longestShown ? formula + " bytes" : "depends on the sizes; --json has the formula";
}

using TrafficRow = std::array<std::string, 6>;

std::string trafficTable(const std::vector<TrafficRow> &rows) {
  // A column is as wide as its longest cell in characters, which may take several bytes each.
  const auto widthOf = [](const std::string &cell) {
    return std::ranges::count_if(cell, [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; });
  };
  std::array<std::ptrdiff_t, 6> widths{};
  for (const TrafficRow &row : rows) {
    std::ranges::transform(row, widths, widths.begin(), [&](const std::string &cell, std::ptrdiff_t width) {
      return std::max(width, widthOf(cell));
    });
  }
  std::string text;
  for (const TrafficRow &row : rows) {
    std::string line = fmt::format("  {:<{}}  {:<{}}  {:<{}}  {:>{}}  {:>{}}  {}", row[0], widths[0], row[1], widths[1],
                                   row[2], widths[2], row[3], widths[3], row[4], widths[4], row[5]);
    text += line.erase(line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

std::string arraysText(const TrafficReport &report) {
  const bool hasNumbers = report.hasAllSizes();
  std::vector<TrafficRow> rows{
      {"array", "", "formula", hasNumbers ? "minimum" : "", hasNumbers ? "scheduled" : "", ""}};
  for (const ArrayTraffic &array : report.traffic.arrays) {
    const auto addRow = [&](const char *direction, const LeastBytes &least, std::int64_t scheduled) {
      const char *remark = array.isParameter ? "" : "intermediate";
      rows.push_back({array.name, direction, leastFormula(least), least.number ? std::to_string(*least.number) : "",
                      hasNumbers ? std::to_string(scheduled) : "",
                      array.movesEachElementOnce && scheduled > 0 ? "each element once" : remark});
    };
    const bool isWritten = !isConstant(array.written.formula, 0) || array.scheduledWritten > 0;
    if (!isConstant(array.read.formula, 0) || array.scheduledRead > 0 || !isWritten) {
      addRow("read", array.read, array.scheduledRead);
    }
    if (isWritten) {
      addRow("written", array.written, array.scheduledWritten);
    }
  }
  return trafficTable(rows);
}

std::string removalText(const TrafficReport &report, const TrafficTotals &totals) {
  std::vector<std::string> kinds;
  kinds.reserve(report.eager.size());
  for (const analysis::EagerArrays &arrays : report.eager) {
    kinds.push_back(fmt::format("{} {}", arrays.count, arrays.kind));
  }
  std::vector<std::string> stages;
  stages.reserve(report.temporaries.size());
  for (const Temporary &temporary : report.temporaries) {
    stages.push_back(temporary.name);
  }
  const auto line = [&](const char *label, Expr bytes, const std::vector<std::string> &parts) {
    const std::string amount = equationText(byteFormula(bytes), bytesAtSizes(bytes, report));
    return fmt::format("    {:<21}{}\n", label,
                       parts.empty() ? "none" : fmt::format("{} ({})", amount, fmt::join(parts, "; ")));
  };
  return "  intermediate arrays\n" + line("operator by operator", totals.eagerBytes, kinds) +
         line("after psi-reduction", totals.stageBytes, stages);
}

Json optionalJson(std::optional<std::int64_t> number) { return number ? Json(*number) : Json(nullptr); }

Json arrayTrafficJson(const ArrayTraffic &array, bool hasNumbers) {
  const auto known = [&](std::int64_t number) { return hasNumbers ? Json(number) : Json(nullptr); };
  return {{"read_bytes", optionalJson(array.read.number)},
          {"written_bytes", optionalJson(array.written.number)},
          {"read_formula", byteFormula(array.read.formula)},
          {"written_formula", byteFormula(array.written.formula)},
          {"formula_is_bound", array.read.formulaIsBound || array.written.formulaIsBound},
          {"scheduled_read_bytes", known(array.scheduledRead)},
          {"scheduled_written_bytes", known(array.scheduledWritten)},
          {"each_element_once", array.movesEachElementOnce}};
}

} // namespace

std::string trafficText(const TrafficReport &report) {
  const TrafficTotals totals = trafficTotals(report);
  std::string text = report.signature.name;
  for (const Size &size : report.signature.sizes) {
    if (const auto given = report.sizes.find(size.variable.name()); given != report.sizes.end()) {
      text += fmt::format(" {}={}", given->first, given->second);
    }
  }
  text += "\n" + arraysText(report);
  text += fmt::format("  minimum    {}\n", equationText(leastFormula(totals.minimum), totals.minimum.number));
  if (totals.scheduled) {
    const double least = static_cast<double>(totals.minimum.number.value_or(0));
    const std::string ratio =
        least > 0 ? fmt::format(", {:.2f} times the minimum", static_cast<double>(*totals.scheduled) / least) : "";
    text += fmt::format("  scheduled  {}{}, for target {} with a cache of {} bytes\n", bytesText(*totals.scheduled),
                        ratio, report.target, report.cacheBytes);
  }
  const std::optional<std::int64_t> workspace = bytesAtSizes(report.workspace, report);
  text += fmt::format("  workspace  {}\n", workspace ? bytesText(*workspace) : workspaceFormula(report.workspace));
  text += removalText(report, totals);
  if (!report.traffic.assumptions.empty()) {
    text += fmt::format("  assumed: {}. Give the data with -i.\n", fmt::join(report.traffic.assumptions, "; "));
  }
  if (report.traffic.isEstimate) {
    text += "  These are estimates: a loop was too long and irregular to follow to its end.\n";
  }
  if (!report.hasAllSizes()) {
    text += fmt::format("  For numbers and the schedule's traffic, give {} with -D.\n",
                        fmt::join(missingSizes(report), ", "));
  }
  return text;
}

Json trafficJson(const TrafficReport &report) {
  const TrafficTotals totals = trafficTotals(report);
  Json arrays = Json::object();
  Json buffers = Json::object();
  for (const ArrayTraffic &array : report.traffic.arrays) {
    (array.isParameter ? arrays : buffers)[array.name] = arrayTrafficJson(array, report.hasAllSizes());
  }
  const auto amount = [&](std::size_t count, Expr bytes) {
    return Json{
        {"arrays", count}, {"bytes", optionalJson(bytesAtSizes(bytes, report))}, {"formula", byteFormula(bytes)}};
  };
  return {{"kernel", report.signature.name},
          {"target", report.target},
          {"sizes", report.sizes},
          {"missing_sizes", missingSizes(report)},
          {"cache_bytes", report.cacheBytes},
          {"minimum_bytes", optionalJson(totals.minimum.number)},
          {"minimum_formula", byteFormula(totals.minimum.formula)},
          {"scheduled_bytes", optionalJson(totals.scheduled)},
          {"workspace_bytes", optionalJson(bytesAtSizes(report.workspace, report))},
          {"workspace_formula", toString(report.workspace)},
          {"arrays", arrays},
          {"buffers", buffers},
          {"intermediates",
           {{"operator_by_operator", amount(static_cast<std::size_t>(totals.eagerCount), totals.eagerBytes)},
            {"after_psi_reduction", amount(report.temporaries.size(), totals.stageBytes)}}},
          {"assumptions", report.traffic.assumptions},
          {"is_estimate", report.traffic.isEstimate}};
}

} // namespace moa::cli
