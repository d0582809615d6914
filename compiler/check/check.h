#pragma once

#include "compiler/check/graph.h"
#include "compiler/support/diagnostic.h"
#include "compiler/support/source.h"

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace moa {

struct CheckOptions {
  /// Where `use` looks after the file's own folder: the -I folders, then the installed specs.
  std::vector<std::filesystem::path> includeFolders;
  /// From -D. A name that is a size of no checked kernel is an error, and so is a value that fails a precondition.
  std::map<std::string, std::int64_t> fixedSizes;
  /// From -k: check only these kernels. Empty for all. A name that the file lacks is an error.
  std::vector<std::string> kernels;
};

/// Faults in the spec are reported here, never thrown.
struct CheckResult {
  /// In the file's order. Empty if there is an error.
  std::vector<graph::Kernel> kernels;
  /// The spec and all that it uses, for a depfile.
  std::vector<std::filesystem::path> filesRead;
  /// Errors and warnings.
  Diagnostics diagnostics;

  [[nodiscard]] bool ok() const { return !hasErrors(diagnostics); }
};

CheckResult checkFile(const std::filesystem::path &path, const CheckOptions &options = {});
/// `use` looks first beside `source->name()`.
CheckResult checkSource(const Source &source, const CheckOptions &options = {});

struct ExpressionInput {
  std::string name;
  Type type = Type::F32;
  std::vector<std::int64_t> shape;
  /// Optional: the elements of an integer scalar or short vector, so that it can give the result its shape.
  std::vector<std::int64_t> integers;
};

/// One kernel, `eval`, whose parameters are the inputs in order and then one result, of the expression's type and
/// shape. It has no sizes; a name in `fixedSizes` is a weak integer. `use` lines, defs and `name = value` statements
/// may come before the expression.
CheckResult checkExpression(const std::string &text, const std::vector<ExpressionInput> &inputs,
                            const CheckOptions &options = {});

} // namespace moa
