#include "compiler/codegen/c_kernel.h"

#include "compiler/codegen/c_helpers.h"
#include "compiler/lower/entry.h"
#include "compiler/onf/overflow.h"

#include <algorithm>

namespace moa::codegen {

std::string KernelPrinter::printFunctions() {
  out().line("");
  out().open(workspacePrototype(interface_));
  scope().nested([&] { printWorkspaceSize(); });
  out().close();
  out().line("");
  out().open(kernelPrototype(interface_));
  printCall();
  out().close();
  return functions().text() + out().text();
}

void KernelPrinter::carve(const std::vector<onf::Buffer> &buffers, const std::string &next) {
  std::vector<std::string> names;
  std::vector<Expr> sizes;
  for (const onf::Buffer &buffer : buffers) {
    names.push_back(buffer.name + "_bytes");
    sizes.push_back(onf::linesOf(buffer, layout_) * layout_.alignment);
  }
  const std::vector<std::string> bytes = printLets(names, sizes);
  for (std::size_t position = 0; position < buffers.size(); ++position) {
    const onf::Buffer &buffer = buffers[position];
    out().line("{} *const {} = moa_take(&{}, {});", cTypeOf(buffer.type),
               scope().declareArray(buffer.name, buffer.type), next, bytes[position]);
  }
}

void KernelPrinter::returnIf(const std::string &condition, std::string_view result) {
  if (condition != "0") {
    out().open("if ({})", condition);
    out().line("return {};", result);
    out().close();
  }
}

void KernelPrinter::printWorkspaceSize() {
  if (onf::isEmpty(layout_)) {
    std::ranges::for_each(interface_.sizes, [&](const CArgument &size) { out().line("(void){};", size.name); });
    out().line("return 0;");
    return;
  }
  returnIf(expressions().print(onf::hasNegativeSize(kernel_.signature)), "0");
  returnIf(expressions().print(writesNothing(kernel_.signature)), "0");
  for (const Size &size : kernel_.signature.sizes) {
    scope().assume(lessEqual(indexConstant(0), size.variable));
  }
  const std::vector<Expr> lines{onf::sharedLines(layout_), onf::sliceLines(layout_), layout_.slices};
  returnIf(printLets({"too_large"}, {onf::mayOverflow(lines)}).front(), "SIZE_MAX");
  const std::string counts = commaSeparated(printLets({"shared_lines", "slice_lines", "slices"}, lines));
  out().line("return moa_workspace_bytes({}, {});", counts, layout_.alignment);
}

void KernelPrinter::printCall() {
  print(onf::lowerEntryChecks(kernel_.signature));
  scope().setFacts(factsOf(kernel_.signature));
  const std::string &workspace = interface_.workspace.name;
  const std::string status = scope().takeName("status");
  if (onf::isEmpty(layout_)) {
    out().line("(void){};", workspace);
    printWork(status, "");
  } else {
    const std::string bytes = scope().takeName("bytes");
    const std::string owned = scope().takeName("owned");
    const std::string next = scope().takeName("next");
    std::vector<std::string> sizes;
    std::ranges::transform(interface_.sizes, std::back_inserter(sizes), &CArgument::name);
    out().line("const size_t {} = {}({});", bytes, interface_.entry.workspace, commaSeparated(sizes));
    out().line("void *{} = NULL;", owned);
    returnIf(fmt::format("{0} == SIZE_MAX || ({0} > 0 && !{1} && !({1} = {2} = malloc({0})))", bytes, workspace, owned),
             statusName(Status::NoMemory));
    out().line("uintptr_t {0} = ((uintptr_t){1} + {2}) & ~(uintptr_t){2};", next, workspace, layout_.alignment - 1);
    carve(layout_.shared, next);
    printWork(status, next);
    out().line("free({});", owned);
  }
  for (const Parameter &parameter : kernel_.signature.parameters) {
    const CScope::Symbol &symbol = isPassedByValue(parameter)
                                       ? scope().find(namedVariable(parameter.name, valueType(parameter.type)))
                                       : scope().find(parameter.name);
    if (!symbol.isRead) {
      out().line("(void){};", symbol.name);
    }
  }
  out().line("return {};", status);
}

} // namespace moa::codegen
