#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/lines.h"
#include "compiler/onf/onf.h"

#include <functional>
#include <map>
#include <string>

namespace moa::codegen {

/// Prints ONF statements as serial C. A target that runs some loops in parallel overrides `printLoop`.
class StatementPrinter {
public:
  StatementPrinter(CScope scope, bool hidesLibm) : scope_(std::move(scope)), expressions_(scope_, hidesLibm) {}
  virtual ~StatementPrinter() = default;

protected:
  /// Into the current scope, with no braces of its own.
  void print(const onf::Block &block);
  virtual void printLoop(const onf::Loop &loop);
  virtual void printIf(const onf::If &choice);
  virtual void printBranch(const onf::Block &block) { print(block); }
  virtual void printFail(const std::string &status) { out().line("return {};", status); }
  /// Writes `for (...) {` and declares the index. Call it within `CScope::nested`.
  void openLoop(const onf::Loop &loop);
  /// Gives each of `values` that is not constant its name, and returns the text for it.
  std::vector<std::string> printLets(const std::vector<std::string> &names, std::vector<Expr> values);
  /// Makes what `printBody` prints the body of a static function, whose arrays are `restrict`, and returns the call.
  /// One that differs from an earlier function only in the names of its variables is that function.
  std::string callOf(std::string_view head, const std::function<std::string()> &newName,
                     const std::function<void()> &printBody);

  CScope &scope() { return scope_; }
  Lines &out() { return out_; }
  ExpressionPrinter &expressions() { return expressions_; }
  /// The static functions, each after those that it calls.
  [[nodiscard]] const Lines &functions() const { return functions_; }
  [[nodiscard]] bool hasVectorInScope() const { return hasVectorInScope_; }

private:
  struct Function {
    std::string name;
    std::string text;
  };

  void printLet(const onf::Let &let);
  void printAssign(const onf::Assign &assign);
  void printPrefetch(const onf::Prefetch &prefetch);

  CScope scope_;
  ExpressionPrinter expressions_;
  Lines out_;
  Lines functions_;
  /// By their number of parameters.
  std::multimap<std::size_t, Function> known_;
  bool hasVectorInScope_ = false;
};

} // namespace moa::codegen
