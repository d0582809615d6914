#pragma once

#include "compiler/plan/unravel.h"
#include "compiler/program/stages.h"
#include "compiler/support/lists.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

// Gives a stage the axes that suit a schedule: groups are split off, and triangles are padded.

namespace moa {

inline std::optional<Unravelled> unravel(const Range &range, Expr body, const Program &program) {
  return unravel(range, body, program.facts,
                 [&](const std::string &array) { return program.arrays.at(array).storage; });
}

/// Whether splitting `index` by `size` frees the load of one part, or lines it up with a stage that was split.
inline bool gainsFromSplit(Expr access, Expr index, Expr size, const Program &program) {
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

inline std::optional<Grouping> findGrouping(const Stage &stage, const Range &range, const Program &program) {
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

inline void replaceRange(Stage &stage, std::size_t position, const std::vector<Range> &parts, const Substitution &old,
                         const Program &program) {
  const auto at = stage.ranges.erase(stage.ranges.begin() + static_cast<std::ptrdiff_t>(position));
  stage.ranges.insert(at, parts.begin(), parts.end());
  stage = substitute(stage, old);
  stage.body = factsWithin(program.facts, stage.ranges).simplify(stage.body);
}

/// A definition on the axes that its schedule will use.
struct Regrouped {
  /// Its body may still hold reductions.
  Stage stage;
  /// Each new index as a formula in the old ones.
  Substitution inOldIndices;
};

/// Drops the axes of extent 1, and lifts an axis that is read as `i div G` to `<extent / G, G>`: what is read that way
/// then does not depend on the inner part, and one load serves a whole group. Unravels an axis that was two.
inline Regrouped regroup(const Definition &definition, Program &program) {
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
      if (!contains(program.notes, note)) {
        program.notes.push_back(note);
      }
    } else {
      ++position;
    }
  }
  return result;
}

/// The temporaries that have storage for elements which are never computed.
inline std::set<std::string> raggedArrays(const Program &program) {
  std::set<std::string> ragged;
  for (const Step &step : program.steps) {
    const std::vector<Range> &ranges = step.asWritten ? step.asWritten->ranges : step.stages.front().ranges;
    if (!std::ranges::all_of(ranges, isInSizes, &Range::end)) {
      ragged.insert(arraysWrittenBy(step).front());
    }
  }
  return ragged;
}

/// `loadsStayInRange`, for a value that may hold reductions.
inline bool isReadable(Expr value, const Facts &facts, const Program &program) {
  Substitution reductions;
  for (const Expr node : outermostReductions(value)) {
    reductions.emplace(node, freshVariable("total", node.type()));
    if (!isReadable(node[1], facts, program) ||
        !isReadable(node[2], facts.within(node[0], indexConstant(0), node[1]), program)) {
      return false;
    }
  }
  return loadsStayInRange(substitute(value, reductions), facts, program);
}

/// A range whose length depends on outer indices, as one of its greatest length: `(i + 1) take K` is K with a mask.
struct Padding {
  /// It has the same index variable, which is `offset` more than it was.
  Range range;
  Expr offset;
  Expr body;
  /// Where the index is in the old range.
  Expr isInside;
};

/// Whether `extent` rises or falls steadily with indices of `scope`.
inline bool isTriangular(Expr extent, const std::vector<Range> &scope) {
  return usesAnyIndex(extent, scope) && !readsMemory(extent) &&
         !hasNode(extent, [](Expr node) { return isOneOf(node.op(), {Op::Select, Op::Modulo, Op::Reduce}); });
}

/// Pads `range` at whichever end lets every row read the same elements at the same index, if all of those exist.
/// `scope` has the other ranges of `body`.
inline std::optional<Padding> pad(const Range &range, Expr body, const std::vector<Range> &scope,
                                  const Program &program) {
  if (!isConstant(range.begin, 0) || !isTriangular(range.end, scope) || readsAnyOf(body, raggedArrays(program))) {
    return std::nullopt;
  }
  const Facts facts = factsWithin(program.facts, scope);
  const std::optional<Expr> longest = facts.upperBoundInSizes(range.end);
  if (!longest) {
    return std::nullopt;
  }
  const Range padded{range.index, range.begin, program.facts.simplify(maximum(*longest, range.begin))};
  const auto movesWithRow = [&](Expr position) {
    const auto isRow = [&](Expr index) { return index.serial() != 0 && position.uses(index); };
    return position.uses(range.index) && std::ranges::any_of(range.end.freeVariables(), isRow);
  };
  const auto isSkewed = [&](Expr node) {
    return node.op() == Op::Load && std::ranges::any_of(node.operands(), movesWithRow);
  };
  for (const Expr offset : {range.begin, *longest - range.end}) {
    const Expr shifted = substitute(body, {{range.index, range.index - offset}});
    if (!hasNode(shifted, isSkewed) &&
        isReadable(shifted, facts.within(range.index, range.begin, padded.end), program)) {
      const Expr isInside = offset == range.begin ? less(range.index, range.end) : lessEqual(offset, range.index);
      return Padding{padded, offset, shifted, isInside};
    }
  }
  return std::nullopt;
}

} // namespace moa
