// The search for a likely fix: each respelling of a faulty expression is checked in its place, and the first that fits
// is offered.

#include "compiler/check/evaluator.h"
#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/check/respelling.h"
#include "compiler/support/limits.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace moa::check {
namespace {

constexpr auto faultsOfShape = std::to_array<std::string_view>(
    {"shape-mismatch", "frame-mismatch", "inner-mismatch", "cell-rank", "too-few-axes", "index-length"});

bool appliesDef(const syntax::Function &function) {
  return function.kind == syntax::Function::Kind::Omega ? appliesDef(*function.first)
                                                        : function.kind == syntax::Function::Kind::Def;
}

} // namespace

const Node *Evaluator::tryRespelling(const std::string &text, Bindings &bindings) {
  const Source source = makeSource(std::string(respellingSourceName), text);
  const std::vector<syntax::Token> tokens = syntax::tokenize(*source);
  syntax::ParseOptions options{.script = true};
  for (const syntax::Token &token : tokens) {
    const std::string name(token.text);
    if (bindings.values.contains(name)) {
      options.inputs.push_back(name);
    }
    if (token.kind == syntax::TokenKind::Name && !bindings.module->find(name).empty()) {
      options.importedDefs.push_back(name);
    }
  }
  Diagnostics ignored;
  const auto file = syntax::parse(source, tokens, options, ignored);
  const Node *node = nullptr;
  attempt([&] { node = evaluate(file->script.result, bindings).node; });
  return node;
}

std::string Evaluator::findFix(const syntax::Expression &expression, Bindings &bindings, bool wantsScalar,
                               const std::function<bool(const Shape &)> &fits) {
  return firstThatFits(respellingsOf(expression, wantsScalar), bindings, fits);
}

std::string Evaluator::firstThatFits(const std::vector<std::string> &texts, Bindings &bindings,
                                     const std::function<bool(const Shape &)> &fits) {
  constexpr std::size_t mostTried = 300;
  constexpr std::size_t mostExpanded = 20000;
  Report ignored;
  Report *report = std::exchange(context_->report, &ignored);
  const std::size_t expanded = library_->expanded;
  library_->expanded = std::max(expanded, limits::expansion - mostExpanded);
  context_->calls.clear();
  maySearch_ = false;
  isSearching_ = true;

  std::string advice;
  for (std::size_t next = 0; next < std::min(texts.size(), mostTried) && advice.empty(); ++next) {
    if (const Node *node = tryRespelling(texts[next], bindings); node != nullptr && fits(node->shape)) {
      advice = fmt::format("did you mean `{}`? It {}", texts[next], describeShape(node->shape));
    }
  }
  library_->expanded = expanded;
  context_->report = report;
  isSearching_ = false;
  return advice;
}

Diagnostic Evaluator::withRegrouping(Diagnostic fault, const syntax::Expression &application,
                                     const std::string &regrouped, Bindings &bindings) {
  const auto isAt = [&](const syntax::Expression &part) {
    return fault.where.file == part.where.file && fault.where.caret == part.where.caret;
  };
  const syntax::Expression &infix = *application.operands.front();
  if (!isAt(application) && !isAt(infix) && !isAt(*infix.operands.front())) {
    return fault;
  }
  const bool maySearch = maySearch_;
  const std::string advice = firstThatFits({regrouped}, bindings, [](const Shape &) { return true; });
  maySearch_ = maySearch && advice.empty();
  if (!advice.empty()) {
    std::erase_if(fault.notes, isAdvice);
    fault.notes.push_back({.message = fmt::format("'{}' takes in all that is to its right; {}",
                                                  textOf(application.function->where), advice)});
  }
  return fault;
}

Diagnostic Evaluator::withFix(Diagnostic fault, const syntax::Expression &application, std::size_t largestRank,
                              Bindings &bindings) {
  const bool isOmega = application.function->kind == syntax::Function::Kind::Omega;
  const bool isDef = appliesDef(*application.function);
  const bool isOwnFault = fault.where.file == application.where.file && fault.where.caret == application.where.caret;
  const bool hasFix = !fault.notes.empty() && isAdvice(fault.notes.back()) && !offersRequires(fault.notes.back());
  // An operator's advice knows only its cells, but advice from inside a def is about the def's own text.
  const bool ranksComeFirst = isOmega && (isOwnFault || !isDef);
  if (!maySearch_ || (isDef && !isOmega) || (hasFix && !ranksComeFirst) ||
      std::ranges::find(faultsOfShape, fault.code) == faultsOfShape.end()) {
    return fault;
  }
  // Nearly any ranks fit if the result may gain axes, as an outer product does.
  const std::string advice = findFix(application, bindings, false,
                                     [&](const Shape &shape) { return !isOmega || shape.size() <= largestRank; });
  maySearch_ = advice.empty() && !isOmega;
  if (!advice.empty()) {
    if (isOwnFault && !fault.notes.empty() && isAdvice(fault.notes.back())) {
      fault.notes.pop_back();
    }
    fault.notes.push_back({.message = advice});
  }
  return fault;
}

} // namespace moa::check
