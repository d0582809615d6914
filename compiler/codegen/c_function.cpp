#include "compiler/codegen/c_function.h"

#include "compiler/onf/statements.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

namespace moa::codegen {

void Captures::add(const std::string &type, const std::string &name, const std::string &argument) {
  declarations.push_back(fmt::format("{} {}", type, name));
  arguments.push_back(argument.empty() ? name : argument);
}

void Usage::add(const Usage &more) {
  const std::unordered_set<std::string> known(arrays.begin(), arrays.end());
  std::ranges::copy_if(more.arrays, std::back_inserter(arrays),
                       [&](const std::string &array) { return !known.contains(array); });
  written.insert(written.end(), more.written.begin(), more.written.end());
  variables.insert(variables.end(), more.variables.begin(), more.variables.end());
}

Usage usageOf(const onf::Block &block) {
  return {.arrays = onf::arraysUsedBy(block),
          .written = onf::arraysWrittenBy(block),
          .variables = onf::freeVariablesOf(block)};
}

Captures capturesOf(const Usage &usage, const std::vector<onf::Buffer> &locals, const ExpressionPrinter &printer) {
  const std::unordered_set<std::string> written(usage.written.begin(), usage.written.end());
  Captures captures;
  for (const std::string &array : usage.arrays) {
    if (std::ranges::find(locals, array, &onf::Buffer::name) != locals.end()) {
      continue;
    }
    const Type stored = printer.storedType(array);
    const std::string pointer = fmt::format("{}{} *", written.contains(array) ? "" : "const ", cTypeOf(stored));
    const std::string name = printer.arrayName(array);
    // The caller's `bool`s are read as bytes, so that any value but 0 is true.
    captures.add(pointer + "restrict", name, stored == Type::Bool ? fmt::format("({}){}", pointer, name) : name);
  }
  for (const Expr variable : usage.variables) {
    captures.add(printer.typeOf(variable), printer.nameOf(variable), printer.print(variable));
  }
  return captures;
}

void defineLocalBuffers(const std::vector<onf::Buffer> &buffers, const onf::Block &block,
                        const onf::WorkspaceLayout &layout, CScope &scope, CodeWriter &out) {
  if (buffers.empty()) {
    return;
  }
  std::unordered_set<std::string> loaded;
  for (const Expr access : onf::loadsIn(block)) {
    loaded.insert(access.name());
  }
  for (const onf::Buffer &buffer : buffers) {
    const std::string name = scope.declareArray(buffer.name, buffer.type);
    const std::int64_t lines = std::max<std::int64_t>(onf::linesOf(buffer, layout).integer(), 1);
    out.line(fmt::format("MOA_ALIGNED({}) {} {}[{}];", layout.alignment, cTypeOf(buffer.type), name,
                         lines * layout.alignment / byteSize(buffer.type)));
    if (!loaded.contains(buffer.name)) {
      out.line(fmt::format("(void){};", name));
    }
  }
}

void carveBuffers(const std::vector<onf::Buffer> &buffers, const onf::WorkspaceLayout &layout, const std::string &next,
                  CLibrary &library, CScope &scope, CodeWriter &out) {
  const ExpressionPrinter printer(library, scope);
  for (const onf::Buffer &buffer : buffers) {
    const std::string bytes = printer.print(onf::linesOf(buffer, layout) * layout.alignment);
    out.line(fmt::format("{} *const {} = {}(&{}, {});", cTypeOf(buffer.type),
                         scope.declareArray(buffer.name, buffer.type), library.helpers.use("take"), next, bytes));
  }
}

} // namespace moa::codegen
