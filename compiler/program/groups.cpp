#include "compiler/program/groups.h"

#include "compiler/plan/unravel.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <fmt/core.h>

namespace moa {
namespace {

/// Whether splitting `index` by `size` frees the load of one part, or lines it up with a stage that was split.
bool gainsFromSplit(Expr access, Expr index, Expr size, const Program &program) {
  const Expr group = freshVariable("group");
  const Expr member = freshVariable("member");
  const Expr split = substitute(access, digitsOf(access, index, size, group, member, program.facts));
  if (split.uses(index)) {
    return false;
  }
  const bool usesBoth = split.uses(group) && split.uses(member);
  return usesBoth ? !program.arrays.at(access.name()).isParameter : access.type() != Type::Index;
}

struct Grouping {
  Expr groups;
  Expr size;
  std::string_view gain = "a group shares its loads";
};

std::optional<Grouping> findGrouping(const Stage &stage, const Range &range, const Program &program) {
  if (!isConstant(range.begin, 0) || !isRectangular(range, stage.ranges)) {
    return std::nullopt;
  }
  std::optional<Grouping> found;
  visit(stage.body, [&](Expr access) {
    if (found || !access.uses(range.index) || access.op() != Op::Load) {
      return !found && access.uses(range.index);
    }
    visit(access, [&](Expr node) {
      if (takesDigit(node, range.index) && !found && isInSizes(node[1]) &&
          program.facts.within(range.index, range.begin, range.end).proves(lessEqual(indexConstant(0), node[1])) &&
          gainsFromSplit(access, range.index, node[1], program)) {
        if (const std::optional<Expr> groups = program.facts.exactQuotient(range.end, node[1])) {
          found = Grouping{*groups, node[1]};
        }
      }
      return true;
    });
    return false;
  });
  const std::optional<Unravelled> axes = found ? std::nullopt : unravel(range, stage.body, program);
  return axes ? Grouping{axes->rows.end, axes->columns.end, "no element takes a division"} : found;
}

void replaceRange(Stage &stage, std::size_t position, const std::vector<Range> &parts, const Substitution &old,
                  const Program &program) {
  const auto at = stage.ranges.erase(stage.ranges.begin() + static_cast<std::ptrdiff_t>(position));
  stage.ranges.insert(at, parts.begin(), parts.end());
  stage = substitute(stage, old);
  stage.body = factsWithin(program.facts, stage.ranges).simplify(stage.body);
}

} // namespace

std::optional<Unravelled> unravel(const Range &range, Expr body, const Program &program) {
  return unravel(range, body, program.facts,
                 [&](const std::string &array) { return program.arrays.at(array).storage; });
}

Regrouped regroup(const Definition &definition, Program &program) {
  Regrouped result{{definition.array, indicesOf(definition.ranges), definition.ranges, definition.body}, {}};
  Stage &stage = result.stage;
  stage.body = factsWithin(program.facts, stage.ranges).simplify(stage.body);
  for (std::size_t position = 0; position < stage.ranges.size();) {
    const Range range = stage.ranges[position];
    if (isConstant(range.end - range.begin, 1)) {
      replaceRange(stage, position, {}, {{range.index, range.begin}}, program);
    } else if (const std::optional<Grouping> grouping = findGrouping(stage, range, program)) {
      const Expr group = freshVariable(range.index.name() + "0");
      const Expr member = freshVariable(range.index.name() + "1");
      const Expr quotient = floorDivide(range.index, grouping->size);
      const Expr remainder = modulo(range.index, grouping->size);
      result.inOldIndices.emplace(group, substitute(quotient, result.inOldIndices));
      result.inOldIndices.emplace(member, substitute(remainder, result.inOldIndices));
      Substitution parts = digitsOf(stage.body, range.index, grouping->size, group, member, program.facts);
      parts.emplace(range.index, group * grouping->size + member);
      replaceRange(stage, position, {{group, range.begin, grouping->groups}, {member, range.begin, grouping->size}},
                   parts, program);
      program.choose(Choice::GroupedAxis);
      const std::string note =
          fmt::format("An axis of extent {} is lifted to <{}, {}>, so that {}.", toString(range.end),
                      toString(grouping->groups), toString(grouping->size), grouping->gain);
      if (std::ranges::find(program.notes, note) == program.notes.end()) {
        program.notes.push_back(note);
      }
    } else {
      ++position;
    }
  }
  return result;
}

} // namespace moa
