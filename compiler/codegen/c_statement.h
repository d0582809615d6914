#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/c_scope.h"
#include "compiler/codegen/c_writer.h"
#include "compiler/onf/onf.h"

#include <string>

namespace moa::codegen {

/// Prints ONF statements as serial C. A target that runs some loops in parallel overrides `printLoop`.
class StatementPrinter {
public:
  StatementPrinter(CLibrary &library, CScope &scope, CodeWriter &out)
      : library_(library), scope_(scope), out_(out), expressions_(library, scope) {}
  virtual ~StatementPrinter() = default;

  /// Into the current scope, with no braces of its own.
  void print(const onf::Block &block);

protected:
  virtual void printLoop(const onf::Loop &loop);
  /// Writes `for (...) {` and declares the index. Call it within `CScope::nested`.
  void openLoop(const onf::Loop &loop);

  [[nodiscard]] CLibrary &library() const { return library_; }
  [[nodiscard]] CScope &scope() const { return scope_; }
  [[nodiscard]] CodeWriter &out() const { return out_; }
  [[nodiscard]] const ExpressionPrinter &expressions() const { return expressions_; }

private:
  void printLet(const onf::Let &let);
  void printAssign(const onf::Assign &assign);
  void printStore(const onf::Store &store);
  void printIf(const onf::If &choice);
  void printBranch(Expr condition, const onf::Block &block);

  CLibrary &library_;
  CScope &scope_;
  CodeWriter &out_;
  ExpressionPrinter expressions_;
};

} // namespace moa::codegen
