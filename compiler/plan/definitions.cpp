#include "compiler/plan/definitions.h"

#include "compiler/symbolic/rebuild.h"

namespace moa::planning {

Expr elementOf(const Definition &definition) {
  return load(definition.array, definition.body.type(), indicesOf(definition.ranges));
}

std::optional<std::vector<Expr>> storageFor(const std::vector<Range> &ranges, const Facts &facts) {
  std::vector<Expr> storage;
  Facts inside = facts;
  for (const Range &range : ranges) {
    const std::optional<Expr> bound = inside.upperBoundInSizes(range.end);
    if (!bound) {
      return std::nullopt;
    }
    // The bound was found for outer ranges that are not empty.
    storage.push_back(facts.simplify(maximum(*bound, indexConstant(0))));
    inside = inside.within(range.index, range.begin, range.end);
  }
  return storage;
}

std::vector<Expr> loadsOf(const Definition &definition) {
  std::vector<Expr> formulas = {definition.body};
  for (const Range &range : definition.ranges) {
    formulas.insert(formulas.end(), {range.begin, range.end});
  }
  return loadsAmong(formulas);
}

std::vector<Definition> neededOf(const std::vector<Definition> &definitions, Names &needed) {
  std::vector<Definition> kept;
  for (std::size_t position = definitions.size(); position-- > 0;) {
    if (needed.contains(definitions[position].array)) {
      kept.push_back(definitions[position]);
      for (const Expr element : loadsOf(kept.back())) {
        needed.insert(element.name());
      }
    }
  }
  std::ranges::reverse(kept);
  return kept;
}

Expr renamed(Expr value, const Renaming &names) {
  Substitution done;
  return rebuild(
      value, done, [](Expr node) { return readsMemory(node) ? Expr() : node; },
      [&](Expr node, std::span<const Expr> operands) {
        const auto name = node.op() == Op::Load ? names.find(node.name()) : names.end();
        return name != names.end() ? load(name->second, node.type(), {operands.begin(), operands.end()})
                                   : withOperands(node, operands);
      });
}

Definition renamed(Definition definition, const Renaming &names) {
  if (const auto name = names.find(definition.array); name != names.end()) {
    definition.array = name->second;
  }
  for (Range &range : definition.ranges) {
    range = {.index = range.index, .begin = renamed(range.begin, names), .end = renamed(range.end, names)};
  }
  definition.body = renamed(definition.body, names);
  return definition;
}

std::string claimName(std::string wanted, Names &taken) {
  while (!taken.insert(wanted).second) {
    wanted += "_2";
  }
  return wanted;
}

} // namespace moa::planning
