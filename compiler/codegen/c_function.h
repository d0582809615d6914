#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/c_scope.h"
#include "compiler/codegen/c_writer.h"
#include "compiler/onf/workspace.h"

#include <string>
#include <vector>

/// The parts of the static functions that hold a kernel's loops.
namespace moa::codegen {

/// The parameters of a static function, which have the names of their arguments.
struct Captures {
  std::vector<std::string> declarations;
  std::vector<std::string> arguments;

  void add(const std::string &type, const std::string &name, const std::string &argument = {});
};

/// What some statements need from the scope around them.
struct Usage {
  /// Each once, in order of first use.
  std::vector<std::string> arrays;
  std::vector<std::string> written;
  std::vector<Expr> variables;

  void add(const Usage &more);
};

Usage usageOf(const onf::Block &block);

/// The arrays but for `locals`, as restrict pointers, and then the variables.
Captures capturesOf(const Usage &usage, const std::vector<onf::Buffer> &locals, const ExpressionPrinter &printer);

/// Defines arrays on the stack, for `block` to use.
void defineLocalBuffers(const std::vector<onf::Buffer> &buffers, const onf::Block &block,
                        const onf::WorkspaceLayout &layout, CScope &scope, CodeWriter &out);

/// Defines a pointer to each of `buffers`, one after the other from the address in the `uintptr_t` called `next`.
void carveBuffers(const std::vector<onf::Buffer> &buffers, const onf::WorkspaceLayout &layout, const std::string &next,
                  CLibrary &library, CScope &scope, CodeWriter &out);

} // namespace moa::codegen
