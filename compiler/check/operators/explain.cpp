#include "compiler/check/operators/call.h"

namespace moa::check {
namespace {

constexpr std::string_view requiresAdvice = "if they are meant to be equal";
constexpr std::size_t longestOperand = 32;

/// The nearest node below `root` in which the extent first appears.
const Node *originOf(const Node *root, Expr extent) {
  for (const Node *node = root;;) {
    const auto below = std::ranges::find_if(node->operands, [&](const Node *operand) {
      return contains(operand->shape, extent) && (node->as<graph::Psi>() == nullptr || operand == node->operands[1]);
    });
    if (below == node->operands.end()) {
      return node;
    }
    node = *below;
  }
}

void traceExtent(const Value &value, Expr extent, Notes &notes) {
  const Node *origin = originOf(value.node, extent);
  const auto noted = [&](const Note &note) { return samePlace(note.where, origin->where); };
  if (!contains(origin->shape, extent) || !origin->where || origin->where.file->name() == respellingSourceName ||
      std::ranges::any_of(notes, noted)) {
    return;
  }
  notes.push_back(origin->as<graph::Input>() != nullptr
                      ? noteAt(origin->where, "the extent {} comes from '{}', declared here", extent, origin->name)
                      : noteAt(origin->where, "the extent {} arises here", extent));
}

} // namespace

Notes OperatorCall::explain(std::size_t position, const Shape &suspects, Notes notes) const {
  const Value &value = arguments[position];
  const std::string mention =
      isQuotable(value.where, longestOperand) ? fmt::format("'{}'", textOf(value.where)) : "this";
  notes.push_back(noteAt(value.where, "{}{} {}", context.isUnderOmega() ? "a cell of " : "", mention,
                         describeShape(value.node->shape)));
  for (const Expr extent : suspects) {
    traceExtent(value, extent, notes);
  }
  return notes;
}

Notes OperatorCall::explainMismatch(std::size_t first, const Shape &left, std::size_t second, const Shape &right,
                                    const std::string &advice) const {
  const bool ranksAgree = left.size() == right.size();
  std::vector<Shape> suspects{ranksAgree ? Shape() : left, ranksAgree ? Shape() : right};
  std::vector<std::string> equations;
  bool satisfiable = true;
  for (std::size_t axis = 0; ranksAgree && axis < left.size(); ++axis) {
    if (!same(left[axis], right[axis])) {
      context.refuseIfOutgrown(left[axis], arguments[first].where);
      context.refuseIfOutgrown(right[axis], arguments[second].where);
      suspects[0].push_back(left[axis]);
      suspects[1].push_back(right[axis]);
      equations.push_back(fmt::format("{} == {}", left[axis], right[axis]));
      satisfiable = satisfiable && isInSizes(left[axis] - right[axis]) && !isConstant(left[axis] - right[axis]);
    }
  }
  Notes notes = explain(second, suspects[1], explain(first, suspects[0]));
  if (!advice.empty()) {
    notes.push_back(hint("{}", advice));
  } else if (satisfiable && !equations.empty()) {
    notes.push_back(hint("{}, say so with `requires {}`", requiresAdvice, fmt::join(equations, ", ")));
  }
  return notes;
}

Notes OperatorCall::adviseOnIntegers(std::size_t position, std::string_view role) const {
  const Node *given = (*this)[position];
  const Node *last = arguments.back().node;
  if (position == 0 && arguments.size() == 2 && !given->weak && given->rank() > 0 && !isFloat(last->type) &&
      last->rank() <= 1 && std::ranges::all_of(last->shape, [](Expr extent) { return isConstant(extent); })) {
    return {hint("the {} goes on the left: `{} {} {}`", role, quote(1, "k"), spelling, quote(0, "A"))};
  }
  if (!isFloat(given->type)) {
    return {};
  }
  return {hint("{} with `i64(x)`", comesFromDivision(*given)
                                       ? "`/` always gives a float; divide integers with `div`, or convert"
                                       : "convert it")};
}

std::string OperatorCall::quote(std::size_t position, std::string_view fallback) const {
  const std::string_view text = textOf(arguments[position].where);
  if (!isQuotable(arguments[position].where, longestOperand)) {
    return std::string(fallback);
  }
  const bool enclosed = (text.starts_with('(') && text.find(')') + 1 == text.size()) ||
                        (text.starts_with('<') && text.find('>') + 1 == text.size());
  return enclosed || text.find_first_of(" +-*/#") == std::string_view::npos ? std::string(text)
                                                                            : fmt::format("({})", text);
}

std::vector<std::string> OperatorCall::quoteAll() const {
  std::vector<std::string> texts;
  for (const Value &value : arguments) {
    const std::string fallback(1, static_cast<char>('A' + (texts.size() % 26)));
    // Between commas, nothing needs parentheses.
    const bool bare = arguments.size() != 2 && isQuotable(value.where, longestOperand);
    texts.push_back(bare ? std::string(textOf(value.where)) : quote(texts.size(), fallback));
  }
  return texts;
}

bool offersRequires(const Note &note) { return note.message.starts_with(requiresAdvice); }

std::string applicationText(std::string_view function, const std::vector<std::string> &operands) {
  if (operands.size() == 2) {
    return fmt::format("{} ({}) {}", operands[0], function, operands[1]);
  }
  return fmt::format("({})({})", function, fmt::join(operands, ", "));
}

bool comesFromDivision(const Node &node, std::size_t levels) {
  const auto *map = node.as<graph::Map>();
  return (map != nullptr && map->op == Op::Divide) ||
         (levels > 0 && std::ranges::any_of(node.operands, [&](const Node *operand) {
            return isFloat(operand->type) && comesFromDivision(*operand, levels - 1);
          }));
}

} // namespace moa::check
