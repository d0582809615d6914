#pragma once

#include "compiler/check/context.h"
#include "compiler/check/modules.h"
#include "compiler/check/operators.h"
#include "compiler/support/error.h"

#include <cstddef>
#include <functional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::check {

/// What all the kernels of a spec share.
struct Library {
  const Module *main = nullptr;
  std::set<const syntax::Def *> faultyDefs;
  /// Counts toward `limits::expansion`.
  std::size_t expanded = 0;
};

/// The names of one kernel or of one expansion of a def.
struct Bindings {
  const Module *module = nullptr;
  std::unordered_map<std::string, Value> values;
};

/// Turns expressions into nodes, expanding defs on the way. Faults are thrown as UserError or AlreadyReported.
class Evaluator {
public:
  Evaluator(Context &context, Library &library) : context_(&context), library_(&library) {}

  Value evaluate(const syntax::Expression *expression, Bindings &bindings);
  /// The same for the whole of a statement. If it fails, the statement's other unknown names are reported too.
  Value evaluateStatement(const syntax::Expression *expression, Bindings &bindings);
  void bind(const std::string &name, Value value, Bindings &bindings);

  /// Advice that gives a respelling of a faulty expression whose shape `fits`, or nothing. It drops the active calls.
  std::string findFix(const syntax::Expression &expression, Bindings &bindings, bool wantsScalar,
                      const std::function<bool(const Shape &)> &fits);

  /// Runs `step`, and reports its fault if it has one. Returns whether it had none.
  template <typename Step> bool attempt(const Step &step) {
    try {
      step();
      return true;
    } catch (const UserError &error) {
      context_->report->add(error.diagnostic());
    } catch (const AlreadyReported &) { // NOLINT(bugprone-empty-catch): its name says why
    }
    context_->calls.clear();
    depth_ = 0;
    return false;
  }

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

  void charge(const Span &where);
  Value dispatch(const syntax::Expression &expression, Bindings &bindings);
  Value application(const syntax::Expression &expression, Bindings &bindings);
  Value lookUp(const syntax::Expression &name, const Bindings &bindings);
  Value each(const syntax::Expression &expression, Bindings &bindings);
  std::vector<Value> operandsOf(const syntax::Expression &expression, Bindings &bindings);
  Callable resolve(const syntax::Function &function, Bindings &bindings);
  std::vector<std::size_t> ranksOf(const syntax::Function &omega, Bindings &bindings);
  Value apply(const Callable &function, std::vector<Value> arguments, const Span &where, bool eitherAxis = false);
  Value applyOnce(const Callable &function, Site &site);
  Value expand(const Callable &function, const Site &site);
  Value lift(const Callable &omega, Site &site);
  Combiner combinerOf(const Callable &function, const Site &site);
  void reportUnknownNames(const syntax::Expression &expression, Bindings &bindings);

  // fixes.cpp
  /// Null if the text has a fault.
  const Node *tryRespelling(const std::string &text, Bindings &bindings);
  Diagnostic withFix(Diagnostic fault, const syntax::Expression &application, std::size_t largestRank,
                     Bindings &bindings);
  Diagnostic withRegrouping(Diagnostic fault, const syntax::Expression &application, const std::string &regrouped,
                            Bindings &bindings);
  std::string firstThatFits(const std::vector<std::string> &texts, Bindings &bindings,
                            const std::function<bool(const Shape &)> &fits);

  Context *context_;
  Library *library_;
  /// The results of defs and omegas, by function and arguments. It keeps checking linear when each def calls the one
  /// before it twice.
  std::unordered_map<std::string, Value> expansions_;
  std::size_t depth_ = 0;
  /// False inside a search for a fix, and once the statement's fault has had its search.
  bool maySearch_ = true;
  bool isSearching_ = false;
  const syntax::Expression *statement_ = nullptr;
};

} // namespace moa::check
