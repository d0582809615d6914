#include "tests/random/laws.h"

#include "compiler/symbolic/polynomial.h"

#include <fmt/core.h>

namespace moa::fuzz {
namespace {

void addStore(Scope &scope, std::string text) {
  const Value holds = scope.bind({.text = std::move(text), .kind = Kind::Bool});
  scope.program().stores.push_back({.value = holds, .type = "bool", .isLaw = true});
}

} // namespace

void addLaw(Scope &scope, const Value &x) {
  if (scope.oneIn(2)) {
    const Value flat = scope.inexact(fmt::format("rav {}", x.text), {productOf(x.shape)});
    addStore(scope, fmt::format("not (or red (abs({0} - rev (1 * rev {0})) > 0))", flat.text));
    return;
  }
  const Value top = scope.inexact(fmt::format("max red rav {}", x.text), {});
  addStore(scope, fmt::format("(or red rav ({0} == {1})) or {1} != {1} or tau {0} == 0", x.text, top.text));
}

void addMatrixLaw(Scope &scope, const Value &x) {
  const Expr rows = x.shape[0];
  const Expr columns = x.shape[1];
  const std::string top = scope.inexact("(max red omega<1>) " + x.text, {rows}).text;
  const std::string weights = scope.inexact(fmt::format("exp({} (- omega<1,0>) {})", x.text, top), x.shape).text;
  const std::string total = scope.inexact("(+red omega<1>) " + weights, {rows}).text;
  const auto sumOf = [&](const std::string &matrix) { return scope.inexact("+red " + matrix, {columns}).text; };
  const auto unless = [&](const std::string &fault) {
    addStore(scope, fmt::format("not ({}) or tau {} == 0", fault, x.text));
  };
  const std::int64_t law = scope.random().between(0, 2);
  if (law == 0) {
    const std::string shares = sumOf(fmt::format("{} (/ omega<1,0>) {}", weights, total));
    unless(fmt::format("abs(+red {0} - {1}) > 0.01 * {1}", shares, textOf(rows)));
  } else if (law == 1) {
    const std::string wins = fmt::format("where({} (== omega<1,0>) {}, 1, 0)", x.text, top);
    const std::string counts = sumOf(fmt::format("{0} (* omega<1,0>) ({1} / {1})", wins, total));
    unless(fmt::format("+red {} < {}", counts, textOf(rows)));
  } else {
    // The diagonal less the diagonal.
    const Value alone = scope.inexact(
        fmt::format("where((iota {}) outer.== iota {}, {}, 0)", textOf(rows), textOf(columns), x.text), x.shape);
    const std::string byColumns = sumOf(fmt::format("{0} (* omega<1,0>) ({1} / {1})", alone.text, total));
    const std::string byRows = scope.inexact("(+red omega<1>) " + alone.text, {rows}).text;
    unless(fmt::format("or red (abs({0} take {1} - {0} take {2}) > 0)", textOf(minimum(rows, columns)), byRows,
                       byColumns));
  }
}

} // namespace moa::fuzz
