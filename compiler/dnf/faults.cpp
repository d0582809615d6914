#include "compiler/dnf/faults.h"

#include "compiler/dnf/conversion.h"
#include "compiler/dnf/dnf.h"
#include "compiler/symbolic/fallible.h"
#include "compiler/symbolic/rebuild.h"

#include <limits>

namespace moa::dnf {
namespace {

Expr evaluating(Expr operand, Expr result) {
  // True of every integer, but no simplifier looks through floating point.
  const Expr isFinite = less(cast(Type::F64, operand), realConstant(Type::F64, std::numeric_limits<double>::max()));
  return checked(isFinite, result);
}

Expr rebuiltKeepingFaults(Expr node, std::span<const Expr> operands, const std::function<bool(Expr)> &isHarmless = {}) {
  const Expr rebuilt = withOperands(node, operands);
  Expr result = rebuilt;
  for (const Expr operand : strictOperands(node, operands)) {
    result = dropsFault({&operand, 1}, rebuilt, isHarmless) ? evaluating(operand, result) : result;
  }
  return result;
}

} // namespace

Expr keepingFaults(Expr operand, Expr result) {
  if (isFloat(operand.type()) || !isFallible(operand)) {
    return result;
  }
  // The result may hold the operand as an index, deep in a subscript.
  const auto isEvaluated = [&](Expr part) {
    return alwaysEvaluates(result, [&](Expr node) { return faultsAlike(part, node); });
  };
  const auto isKept = [&](Expr form) { return std::ranges::all_of(fallibleParts(form), isEvaluated); };
  return isKept(operand) || (isInteger(operand.type()) && isKept(toIndex(operand))) ? result
                                                                                    : evaluating(operand, result);
}

Expr substituteKeepingFaults(Expr formula, const Substitution &replacements) {
  // Whoever supplies an index answers for its faults.
  const auto isSupplied = [&](Expr part) {
    return std::ranges::any_of(
        replacements, [&](const auto &entry) { return std::ranges::count(fallibleParts(entry.second), part) > 0; });
  };
  return substitute(formula, replacements, [&](Expr node, std::span<const Expr> operands) {
    return rebuiltKeepingFaults(node, operands, isSupplied);
  });
}

Expr withoutPassedChecks(Expr formula) {
  Substitution done;
  return rebuild(
      formula, done, [](Expr node) { return readsMemory(node) ? Expr() : node; },
      [](Expr node, std::span<const Expr> operands) {
        return isChecked(node) ? checked(operands[0], operands[1]) : rebuiltKeepingFaults(node, operands);
      });
}

} // namespace moa::dnf
