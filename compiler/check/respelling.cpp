#include "compiler/check/respelling.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace moa::check {
namespace {

using syntax::Expression;

constexpr std::int64_t largestCellTried = 4;

bool appliesBuiltinAt(const Expression &expression, syntax::Level level) {
  return expression.function != nullptr && expression.function->kind == syntax::Function::Kind::Builtin &&
         syntax::infoOf(expression.function->builtin).level == level;
}

bool isQuotable(const Expression &expression) {
  constexpr std::size_t longestShown = 200;
  const std::string_view text = textOf(expression.where);
  return text.size() <= longestShown && text.find('\n') == std::string_view::npos;
}

/// In parentheses, unless it binds as tightly as a name does.
std::string asOperand(const Expression &expression) {
  const std::string_view text = textOf(expression.where);
  const bool isCall = expression.function != nullptr &&
                      text.starts_with(fmt::format("{}(", textOf(expression.function->where))) && text.ends_with(')');
  const bool isOpen = expression.kind == Expression::Kind::Apply || expression.kind == Expression::Kind::Each;
  return isOpen && !isCall && !expression.parenthesised ? fmt::format("({})", text) : std::string(text);
}

/// Every choice of ranks, the nearest to `written` first, and of those the one with the largest cells.
std::vector<std::vector<std::int64_t>> ranksNear(const std::vector<const Expression *> &written) {
  std::vector<std::vector<std::int64_t>> choices{{}};
  for (std::size_t position = 0; position < written.size(); ++position) {
    for (const std::vector<std::int64_t> &start : std::exchange(choices, {})) {
      for (std::int64_t rank = largestCellTried; rank >= 0; --rank) {
        choices.emplace_back(start).push_back(rank);
      }
    }
  }
  const auto distance = [&](const std::vector<std::int64_t> &ranks) {
    std::int64_t sum = 0;
    for (std::size_t position = 0; position < ranks.size(); ++position) {
      sum += std::abs(ranks[position] - std::clamp<std::int64_t>(written[position]->integer, 0, largestCellTried + 1));
    }
    return sum;
  };
  std::ranges::sort(choices, [&](const auto &first, const auto &second) {
    return distance(first) != distance(second) ? distance(first) < distance(second) : first > second;
  });
  return choices;
}

class Respeller {
public:
  Respeller(const Expression &root, bool wantsScalar) : root_(&root), wantsScalar_(wantsScalar) {}

  std::vector<std::string> all() && {
    visit(*root_);
    return std::move(texts_);
  }

private:
  void visit(const Expression &expression) {
    if (expression.function != nullptr) {
      respell(expression);
    }
    for (const Expression *operand : expression.operands) {
      visit(*operand);
    }
  }

  void respell(const Expression &application) {
    using Kind = syntax::Function::Kind;
    const syntax::Function &function = *application.function;
    if (function.kind == Kind::Omega) {
      changeRanks(*function.ranks);
    } else if (function.kind == Kind::Reduce) {
      reduceOtherAxes(application);
    } else if (function.kind == Kind::Inner) {
      contractOtherAxes(application);
    } else if (function.kind == Kind::Builtin && application.operands.size() == 2) {
      changeInfix(application);
    } else if (const auto regrouped = withPrefixBoundFirst(application)) {
      rewrite(application, *regrouped);
    }
  }

  void changeRanks(const Expression &ranks) {
    if (ranks.operands.size() > 3) {
      return;
    }
    for (const std::vector<std::int64_t> &choice : ranksNear(ranks.operands)) {
      replace(ranks.where, fmt::format("<{}>", fmt::join(choice, ",")));
    }
  }

  void reduceOtherAxes(const Expression &reduction) {
    const Span &function = reduction.function->where;
    if (wantsScalar_) {
      rewrite(reduction, fmt::format("{} rav {}", textOf(function), asOperand(*reduction.operands[0])));
    }
    for (std::int64_t rank = 1; rank < largestCellTried; ++rank) {
      replace(function, fmt::format("({} omega<{}>)", textOf(function), rank));
    }
  }

  void contractOtherAxes(const Expression &product) {
    const std::string_view function = textOf(product.function->where);
    const std::string left = asOperand(*product.operands.front());
    const std::string right = asOperand(*product.operands.back());
    rewrite(product, fmt::format("{} {} {}", right, function, left));
    rewrite(product, fmt::format("{} {} tran {}", left, function, right));
    rewrite(product, fmt::format("(tran {}) {} {}", left, function, right));
  }

  void changeInfix(const Expression &infix) {
    using syntax::Level;
    const std::string_view function = textOf(infix.function->where);
    const Expression &left = *infix.operands[0];
    const Expression &right = *infix.operands[1];
    const bool isArithmetic = appliesBuiltinAt(infix, Level::Sum) || appliesBuiltinAt(infix, Level::Product);
    if (isArithmetic && appliesBuiltinAt(right, Level::Array) && right.operands.size() == 2 && !right.parenthesised) {
      rewrite(infix, fmt::format("({} {} {}) {} {}", textOf(left.where), function, textOf(right.operands[0]->where),
                                 textOf(right.function->where), textOf(right.operands[1]->where)));
    }
    if (infix.function->builtin == syntax::Builtin::Multiply && (wantsScalar_ || &infix == root_)) {
      rewrite(infix, fmt::format("{} +.{} {}", asOperand(left), function, asOperand(right)));
    }
    if (appliesBuiltinAt(infix, Level::Array) && &infix == root_) {
      rewrite(infix, fmt::format("{} {} {}", asOperand(right), function, asOperand(left)));
    }
  }

  void rewrite(const Expression &part, const std::string &text) {
    replace(part.where, part.parenthesised ? fmt::format("({})", text) : text);
  }

  void replace(const Span &part, const std::string &text) {
    const Span &whole = root_->where;
    texts_.emplace_back(textOf(whole)).replace(part.begin - whole.begin, part.end - part.begin, text);
  }

  const Expression *root_;
  bool wantsScalar_;
  std::vector<std::string> texts_;
};

} // namespace

std::vector<std::string> respellingsOf(const syntax::Expression &expression, bool wantsScalar) {
  return isQuotable(expression) ? Respeller(expression, wantsScalar).all() : std::vector<std::string>();
}

std::optional<std::string> withPrefixBoundFirst(const syntax::Expression &expression) {
  if (!appliesBuiltinAt(expression, syntax::Level::Array) || expression.operands.size() != 1 ||
      !isQuotable(expression)) {
    return std::nullopt;
  }
  const Expression &infix = *expression.operands.front();
  if (infix.function == nullptr || infix.operands.size() != 2 || infix.parenthesised) {
    return std::nullopt;
  }
  const std::string_view text = expression.where.file->text();
  const Span &prefix = expression.function->where;
  const Span &left = infix.operands.front()->where;
  // Either function may have been written as a call.
  if (text.substr(prefix.end, left.begin - prefix.end).find('(') != std::string_view::npos) {
    return std::nullopt;
  }
  return fmt::format("({}){}", text.substr(prefix.begin, left.end - prefix.begin),
                     text.substr(left.end, infix.where.end - left.end));
}

} // namespace moa::check
