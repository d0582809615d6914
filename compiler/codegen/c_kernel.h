#pragma once

#include "compiler/codegen/c_statement.h"
#include "compiler/lower/entry.h"
#include "compiler/onf/workspace.h"

namespace moa::codegen {

/// The scope at the top of the exported function: it knows every argument, and no facts.
inline CScope scopeOf(const Signature &signature, const CInterface &interface) {
  CScope scope(interface.names);
  for (std::size_t position = 0; position < signature.parameters.size(); ++position) {
    const Parameter &parameter = signature.parameters[position];
    const std::string &name = interface.parameters[position].name;
    if (isPassedByValue(parameter)) {
      scope.bind(namedVariable(parameter.name, valueType(parameter.type)), name, parameter.type);
    } else {
      scope.bindArray(parameter.name, name, parameter.type);
    }
  }
  for (std::size_t position = 0; position < signature.sizes.size(); ++position) {
    scope.bind(signature.sizes[position].variable, interface.sizes[position].name, Type::Index);
  }
  return scope;
}

/// Prints the two functions that a kernel exports. They check the call and lay out the workspace; a target adds the
/// work.
class KernelPrinter : public StatementPrinter {
public:
  KernelPrinter(const onf::Kernel &kernel, const CInterface &interface, onf::WorkspaceLayout layout, bool hidesLibm)
      : StatementPrinter(scopeOf(kernel.signature, interface), hidesLibm), kernel_(kernel), interface_(interface),
        layout_(std::move(layout)) {}

  /// With the static functions that they call.
  std::string printFunctions() {
    out_.line("");
    out_.open(workspacePrototype(interface_));
    scope_.nested([&] { printWorkspaceSize(); });
    out_.close();
    out_.line("");
    out_.open(kernelPrototype(interface_));
    printCall();
    out_.close();
    return functions_.text() + out_.text();
  }

protected:
  /// The checks and the body, which declare `status` and leave their result in it. The workspace has the address
  /// `next`, past its Shared buffers.
  virtual void printWork(const std::string &status, const std::string &next) = 0;

  /// Defines a pointer to each of `buffers`, one after the other from the address in the `uintptr_t` called `next`.
  void carve(const std::vector<onf::Buffer> &buffers, const std::string &next) {
    const auto nameOf = [](const onf::Buffer &buffer) { return buffer.name + "_bytes"; };
    const auto sizeOf = [&](const onf::Buffer &buffer) { return onf::linesOf(buffer, layout_) * layout_.alignment; };
    const std::vector<std::string> bytes = printLets(mapped(buffers, nameOf), mapped(buffers, sizeOf));
    for (std::size_t position = 0; position < buffers.size(); ++position) {
      const onf::Buffer &buffer = buffers[position];
      out_.line("{} *const {} = moa_take(&{}, {});", cTypeOf(buffer.type),
                scope_.declareArray(buffer.name, buffer.type), next, bytes[position]);
    }
  }

  const onf::Kernel &kernel_;
  const CInterface &interface_;
  onf::WorkspaceLayout layout_;

private:
  void printWorkspaceSize() {
    if (onf::isEmpty(layout_)) {
      std::ranges::for_each(interface_.sizes, [&](const CArgument &size) { out_.line("(void){};", size.name); });
      out_.line("return 0;");
      return;
    }
    returnIf(expressions_.print(onf::hasNegativeSize(kernel_.signature)), "0");
    returnIf(expressions_.print(writesNothing(kernel_.signature)), "0");
    for (const Size &size : kernel_.signature.sizes) {
      scope_.assume(lessEqual(indexConstant(0), size.variable));
    }
    const std::vector<Expr> lines{onf::sharedLines(layout_), onf::sliceLines(layout_), layout_.slices};
    returnIf(printLets({"too_large"}, {onf::mayOverflow(lines)}).front(), "SIZE_MAX");
    const std::string counts = commaSeparated(printLets({"shared_lines", "slice_lines", "slices"}, lines));
    out_.line("return moa_workspace_bytes({}, {});", counts, layout_.alignment);
  }

  void printCall() {
    print(onf::lowerEntryChecks(kernel_.signature));
    scope_.setFacts(factsOf(kernel_.signature));
    const std::string &workspace = interface_.workspace.name;
    const std::string status = scope_.takeName("status");
    if (onf::isEmpty(layout_)) {
      out_.line("(void){};", workspace);
      printWork(status, "");
    } else {
      const std::string bytes = scope_.takeName("bytes");
      const std::string owned = scope_.takeName("owned");
      const std::string next = scope_.takeName("next");
      const std::string sizes = commaList(interface_.sizes, &CArgument::name);
      out_.line("const size_t {} = {}({});", bytes, interface_.entry.workspace, sizes);
      out_.line("void *{} = NULL;", owned);
      returnIf(
          fmt::format("{0} == SIZE_MAX || ({0} > 0 && !{1} && !({1} = {2} = malloc({0})))", bytes, workspace, owned),
          statusName(Status::NoMemory));
      out_.line("uintptr_t {0} = ((uintptr_t){1} + {2}) & ~(uintptr_t){2};", next, workspace, layout_.alignment - 1);
      carve(layout_.shared, next);
      printWork(status, next);
      out_.line("free({});", owned);
    }
    for (const Parameter &parameter : kernel_.signature.parameters) {
      const CScope::Symbol &symbol = isPassedByValue(parameter)
                                         ? scope_.find(namedVariable(parameter.name, valueType(parameter.type)))
                                         : scope_.find(parameter.name);
      if (!symbol.isRead) {
        out_.line("(void){};", symbol.name);
      }
    }
    out_.line("return {};", status);
  }

  void returnIf(const std::string &condition, std::string_view result) {
    if (condition != "0") {
      out_.open("if ({})", condition);
      out_.line("return {};", result);
      out_.close();
    }
  }
};

} // namespace moa::codegen
