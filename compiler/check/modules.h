#pragma once

#include "compiler/check/report.h"
#include "compiler/syntax/ast.h"
#include "compiler/syntax/parser.h"

#include <deque>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::check {

struct Module;

struct Definition {
  const syntax::Def *def = nullptr;
  const Module *module = nullptr;
};

/// One file, and the files that it uses.
struct Module {
  Source source;
  std::vector<syntax::Token> tokens;
  syntax::Outline outline;
  std::unique_ptr<const syntax::File> file;
  std::unordered_map<std::string, const syntax::Def *> defs;
  std::vector<const Module *> used;
  std::vector<std::filesystem::path> includeFolders;
  /// A `use` failed, so a name that is not found may well exist.
  bool incomplete = false;

  /// The nearest defs of that name: its own, else those of the files that it uses, else of the files that they use.
  /// More than one is an ambiguity.
  [[nodiscard]] std::vector<Definition> find(const std::string &name) const;
  [[nodiscard]] std::vector<std::string> namesOfDefs() const;
  /// The name of a spec in the include folders that has a def of that name.
  [[nodiscard]] std::optional<std::string> specThatDefines(const std::string &name) const;
};

struct Program {
  /// The spec itself comes first.
  std::deque<Module> modules;
  std::vector<std::filesystem::path> filesRead;
};

/// Parses `source` and all that it uses. Each file is read once, so files may use one another.
Program loadProgram(const Source &source, const syntax::ParseOptions &options,
                    const std::vector<std::filesystem::path> &includeFolders, Report &report);

} // namespace moa::check
