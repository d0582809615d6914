#pragma once

#include "compiler/dnf/dnf.h"
#include "compiler/dnf/names.h"
#include "compiler/symbolic/facts.h"

#include <cstddef>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace moa::dnf {

/// The DNF as it grows.
class StageList {
public:
  explicit StageList(const Signature &signature);

  /// Simplifies the stage and makes its name unique. Returns the Load of its element at its own indices.
  Expr add(Stage stage, bool mayFault);
  /// As `add`, for the stage of a parameter's final value. A stage that it would only copy serves instead.
  Expr addOutput(const std::string &parameter, Stage stage, bool mayFault);

  /// Notes that `formula` cannot be a stage, although it is read more than once.
  void repeat(Expr formula) { kernel_.repeatsReductions = kernel_.repeatsReductions || hasFloatReduction(formula); }

  /// Whether evaluating `formula` loads some array at `position` along an axis of that extent.
  [[nodiscard]] bool loadsAt(Expr formula, Expr position, Expr extent) const;

  /// Without the stages that no output needs.
  Kernel finish() &&;

private:
  [[nodiscard]] bool copiesWholeStage(const Stage &stage) const;

  Kernel kernel_;
  Facts facts_;
  NameSupply names_;
  /// Of the parameters and stages.
  std::unordered_map<std::string, std::vector<Expr>> shapes_;
  /// The stages that are no output yet.
  std::unordered_set<std::string> intermediates_;
};

} // namespace moa::dnf
