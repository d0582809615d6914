// Any bytes, as a spec and as a lone expression, must give kernels or diagnostics: no exception, crash or hang.
// Seed it with specs/ and tests/diagnostics/.

#include "compiler/check/check.h"
#include "compiler/check/notation.h"
#include "compiler/support/error.h"
#include "compiler/support/stack.h"
#include "compiler/symbolic/pool.h"
#include "compiler/syntax/dump.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>

namespace {

void examine(const moa::CheckResult &result) {
  moa::ensure(result.diagnostics.empty() == moa::render(result.diagnostics).empty(), "a diagnostic has no text");
  for (const moa::graph::Kernel &kernel : result.kernels) {
    moa::ensure(!moa::signatureText(kernel.signature).empty(), "a signature has no text");
    for (const auto &node : kernel.nodes) {
      moa::ensure(std::ranges::all_of(node->operands, [&](const auto *operand) { return operand->id < node->id; }),
                  "a node comes before its operand");
    }
    for (const moa::graph::Output &output : kernel.outputs) {
      moa::ensure(output.value->freeIndices.empty(), "an index escapes its each");
    }
  }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size) {
  const std::string text(data, data + size);
  // With a path in `use`, the input could have any file on the machine read.
  for (std::size_t quote = text.find('"'); quote != std::string::npos; quote = text.find('"', quote + 1)) {
    if (text.find('/', quote) < text.find('\n', quote)) {
      return -1;
    }
  }
  moa::runOnLargeStack([&] {
    const moa::Source source = moa::makeSource(MOAC_SOURCE_DIR "/specs/fuzzed.moa", text);
    moa::Diagnostics diagnostics;
    moa::syntax::dumpAst(source, moa::syntax::DumpFormat::Json, diagnostics);
    examine(moa::checkSource(source));
    examine(moa::checkExpression(text, {{.name = "A", .shape = {2, 3}}, {.name = "k", .type = moa::Type::I32}}));
  });
  moa::resetExpressionPool();
  return 0;
}
