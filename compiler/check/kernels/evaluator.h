#pragma once

#include "compiler/check/operators/operators.h"

namespace moa::check {

/// Turns the expressions of one scope into nodes, expanding defs on the way. A scope is a kernel, one expansion of a
/// def, or the body of an `each`. Faults are thrown as UserError or AlreadyReported.
class Evaluator {
public:
  /// It sees the names of `outer` too.
  Evaluator(Context &context, const Module &module, const Evaluator *outer = nullptr)
      : context_(context), module_(module), outer_(outer) {}

  /// The names that this scope binds.
  std::unordered_map<std::string, Value> values;

  Value evaluate(const syntax::Expression *expression);
  /// The same for the whole of a statement. If it fails, the statement's other unknown names are reported too.
  Value evaluateStatement(const syntax::Expression *expression);
  void bind(const std::string &name, Value value);

  /// Advice that gives a respelling of a faulty expression whose shape `fits`, or nothing. It drops the active calls.
  std::string findFix(const syntax::Expression &expression, bool wantsScalar,
                      const std::function<bool(const Shape &)> &fits);

private:
  /// A Function with its defs found and its ranks known.
  struct Callable {
    const syntax::Function *written = nullptr;
    Definition definition;
    std::vector<std::size_t> ranks;
    std::vector<Callable> parts;
    /// The same for two that mean the same.
    std::string key;
  };

  [[nodiscard]] const Value *find(const std::string &name) const;
  void charge(const Span &where);
  Value dispatch(const syntax::Expression &expression);
  Value application(const syntax::Expression &expression);
  Value lookUp(const syntax::Expression &name);
  Value each(const syntax::Expression &expression);
  Callable resolve(const syntax::Function &function);
  std::vector<std::size_t> ranksOf(const syntax::Function &omega);
  Value apply(const Callable &function, std::vector<Value> arguments, const Span &where, bool eitherAxis = false);
  Value applyOnce(const Callable &function, OperatorCall &call);
  Value expand(const Callable &function, const OperatorCall &call);
  Value lift(const Callable &omega, OperatorCall &call);

  // fixes.cpp. If they find a fix, these two throw the fault anew with it.
  void offerFix(const Diagnostic &original, const syntax::Expression &application, std::size_t largestRank);
  void offerRegrouping(const Diagnostic &original, const syntax::Expression &application);
  /// Null if the text has a fault.
  const Node *tryRespelling(const std::string &text);
  std::string firstThatFits(const std::vector<std::string> &texts, const std::function<bool(const Shape &)> &fits);

  Context &context_;
  const Module &module_;
  const Evaluator *outer_;
};

} // namespace moa::check
