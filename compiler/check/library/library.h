#pragma once

#include "compiler/check/report.h"
#include "compiler/syntax/parser.h"

#include <optional>
#include <unordered_map>

// The files of a spec, and the faults in them that need no shapes.

namespace moa::check {

struct Module;

struct Definition {
  const syntax::Def *def = nullptr;
  const Module *module = nullptr;
};

/// One file, and the files that it uses.
struct Module {
  syntax::File file;
  std::unordered_map<std::string, const syntax::Def *> defs;
  std::vector<const Module *> used;
  /// A `use` failed, so a name that is not found may well exist.
  bool incomplete = false;

  /// The nearest defs of that name: its own, else those of the files that it uses, else of the files that they use.
  /// More than one is an ambiguity.
  [[nodiscard]] std::vector<Definition> find(const std::string &name) const;
  [[nodiscard]] std::vector<std::string> namesOfDefs() const;
};

/// A spec and all that it uses. Each file is read once, so files may use one another.
struct Library {
  std::vector<std::filesystem::path> includeFolders;
  Report report;
  /// The spec itself comes first.
  std::deque<Module> modules;
  std::map<std::filesystem::path, const Module *> byIdentity;
  std::vector<std::filesystem::path> filesRead;
  /// They must not be expanded.
  std::set<const syntax::Def *> faultyDefs;
  /// Counts toward `limits::expansion`.
  std::size_t expanded = 0;

  // files.cpp
  void load(const Source &source, const syntax::ParseOptions &options);
  /// The name of a spec in the include folders that has a def of that name.
  [[nodiscard]] std::optional<std::string> specThatDefines(const std::string &name) const;

  // names.cpp
  /// Reports unknown names, wrong numbers of arguments, repeated parameters and recursion in every def, whether or not
  /// a kernel calls it.
  void checkDefs();
  /// The def that a Function of kind Def means. Throws UserError or AlreadyReported if there is not exactly one.
  [[nodiscard]] Definition resolveDef(const syntax::Function &function, const Module &module) const;
  /// Throws UserError unless the function takes that many arguments.
  void checkArgumentCount(const syntax::Function &function, const Module &module, std::size_t count) const;
};

/// The error for a name that nothing binds. `values` are the names in scope, and `otherwise` is for one that is like
/// none.
Diagnostic unknownName(const syntax::Expression &name, const Module &module, std::vector<std::string> values,
                       std::string_view otherwise);

/// Warns of each parameter that lacks `inout` and is given a last value which nothing reads.
void warnOfLostUpdates(const syntax::Kernel &kernel, Report &report);

} // namespace moa::check
