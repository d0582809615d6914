#include "compiler/check/modules.h"

#include "compiler/support/error.h"
#include "compiler/support/limits.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <system_error>

namespace moa::check {
namespace {

namespace fs = std::filesystem;

/// The module, then the files that it uses, then those that they use, and so on.
std::vector<std::vector<const Module *>> ringsAround(const Module &module) {
  std::vector<std::vector<const Module *>> rings{{&module}};
  std::set<const Module *> seen{&module};
  while (!rings.back().empty()) {
    std::vector<const Module *> next;
    for (const Module *inner : rings.back()) {
      std::ranges::copy_if(inner->used, std::back_inserter(next),
                           [&](const Module *used) { return seen.insert(used).second; });
    }
    rings.push_back(std::move(next));
  }
  return rings;
}

fs::path identityOf(const fs::path &path) {
  std::error_code error;
  const fs::path canonical = fs::canonical(path, error);
  return error ? path : canonical;
}

/// Sorted.
std::vector<std::string> specsIn(const fs::path &folder) {
  std::vector<std::string> specs;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    if (entry->path().extension() == ".moa") {
      specs.push_back(entry->path().filename().string());
    }
  }
  std::ranges::sort(specs);
  return specs;
}

bool definesDef(const fs::path &path, const std::string &name) {
  try {
    std::error_code error;
    if (!fs::is_regular_file(path, error)) {
      return false;
    }
    const Source source = readSource(path);
    return std::ranges::count(syntax::outlineOf(source, syntax::tokenize(*source)).defs, name) > 0;
  } catch (const UserError &) {
    return false;
  }
}

std::vector<Note> whereItWasSought(const std::string &name, const std::vector<fs::path> &folders) {
  std::vector<std::string> shown;
  std::vector<std::string> specs;
  for (const fs::path &given : folders) {
    const fs::path folder = given.empty() ? "." : given;
    shown.push_back(fmt::format("'{}'", folder.string()));
    std::ranges::copy(specsIn(folder), std::back_inserter(specs));
  }
  std::ranges::sort(specs);
  std::vector<Note> notes = std::ranges::binary_search(specs, name + ".moa")
                                ? std::vector<Note>{{.message = fmt::format("did you mean '{}.moa'?", name)}}
                                : suggestName(name, specs);
  notes.push_back({.message = fmt::format("looked in {}; -I adds a folder", fmt::join(shown, ", "))});
  return notes;
}

class Loader {
public:
  Loader(Program &program, const std::vector<fs::path> &includeFolders, Report &report)
      : program_(&program), includeFolders_(&includeFolders), report_(&report) {}

  Module &add(const Source &source) {
    Module &module = program_->modules.emplace_back(Module{.source = source, .tokens = syntax::tokenize(*source)});
    module.includeFolders = *includeFolders_;
    module.outline = syntax::outlineOf(source, module.tokens);
    loaded_.emplace(identityOf(source->name()), &module);
    return module;
  }

  void followUses(Module &module) {
    for (const syntax::Identifier &use : module.outline.uses) {
      if (const Module *used = report_->full() ? nullptr : follow(module, use)) {
        module.used.push_back(used);
      } else {
        module.incomplete = true;
      }
    }
  }

private:
  const Module *follow(const Module &user, const syntax::Identifier &use) {
    std::vector<fs::path> folders{fs::path(user.source->name()).parent_path()};
    folders.insert(folders.end(), includeFolders_->begin(), includeFolders_->end());
    for (const fs::path &folder : folders) {
      const fs::path path = folder / use.text;
      std::error_code error;
      // A spec that has the name of the library file which it uses does not mean itself.
      if (fs::is_regular_file(path, error) && identityOf(path) != identityOf(user.source->name())) {
        return read(path, use.where);
      }
    }
    report_->error("missing-file", use.where, fmt::format("cannot find '{}'", use.text),
                   whereItWasSought(use.text, folders));
    return nullptr;
  }

  const Module *read(const fs::path &path, const Span &where) {
    if (const auto known = loaded_.find(identityOf(path)); known != loaded_.end()) {
      return known->second;
    }
    if (program_->modules.size() > limits::files) {
      report_->error("too-many-files", where, fmt::format("a spec may use at most {} files", limits::files));
      return nullptr;
    }
    try {
      program_->filesRead.push_back(path);
      return &add(readSource(path));
    } catch (const UserError &error) {
      report_->error(error.diagnostic().code, where, error.what());
      return nullptr;
    }
  }

  Program *program_;
  const std::vector<fs::path> *includeFolders_;
  Report *report_;
  std::map<fs::path, const Module *> loaded_;
};

void parseModule(Module &module, syntax::ParseOptions options, Report &report) {
  for (const Module *used : module.used) {
    options.importedDefs.insert(options.importedDefs.end(), used->outline.defs.begin(), used->outline.defs.end());
  }
  Diagnostics diagnostics;
  module.file = syntax::parse(module.source, module.tokens, options, diagnostics);
  module.tokens = {};
  for (Diagnostic &diagnostic : diagnostics) {
    report.add(std::move(diagnostic));
  }
  for (const syntax::Def &def : module.file->defs) {
    if (const auto [first, added] = module.defs.emplace(def.name.text, &def); !added) {
      report.error("duplicate-def", def.name.where, fmt::format("there is already a def named '{}'", def.name.text),
                   {{.where = first->second->name.where, .message = "the first is here"}});
    }
  }
}

} // namespace

std::vector<Definition> Module::find(const std::string &name) const {
  if (const auto own = defs.find(name); own != defs.end()) {
    return {{.def = own->second, .module = this}};
  }
  std::vector<Definition> found;
  for (const auto &ring : ringsAround(*this)) {
    for (const Module *module : ring) {
      if (const auto def = module->defs.find(name); def != module->defs.end()) {
        found.push_back({.def = def->second, .module = module});
      }
    }
    if (!found.empty()) {
      break;
    }
  }
  return found;
}

std::vector<std::string> Module::namesOfDefs() const {
  std::vector<std::string> names;
  for (const auto &ring : ringsAround(*this)) {
    for (const Module *module : ring) {
      names.insert(names.end(), module->outline.defs.begin(), module->outline.defs.end());
    }
  }
  return names;
}

std::optional<std::string> Module::specThatDefines(const std::string &name) const {
  for (const fs::path &folder : includeFolders) {
    for (const std::string &spec : specsIn(folder)) {
      if (definesDef(folder / spec, name)) {
        return spec;
      }
    }
  }
  return std::nullopt;
}

Program loadProgram(const Source &source, const syntax::ParseOptions &options,
                    const std::vector<fs::path> &includeFolders, Report &report) {
  Program program;
  Loader loader(program, includeFolders, report);
  loader.add(source);
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows on the way
  for (std::size_t next = 0; next < program.modules.size(); ++next) {
    loader.followUses(program.modules[next]);
  }
  for (Module &module : program.modules) {
    parseModule(module, &module == &program.modules.front() ? options : syntax::ParseOptions{}, report);
  }
  return program;
}

} // namespace moa::check
