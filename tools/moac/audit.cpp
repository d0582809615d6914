#include "tools/moac/audit.h"

#include "compiler/driver/native.h"
#include "compiler/driver/process.h"
#include "compiler/support/error.h"
#include "runtime/io/output.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>

#include <cstdio>
#include <memory>

namespace moa::cli {
namespace {

struct AuditSettings {
  std::string path;
  std::vector<std::string> includeFolders;
  std::vector<std::string> macros;
  bool json = false;
};

std::vector<std::string> includeFlags(const std::vector<std::string> &folders) {
  std::vector<std::string> flags;
  flags.reserve(folders.size());
  for (const std::string &folder : folders) {
    flags.push_back("-I" + std::filesystem::absolute(folder).string());
  }
  return flags;
}

/// Runs moac-audit, and passes on what Clang has to say about the file.
driver::ProcessResult runAuditProgram(const std::string &report, const std::string &path,
                                      const std::vector<std::string> &flags) {
  const std::filesystem::path program = programFolder() / "moac-audit";
  if (!std::filesystem::exists(program)) {
    throw UserError("reading C needs moac-audit, which was not built with this moac; install libclang-22-dev, "
                    "libclang-cpp22-dev and llvm-22-dev, then build moac again with CMake");
  }
  std::vector<std::string> command = {program, report, path};
  command.insert(command.end(), flags.begin(), flags.end());
  driver::ProcessResult result = driver::runProcess(command);
  std::fputs(result.errors.c_str(), stderr);
  if (result.status != exitSuccess && result.status != exitFault) {
    throw UserError(fmt::format("moac-audit failed on '{}' with status {}", path, result.status));
  }
  return result;
}

int runAudit(const AuditSettings &settings) {
  std::vector<std::string> flags = includeFlags(settings.includeFolders);
  for (const std::string &macro : settings.macros) {
    flags.insert(flags.end(), {"-D", macro});
  }
  const driver::ProcessResult result = runAuditProgram(settings.json ? "json" : "text", settings.path, flags);
  print(result.output);
  return result.status;
}

} // namespace

Options AgainstSettings::options() {
  return {{"--against", &path, "FILE.c", "Check the hand-written kernel in this file instead"},
          {"--function", &function, "NAME", "Which function of that file, where several match"}};
}

driver::NativeKernel AgainstSettings::load(const Signature &signature, const std::vector<std::string> &includeFolders,
                                           const std::string &compiler) const {
  runtime::protectInput(path);
  const std::vector<std::string> includes = includeFlags(includeFolders);
  const driver::ProcessResult functions = runAuditProgram("signatures", path, includes);
  if (functions.status != exitSuccess) {
    throw ReportedError();
  }
  driver::Toolchain toolchain = driver::toolchainFor(*driver::findTarget("openacc"), compiler);
  toolchain.flags.insert(toolchain.flags.end(), includes.begin(), includes.end());
  return driver::loadHandWritten(path, functions.output, signature, toolchain, function);
}

Command auditCommand() {
  const auto settings = std::make_shared<AuditSettings>();
  return {
      .name = "audit",
      .summary = "Check C with OpenACC directives for races, missing clauses and strides",
      .examples = {"moac audit kernel.c", "moac audit kernel.c -I include -D HEAD=64 --json"},
      .options =
          {{.names = "FILE", .value = &settings->path, .valueName = "FILE.c", .help = "The C file", .isRequired = true},
           {"-I,--include", &settings->includeFolders, "DIR", "Look here for headers"},
           {"-D,--define", &settings->macros, "NAME=VALUE", "Define a macro"},
           jsonOption(settings->json)},
      .run = [settings] { return runAudit(*settings); }};
}

} // namespace moa::cli
