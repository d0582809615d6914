#include "compiler/check/check.h"

#include "compiler/check/kernel.h"
#include "compiler/check/names.h"
#include "compiler/support/stack.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

namespace moa {
namespace {

using check::Report;

std::vector<Note> offerChoices(const std::string &name, const std::vector<std::string> &choices,
                               std::string_view kind) {
  std::vector<Note> notes = check::suggestName(name, choices);
  if (notes.empty() && !choices.empty()) {
    notes.push_back({.message = fmt::format("the {} are {}", kind, fmt::join(choices, ", "))});
  }
  return notes;
}

std::vector<const syntax::Kernel *> chooseKernels(const check::Module &module, const CheckOptions &options,
                                                  Report &report) {
  std::map<std::string, Span> seen;
  std::vector<std::string> names;
  std::vector<const syntax::Kernel *> chosen;
  for (const syntax::Kernel &kernel : module.file->kernels) {
    const std::string &name = names.emplace_back(kernel.name.text);
    if (const auto [first, added] = seen.emplace(name, kernel.name.where); !added) {
      report.error("duplicate-kernel", kernel.name.where, fmt::format("there is already a kernel named '{}'", name),
                   {{.where = first->second, .message = "the first is here"}});
    }
    if (options.kernels.empty() || std::ranges::find(options.kernels, name) != options.kernels.end()) {
      chosen.push_back(&kernel);
    }
  }
  for (const std::string &name : options.kernels) {
    // After a syntax error, the kernel may be there all the same.
    if (!seen.contains(name) && report.errorCount() == 0) {
      report.error("unknown-kernel", {}, fmt::format("'{}' has no kernel named '{}'", module.source->name(), name),
                   offerChoices(name, names, "kernels"));
    }
  }
  return chosen;
}

void checkFixedNames(const std::vector<graph::Kernel> &kernels, const CheckOptions &options, Report &report) {
  std::set<std::string> sizes;
  for (const graph::Kernel &kernel : kernels) {
    for (const Size &size : kernel.signature.sizes) {
      sizes.insert(size.variable.name());
    }
  }
  for (const auto &[name, value] : options.fixedSizes) {
    if (!sizes.contains(name)) {
      report.error("unknown-size", {}, fmt::format("-D {}={}: there is no size named '{}'", name, value, name),
                   offerChoices(name, {sizes.begin(), sizes.end()}, "sizes"));
    }
  }
}

std::vector<graph::Kernel> checkKernels(check::Library &library, const CheckOptions &options, Report &report) {
  for (const auto &[name, value] : options.fixedSizes) {
    if (value < 0) {
      report.error("negative-size", {}, fmt::format("-D {}={}: a size cannot be negative", name, value));
      return {};
    }
  }
  const syntax::File &file = *library.main->file;
  if (file.kernels.empty() && file.defs.empty() && file.uses.empty() && report.errorCount() == 0) {
    report.add({.severity = Severity::Warning,
                .code = "empty-spec",
                .message = fmt::format("'{}' has no kernel and no def", library.main->source->name())});
  }
  std::vector<graph::Kernel> kernels;
  for (const syntax::Kernel *kernel : chooseKernels(*library.main, options, report)) {
    if (auto checked = report.full() ? std::nullopt : check::checkKernel(*kernel, options, library, report)) {
      kernels.push_back(std::move(*checked));
    }
  }
  if (report.errorCount() == 0) {
    checkFixedNames(kernels, options, report);
  }
  return kernels;
}

/// Loads the spec, checks its defs, and has `checkRest` make the kernels.
template <typename CheckRest>
CheckResult checkProgram(const Source &source, const syntax::ParseOptions &parsing, const CheckOptions &options,
                         const CheckRest &checkRest) {
  CheckResult result;
  runOnLargeStack([&] {
    Report report;
    const check::Program program = check::loadProgram(source, parsing, options.includeFolders, report);
    check::Library library{.main = &program.modules.front(), .faultyDefs = check::checkDefs(program, report)};
    result.kernels = checkRest(library, report);
    result.filesRead = program.filesRead;
    result.diagnostics = report.diagnostics();
  });
  if (!result.ok()) {
    result.kernels.clear();
  }
  return result;
}

} // namespace

CheckResult checkSource(const Source &source, const CheckOptions &options) {
  return checkProgram(source, {}, options,
                      [&](check::Library &library, Report &report) { return checkKernels(library, options, report); });
}

CheckResult checkFile(const std::filesystem::path &path, const CheckOptions &options) {
  Source source;
  try {
    source = readSource(path);
  } catch (const UserError &error) {
    return {.diagnostics = {error.diagnostic()}};
  }
  CheckResult result = checkSource(source, options);
  result.filesRead.insert(result.filesRead.begin(), path);
  return result;
}

CheckResult checkExpression(const std::string &text, const std::vector<ExpressionInput> &inputs,
                            const CheckOptions &options) {
  syntax::ParseOptions parsing{.script = true};
  for (const ExpressionInput &input : inputs) {
    parsing.inputs.push_back(input.name);
  }
  for (const auto &[name, value] : options.fixedSizes) {
    parsing.inputs.push_back(name);
  }
  return checkProgram(makeSource("<expression>", text), parsing, options, [&](check::Library &library, Report &report) {
    std::vector<graph::Kernel> kernels;
    if (auto kernel = check::checkScript(inputs, options, library, report)) {
      kernels.push_back(std::move(*kernel));
    }
    return kernels;
  });
}

} // namespace moa
