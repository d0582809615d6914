#include "compiler/check/bounds.h"

#include "compiler/check/explain.h"
#include "compiler/check/notation.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

namespace moa::check {
namespace {

/// An index formula with each `each` index at its first or last value.
struct Corner {
  Expr value;
  /// Such as ` when i is n - 1`.
  std::string when;
};

std::vector<Corner> cornersOf(Expr value, const Knowledge &knowledge) {
  constexpr std::size_t mostCorners = 8;
  std::vector<Corner> corners{{.value = value}};
  for (const Expr variable : value.freeVariables()) {
    if (isStatic(variable)) {
      continue;
    }
    const Expr extent = knowledge.extentOf(variable);
    if (!extent || !isStatic(extent) || corners.size() == mostCorners) {
      return {};
    }
    for (const Corner &corner : std::exchange(corners, {})) {
      for (const Expr end : {indexConstant(0), extent - 1}) {
        corners.push_back({.value = substitute(corner.value, {{variable, end}}),
                           .when = fmt::format("{} {} {} is {}", corner.when, corner.when.empty() ? "when" : "and",
                                               variable.name(), specText(end))});
      }
    }
  }
  return corners;
}

/// The operands of which the node needs every element.
std::vector<const Node *> wholeOperands(const Node &node) {
  const auto *map = node.as<graph::Map>();
  if (node.as<graph::Psi>() != nullptr || (map != nullptr && map->op == Op::Select)) {
    return {node.operands[0]};
  }
  const bool partial = node.as<graph::Take>() != nullptr || node.as<graph::Drop>() != nullptr;
  return partial ? std::vector<const Node *>() : node.operands;
}

/// The nodes of which the outputs need every element, each with whether an empty array may stand in between.
std::map<const Node *, bool> neededInFull(const Context &context, const std::vector<graph::Output> &outputs) {
  std::vector<std::pair<const Node *, bool>> pending;
  pending.reserve(outputs.size());
  for (const graph::Output &output : outputs) {
    pending.emplace_back(output.value, false);
  }
  // An axis that data or an index gives may well be empty.
  const auto isLikelyEmpty = [](Expr extent) { return isConstant(extent, 0) || !isStatic(extent); };
  const auto isFilled = [&](Expr extent) { return context.knowledge.proves(less(indexConstant(0), extent)); };
  std::map<const Node *, bool> needed;
  while (!pending.empty()) {
    const auto [node, isUnderEmpty] = pending.back();
    pending.pop_back();
    if (std::ranges::any_of(node->shape, isLikelyEmpty)) {
      continue;
    }
    const bool mayEscape = isUnderEmpty || !std::ranges::all_of(node->shape, isFilled);
    if (const auto known = needed.find(node); known != needed.end() && (mayEscape || !known->second)) {
      continue;
    }
    needed[node] = mayEscape;
    for (const Node *operand : wholeOperands(*node)) {
      pending.emplace_back(operand, mayEscape);
    }
  }
  return needed;
}

} // namespace

void doomIfOutOfRange(const Site &site, const Node *selection) {
  const Node *index = selection->operands[0];
  if (index->rank() > 1 || !index->weak) {
    return;
  }
  for (std::int64_t axis = 0; axis < index->shape[0].integer(); ++axis) {
    const Formula component = site.context().reader.integer(index, {indexConstant(axis)});
    const Expr extent = site[1]->shape[axis];
    if (!isConstant(component.defined, 1) || (!isStatic(component.value) && !isStatic(extent))) {
      continue;
    }
    for (const Corner &corner : cornersOf(component.value, site.knowledge())) {
      if (!site.knowledge().proves(less(corner.value, indexConstant(0))) &&
          !site.knowledge().proves(lessEqual(extent, corner.value))) {
        continue;
      }
      std::vector<Note> notes = explainShapes(site.context(), {site.arguments()[1]}, {{extent}});
      notes.push_back({.message = fmt::format("indices start at 0, and the last is {}", specText(extent - 1))});
      const Diagnostic error{.code = "index-out-of-range",
                             .where = site.arguments()[0].where,
                             .message = fmt::format("index {} is out of range for axis {}, whose extent is {}{}{}",
                                                    specText(component.value), axis, specText(extent),
                                                    corner.when.empty() ? "" : ",", corner.when),
                             .notes = std::move(notes)};
      const Doom doom{.error = site.context().inContext(error), .isAtOneEnd = !corner.when.empty()};
      if (const auto [known, isNew] = site.context().doomed.emplace(selection, doom);
          !isNew && known->second.isAtOneEnd && !doom.isAtOneEnd) {
        known->second = doom;
      }
    }
  }
}

bool reportDoomed(const Context &context, const std::vector<graph::Output> &outputs) {
  if (context.doomed.empty()) {
    return false;
  }
  std::map<std::size_t, Diagnostic> inOrder;
  for (const auto &[node, mayEscape] : neededInFull(context, outputs)) {
    const auto doom = context.doomed.find(node);
    if (doom == context.doomed.end()) {
      continue;
    }
    Diagnostic &diagnostic = inOrder[node->id] = doom->second.error;
    if (mayEscape && doom->second.isAtOneEnd) {
      diagnostic.severity = Severity::Warning;
      diagnostic.code = "index-overrun";
      diagnostic.notes.push_back({.message = "every call fails, unless an empty axis leaves nothing to select"});
    }
  }
  bool found = false;
  for (auto &[id, diagnostic] : inOrder) {
    found = found || diagnostic.severity == Severity::Error;
    context.report->add(std::move(diagnostic));
  }
  return found;
}

} // namespace moa::check
