#include "compiler/check/finish.h"

#include "compiler/check/bounds.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace moa::check {
namespace {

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
