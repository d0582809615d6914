#include "compiler/check/finish.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

namespace moa::check {
namespace {

/// The operands of which the node needs every element.
std::vector<const Node *> wholeOperands(const Node &node) {
  const auto *map = node.as<graph::Map>();
  if (node.as<graph::Psi>() != nullptr || (map != nullptr && map->op == Op::Select)) {
    return {node.operands[0]};
  }
  const bool partial = node.as<graph::Take>() != nullptr || node.as<graph::Drop>() != nullptr;
  return partial ? std::vector<const Node *>() : node.operands;
}

bool reportDoomed(const Context &context, const std::vector<graph::Output> &outputs) {
  std::vector<const Node *> pending;
  std::ranges::transform(outputs, std::back_inserter(pending), &graph::Output::value);
  std::unordered_set<const Node *> seen;
  bool found = false;
  while (!pending.empty() && !context.doomed.empty()) {
    const Node *node = pending.back();
    pending.pop_back();
    // An axis that data or an index gives may well be empty.
    const auto mayBeEmpty = [](Expr extent) { return isConstant(extent, 0) || !isStatic(extent); };
    if (!seen.insert(node).second || std::ranges::any_of(node->shape, mayBeEmpty)) {
      continue;
    }
    if (const auto doom = context.doomed.find(node); doom != context.doomed.end()) {
      context.report->add(doom->second);
      found = true;
    }
    std::ranges::copy(wholeOperands(*node), std::back_inserter(pending));
  }
  return found;
}

std::string flagsBehind(Expr condition, const Substitution &fixed) {
  std::vector<std::string> flags;
  for (const Expr variable : condition.freeVariables()) {
    if (const auto value = fixed.find(variable); value != fixed.end()) {
      flags.push_back(fmt::format("-D {}={}", variable.name(), value->second.integer()));
    }
  }
  std::ranges::sort(flags);
  return fmt::format("{}", fmt::join(flags, " "));
}

/// False if the fixed sizes break a precondition.
bool fixSignature(Signature &signature, const Substitution &fixed, const Context &context) {
  for (Parameter &parameter : signature.parameters) {
    for (Shape *shape : {&parameter.shape, &parameter.storage, &parameter.finalShape}) {
      std::ranges::for_each(*shape, [&](Expr &extent) { extent = substitute(extent, fixed); });
    }
  }
  signature.preconditions.clear();
  for (const auto &[precondition, where] : context.preconditions) {
    const Expr holds = substitute(precondition.holds, fixed);
    if (isConstant(holds, 0)) {
      context.report->error("fixed-size-fails", where,
                            fmt::format("{} breaks the condition {}{}", flagsBehind(precondition.holds, fixed),
                                        precondition.text,
                                        precondition.otherwise == Status::CacheFull ? ": the cache is full" : ""));
      return false;
    }
    if (!isConstant(holds)) {
      signature.preconditions.push_back(
          {.holds = holds, .otherwise = precondition.otherwise, .text = precondition.text});
    }
  }
  return true;
}

} // namespace

std::optional<graph::Kernel> finishKernel(const Context &context, Signature declared,
                                          const std::vector<graph::Output> &outputs,
                                          const std::map<std::string, std::int64_t> &fixedSizes, const Span &where) {
  for (const LocatedPrecondition &located : context.preconditions) {
    declared.preconditions.push_back(located.precondition);
  }
  graph::Kernel kernel{.signature = declared, .declared = std::move(declared), .where = where};
  Substitution fixed;
  for (Size &size : kernel.signature.sizes) {
    if (const auto given = fixedSizes.find(size.variable.name()); given != fixedSizes.end()) {
      size.fixed = given->second;
      fixed.emplace(size.variable, indexConstant(given->second));
    }
  }
  if (reportDoomed(context, outputs) || !fixSignature(kernel.signature, fixed, context)) {
    return std::nullopt;
  }
  context.builder.finish(outputs, fixed, kernel);
  return kernel;
}

} // namespace moa::check
