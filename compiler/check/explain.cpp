#include "compiler/check/explain.h"

#include "compiler/check/notation.h"
#include "compiler/support/error.h"
#include "compiler/support/limits.h"
#include "compiler/symbolic/traits.h"

#include <fmt/format.h>

#include <algorithm>

namespace moa::check {
namespace {

constexpr std::string_view requiresAdvice = "if they are meant to be equal";

bool isShort(std::string_view text) {
  constexpr std::size_t longest = 32;
  return !text.empty() && text.size() <= longest && text.find('\n') == std::string_view::npos;
}

bool hasExtent(const Node &node, Expr extent) { return std::ranges::find(node.shape, extent) != node.shape.end(); }

/// The nearest node below `root` in which the extent first appears.
const Node *originOf(const Node *root, Expr extent) {
  for (const Node *node = root;;) {
    const auto below = std::ranges::find_if(node->operands, [&](const Node *operand) {
      return hasExtent(*operand, extent) && (node->as<graph::Psi>() == nullptr || operand == node->operands[1]);
    });
    if (below == node->operands.end()) {
      return node;
    }
    node = *below;
  }
}

bool samePlace(const Span &left, const Span &right) { return left.file == right.file && left.caret == right.caret; }

void traceExtent(const Value &value, Expr extent, std::vector<Note> &notes) {
  const Node *origin = originOf(value.node, extent);
  const auto noted = [&](const Note &note) { return samePlace(note.where, origin->where); };
  if (!hasExtent(*origin, extent) || !origin->where || origin->where.file->name() == respellingSourceName ||
      std::ranges::any_of(notes, noted)) {
    return;
  }
  notes.push_back(
      {.where = origin->where,
       .message = origin->as<graph::Input>() != nullptr
                      ? fmt::format("the extent {} comes from '{}', declared here", specText(extent), origin->name)
                      : fmt::format("the extent {} arises here", specText(extent))});
}

} // namespace

std::string mention(const Value &value) {
  return isShort(textOf(value.where)) ? fmt::format("'{}'", textOf(value.where)) : "this";
}

std::string operandText(const Value &value, std::string_view fallback) {
  const std::string_view text = textOf(value.where);
  if (!isShort(text)) {
    return std::string(fallback);
  }
  const bool enclosed = (text.starts_with('(') && text.find(')') + 1 == text.size()) ||
                        (text.starts_with('<') && text.find('>') + 1 == text.size());
  return enclosed || text.find_first_of(" +-*/#") == std::string_view::npos ? std::string(text)
                                                                            : fmt::format("({})", text);
}

std::vector<Note> explainShapes(const Context &context, const std::vector<Value> &values,
                                const std::vector<Shape> &suspects) {
  const bool areCells = !context.calls.empty() && context.calls.back().isOmega;
  std::vector<Note> notes;
  for (std::size_t position = 0; position < values.size(); ++position) {
    const Value &value = values[position];
    const std::string shape = describeShape(value.node->shape);
    notes.push_back(
        {.where = value.where, .message = fmt::format("{}{} {}", areCells ? "a cell of " : "", mention(value), shape)});
    for (const Expr extent : position < suspects.size() ? suspects[position] : Shape()) {
      traceExtent(value, extent, notes);
    }
  }
  return notes;
}

bool comesFromDivision(const Node &node, std::size_t levels) {
  const auto *map = node.as<graph::Map>();
  return (map != nullptr && map->op == Op::Divide) ||
         (levels > 0 && std::ranges::any_of(node.operands, [&](const Node *operand) {
            return isFloat(operand->type) && comesFromDivision(*operand, levels - 1);
          }));
}

void refuseIfOutgrown(const Context &context, Expr extent, const Span &where) {
  if (context.reader.isOutgrown(extent)) {
    throw UserError(context.inContext(
        {.code = "extent-limit",
         .where = where,
         .message = "an extent here is past the limits, so it cannot be compared with another",
         .notes = {{.message = fmt::format("multiplied out, an extent may have {} terms, each of {} factors and a "
                                           "64-bit coefficient",
                                           limits::terms, limits::factors)},
                   {.message = fmt::format("as written, the operands of `+` or `-` may hold {} names, numbers and "
                                           "operators, and those of any other operation {}",
                                           limits::partsOfSum, limits::partsOfProduct)}}}));
  }
}

std::vector<Note> explainMismatch(const Context &context, const Value &first, const Shape &left, const Value &second,
                                  const Shape &right, const std::string &advice) {
  std::vector<Shape> suspects{left, right};
  std::vector<std::string> equations;
  bool satisfiable = left.size() == right.size();
  if (satisfiable) {
    suspects = {{}, {}};
    for (std::size_t axis = 0; axis < left.size(); ++axis) {
      if (!context.knowledge.same(left[axis], right[axis])) {
        refuseIfOutgrown(context, left[axis], first.where);
        refuseIfOutgrown(context, right[axis], second.where);
        suspects[0].push_back(left[axis]);
        suspects[1].push_back(right[axis]);
        equations.push_back(fmt::format("{} == {}", specText(left[axis]), specText(right[axis])));
        satisfiable = satisfiable && isInSizes(left[axis] - right[axis]) && !isConstant(left[axis] - right[axis]);
      }
    }
  }
  std::vector<Note> notes = explainShapes(context, {first, second}, suspects);
  if (!advice.empty()) {
    notes.push_back({.message = advice});
  } else if (satisfiable && !equations.empty()) {
    notes.push_back(
        {.message = fmt::format("{}, say so with `requires {}`", requiresAdvice, fmt::join(equations, ", "))});
  }
  return notes;
}

std::string describeShape(const Shape &shape) {
  return shape.empty() ? "is a scalar" : "has shape " + shapeText(shape);
}

bool isAdvice(const Note &note) { return !note.where; }

bool offersRequires(const Note &note) { return note.message.starts_with(requiresAdvice); }

std::string applicationText(std::string_view function, const std::vector<std::string> &operands) {
  if (operands.size() == 2) {
    return fmt::format("{} ({}) {}", operands[0], function, operands[1]);
  }
  return fmt::format("({})({})", function, fmt::join(operands, ", "));
}

std::vector<std::string> operandTexts(const std::vector<Value> &values) {
  std::vector<std::string> texts;
  texts.reserve(values.size());
  for (const Value &value : values) {
    const std::string fallback(1, static_cast<char>('A' + (texts.size() % 26)));
    // Between commas, nothing needs parentheses.
    const bool bare = values.size() != 2 && isShort(textOf(value.where));
    texts.push_back(bare ? std::string(textOf(value.where)) : operandText(value, fallback));
  }
  return texts;
}

std::vector<Note> adviseOnIntegers(const Site &site, std::size_t position, std::string_view role) {
  const Node *given = site[position];
  if (position == 0 && site.arguments().size() == 2 && !given->weak && given->rank() > 0 && !isFloat(site[1]->type) &&
      site[1]->rank() <= 1 && std::ranges::all_of(site[1]->shape, [](Expr extent) { return isConstant(extent); })) {
    return {{.message = fmt::format("the {} goes on the left: `{} {} {}`", role, operandText(site.arguments()[1], "k"),
                                    site.spelling(), operandText(site.arguments()[0], "A"))}};
  }
  if (!isFloat(given->type)) {
    return {};
  }
  return {{.message = comesFromDivision(*given)
                          ? "`/` always gives a float; divide integers with `div`, or convert with `i64(x)`"
                          : "convert it with `i64(x)`"}};
}

} // namespace moa::check
