// The search for a likely fix: each respelling of a faulty expression is checked in its place, and the first that fits
// is offered.

#include "compiler/check/kernels/evaluator.h"

namespace moa::check {
namespace {

using syntax::Expression;

constexpr std::int64_t largestCellTried = 4;
constexpr std::size_t longestRespelled = 200;

constexpr auto faultsOfShape = std::to_array<std::string_view>(
    {"shape-mismatch", "frame-mismatch", "inner-mismatch", "cell-rank", "too-few-axes", "index-length"});

/// In parentheses, unless it binds as tightly as a name does.
std::string asOperand(const Expression &expression) {
  const std::string_view text = textOf(expression.where);
  const bool isCall = expression.function != nullptr &&
                      text.starts_with(fmt::format("{}(", textOf(expression.function->where))) && text.ends_with(')');
  const bool isOpen = expression.kind == Expression::Kind::Apply || expression.kind == Expression::Kind::Each;
  return isOpen && !isCall && !expression.parenthesised ? fmt::format("({})", text) : std::string(text);
}

/// `(iota n) # v` for `iota n # v`, or nothing for an expression of another form.
std::optional<std::string> withPrefixBoundFirst(const Expression &expression) {
  if (!expression.applies(syntax::Level::Array) || expression.operands.size() != 1 ||
      !isQuotable(expression.where, longestRespelled)) {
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
  std::ranges::sort(choices, std::greater(), [&](const auto &ranks) { return std::pair(-distance(ranks), ranks); });
  return choices;
}

/// The text of `root` with one common slip undone, in each way that there is, likeliest first. None has been checked.
struct Respeller {
  const Expression &root;
  /// A scalar fits beside any shape, so parts are turned into scalars only if one is wanted.
  bool wantsScalar;
  std::vector<std::string> texts;

  void respell(const Expression &application) {
    using Kind = syntax::Function::Kind;
    if (application.function == nullptr) {
      return;
    }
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
    if (wantsScalar) {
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
    const bool isArithmetic = infix.applies(Level::Sum) || infix.applies(Level::Product);
    if (isArithmetic && right.applies(Level::Array) && right.operands.size() == 2 && !right.parenthesised) {
      rewrite(infix, fmt::format("({} {} {}) {} {}", textOf(left.where), function, textOf(right.operands[0]->where),
                                 textOf(right.function->where), textOf(right.operands[1]->where)));
    }
    if (infix.function->builtin == syntax::Builtin::Multiply && (wantsScalar || &infix == &root)) {
      rewrite(infix, fmt::format("{} +.{} {}", asOperand(left), function, asOperand(right)));
    }
    if (infix.applies(Level::Array) && &infix == &root) {
      rewrite(infix, fmt::format("{} {} {}", asOperand(right), function, asOperand(left)));
    }
  }

  void rewrite(const Expression &part, const std::string &text) {
    replace(part.where, part.parenthesised ? fmt::format("({})", text) : text);
  }

  void replace(const Span &part, const std::string &text) {
    const Span &whole = root.where;
    texts.emplace_back(textOf(whole)).replace(part.begin - whole.begin, part.end - part.begin, text);
  }
};

} // namespace

const Node *Evaluator::tryRespelling(const std::string &text) {
  syntax::File file = syntax::outlineOf(makeSource(std::string(respellingSourceName), text));
  syntax::ParseOptions options{.script = true};
  for (const syntax::Token &token : file.tokens) {
    const std::string name(token.text);
    if (find(name) != nullptr) {
      options.inputs.push_back(name);
    }
    if (token.kind == syntax::TokenKind::Name && !module_.find(name).empty()) {
      options.importedDefs.push_back(name);
    }
  }
  Diagnostics ignored;
  syntax::parse(file, options, ignored);
  const Node *node = nullptr;
  context_.attempt([&] { node = evaluate(file.script.result).node; });
  return node;
}

std::string Evaluator::findFix(const syntax::Expression &expression, bool wantsScalar,
                               const std::function<bool(const Shape &)> &fits) {
  Respeller respeller{expression, wantsScalar};
  if (isQuotable(expression.where, longestRespelled)) {
    syntax::forEachPart(expression, [&](const Expression &part) { respeller.respell(part); });
  }
  return firstThatFits(respeller.texts, fits);
}

std::string Evaluator::firstThatFits(const std::vector<std::string> &texts,
                                     const std::function<bool(const Shape &)> &fits) {
  constexpr std::size_t mostTried = 300;
  constexpr std::size_t mostExpanded = 20000;
  Report report = std::exchange(context_.report, {});
  const std::size_t expanded = context_.library.expanded;
  context_.library.expanded = std::max(expanded, limits::expansion - mostExpanded);
  context_.calls.clear();
  context_.maySearch = false;
  context_.isSearching = true;

  std::string advice;
  for (std::size_t next = 0; next < std::min(texts.size(), mostTried) && advice.empty(); ++next) {
    if (const Node *node = tryRespelling(texts[next]); node != nullptr && fits(node->shape)) {
      advice = fmt::format("did you mean `{}`? It {}", texts[next], describeShape(node->shape));
    }
  }
  context_.library.expanded = expanded;
  context_.report = std::move(report);
  context_.isSearching = false;
  return advice;
}

void Evaluator::offerRegrouping(const Diagnostic &original, const Expression &application) {
  const auto isAt = [&](const Expression *part) { return samePlace(original.where, part->where); };
  const std::optional<std::string> regrouped = withPrefixBoundFirst(application);
  if (!regrouped || context_.isSearching ||
      !(isAt(&application) || isAt(application.operands[0]) || isAt(application.operands[0]->operands[0]))) {
    return;
  }
  const bool maySearch = context_.maySearch;
  const std::string advice = firstThatFits({*regrouped}, [](const Shape &) { return true; });
  context_.maySearch = maySearch && advice.empty();
  if (!advice.empty()) {
    Diagnostic fault = original;
    std::erase_if(fault.notes, isHint);
    fault.notes.push_back(
        hint("'{}' takes in all that is to its right; {}", textOf(application.function->where), advice));
    throw UserError(std::move(fault));
  }
}

void Evaluator::offerFix(const Diagnostic &original, const Expression &application, std::size_t largestRank) {
  const bool isOmega = application.function->kind == syntax::Function::Kind::Omega;
  const bool isDef = application.function->core().kind == syntax::Function::Kind::Def;
  const bool isOwnFault = samePlace(original.where, application.where);
  const bool endsInHint = !original.notes.empty() && isHint(original.notes.back());
  const bool hasFix = endsInHint && !offersRequires(original.notes.back());
  // An operator's advice knows only its cells, but advice from inside a def is about the def's own text.
  const bool ranksComeFirst = isOmega && (isOwnFault || !isDef);
  if (!context_.maySearch || (isDef && !isOmega) || (hasFix && !ranksComeFirst) ||
      !contains(faultsOfShape, original.code)) {
    return;
  }
  // Nearly any ranks fit if the result may gain axes, as an outer product does.
  const std::string advice =
      findFix(application, false, [&](const Shape &shape) { return !isOmega || shape.size() <= largestRank; });
  context_.maySearch = advice.empty() && !isOmega;
  if (!advice.empty()) {
    Diagnostic fault = original;
    if (isOwnFault && endsInHint) {
      fault.notes.pop_back();
    }
    fault.notes.push_back(hint("{}", advice));
    throw UserError(std::move(fault));
  }
}

} // namespace moa::check
