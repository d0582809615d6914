#include "compiler/check/check.h"

#include "compiler/check/kernels/kernels.h"
#include "compiler/support/stack.h"

namespace moa::check {
namespace {

Notes offerChoices(const std::string &name, const std::vector<std::string> &choices, std::string_view kind) {
  Notes notes = suggestName(name, choices);
  if (notes.empty() && !choices.empty()) {
    notes.push_back(hint("the {} are {}", kind, fmt::join(choices, ", ")));
  }
  return notes;
}

std::vector<const syntax::Kernel *> chooseKernels(const Module &module, const CheckOptions &options, Report &report) {
  std::map<std::string, Span> seen;
  std::vector<std::string> names;
  std::vector<const syntax::Kernel *> chosen;
  for (const syntax::Kernel &kernel : module.file.kernels) {
    const std::string &name = names.emplace_back(kernel.name.text);
    report.claim(seen, kernel.name, "duplicate-kernel", "kernel");
    if (options.kernels.empty() || contains(options.kernels, name)) {
      chosen.push_back(&kernel);
    }
  }
  for (const std::string &name : options.kernels) {
    // After a syntax error, the kernel may be there all the same.
    if (!seen.contains(name) && report.errorCount() == 0) {
      report.error("unknown-kernel", {}, fmt::format("'{}' has no kernel named '{}'", module.file.source->name(), name),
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

std::vector<graph::Kernel> checkKernels(Library &library, const CheckOptions &options) {
  Report &report = library.report;
  const Module &module = library.modules.front();
  for (const auto &[name, value] : options.fixedSizes) {
    if (value < 0) {
      report.error("negative-size", {}, fmt::format("-D {}={}: a size cannot be negative", name, value));
      return {};
    }
  }
  const syntax::File &file = module.file;
  if (file.kernels.empty() && file.defs.empty() && file.uses.empty() && report.errorCount() == 0) {
    report.add(warningAt("empty-spec", {}, fmt::format("'{}' has no kernel and no def", module.file.source->name())));
  }
  std::vector<graph::Kernel> kernels;
  for (const syntax::Kernel *kernel : chooseKernels(module, options, report)) {
    if (auto checked = report.full() ? std::nullopt : checkKernel(*kernel, options, library)) {
      kernels.push_back(std::move(*checked));
    }
  }
  if (report.errorCount() == 0) {
    checkFixedNames(kernels, options, report);
  }
  return kernels;
}

void addParameter(Context &context, const std::string &name, Role role, Type type, const Shape &shape) {
  context.signature.parameters.push_back(
      {.name = name, .role = role, .type = type, .shape = shape, .storage = shape, .finalShape = shape});
}

void declareInput(const ExpressionInput &input, Context &context, Evaluator &evaluator) {
  addParameter(context, input.name, Role::Input, input.type, mapped(input.shape, indexConstant));
  const Node *node = addInput(context, context.signature.parameters.size() - 1, {});
  if (isInteger(input.type) && !input.integers.empty()) {
    context.reader.define(node, mapped(input.integers, indexConstant));
  }
  evaluator.values[input.name] = {.node = node};
}

/// The lone expression of the spec.
std::vector<graph::Kernel> checkScript(const std::vector<ExpressionInput> &inputs, const CheckOptions &options,
                                       Library &library) {
  const syntax::Def &script = library.modules.front().file.script;
  Context context(library);
  context.signature.name = "eval";
  Evaluator evaluator(context, library.modules.front());
  Value result;
  const bool sound = context.attempt([&] {
    for (const auto &[name, value] : options.fixedSizes) {
      evaluator.values[name] = {.node = context.builder.integer(value, {})};
    }
    for (const ExpressionInput &input : inputs) {
      declareInput(input, context, evaluator);
    }
    for (const syntax::Statement &statement : script.statements) {
      evaluator.bind(statement.target.text, evaluator.evaluateStatement(statement.value));
    }
    result = evaluator.evaluateStatement(script.result);
    if (!std::ranges::all_of(result.node->shape, isInSizes)) {
      throwError("data-dependent-result", result.where,
                 fmt::format("the shape of the result, {}, depends on data", result.node->shape),
                 {hint("reduce that axis away, or give its extent as a number")});
    }
  });
  if (!sound) {
    return {};
  }
  std::string name = "result";
  while (contains(inputs, name, &ExpressionInput::name)) {
    name += '_';
  }
  addParameter(context, name, Role::Result, result.node->type, result.node->shape);
  const Node *value = context.enforce(result.node, result.guards);
  const std::optional<graph::Kernel> kernel = finishKernel(context, {{inputs.size(), value}}, options, result.where);
  return kernel ? std::vector{*kernel} : std::vector<graph::Kernel>();
}

/// Loads the spec, checks its defs, and has `checkRest` make the kernels.
template <typename CheckRest>
CheckResult checkProgram(const Source &source, const syntax::ParseOptions &parsing, const CheckOptions &options,
                         const CheckRest &checkRest) {
  CheckResult result;
  runOnLargeStack([&] {
    Library library{.includeFolders = options.includeFolders};
    library.load(source, parsing);
    library.checkDefs();
    result.kernels = checkRest(library);
    result.filesRead = library.filesRead;
    result.diagnostics = library.report.diagnostics();
  });
  if (!result.ok()) {
    result.kernels.clear();
  }
  return result;
}

} // namespace
} // namespace moa::check

namespace moa {

CheckResult checkSource(const Source &source, const CheckOptions &options) {
  return check::checkProgram(source, {}, options, [&](auto &library) { return check::checkKernels(library, options); });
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
  syntax::ParseOptions parsing{.script = true, .inputs = mapped(inputs, &ExpressionInput::name)};
  append(parsing.inputs, mapped(options.fixedSizes, [](const auto &size) { return size.first; }));
  return check::checkProgram(makeSource("<expression>", text), parsing, options,
                             [&](auto &library) { return check::checkScript(inputs, options, library); });
}

} // namespace moa
