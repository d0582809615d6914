#include "compiler/check/library/library.h"

namespace moa::check {
namespace {

namespace fs = std::filesystem;

/// The module, then the files that it uses, then those that they use, and so on, each with its distance.
std::vector<std::pair<const Module *, std::size_t>> nearestFirst(const Module &module) {
  std::vector<std::pair<const Module *, std::size_t>> reached{{&module, 0}};
  std::set<const Module *> seen{&module};
  for (std::size_t next = 0; next < reached.size(); ++next) {
    for (const Module *used : reached[next].first->used) {
      if (seen.insert(used).second) {
        reached.emplace_back(used, reached[next].second + 1);
      }
    }
  }
  return reached;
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
    return contains(syntax::outlineOf(readSource(path)).namesOfDefs, name);
  } catch (const UserError &) {
    return false;
  }
}

Notes whereItWasSought(const std::string &name, const std::vector<fs::path> &folders) {
  std::vector<std::string> shown;
  std::vector<std::string> specs;
  for (const fs::path &given : folders) {
    const fs::path folder = given.empty() ? "." : given;
    shown.push_back(fmt::format("'{}'", folder.string()));
    append(specs, specsIn(folder));
  }
  std::ranges::sort(specs);
  Notes notes = std::ranges::binary_search(specs, name + ".moa") ? Notes{hint("did you mean '{}.moa'?", name)}
                                                                 : suggestName(name, specs);
  notes.push_back(hint("looked in {}; -I adds a folder", fmt::join(shown, ", ")));
  return notes;
}

const Module *addModule(const Source &source, Library &library) {
  const Module *module = &library.modules.emplace_back(Module{.file = syntax::outlineOf(source)});
  library.byIdentity.emplace(identityOf(source->name()), module);
  return module;
}

/// The file that a `use` names, which is read if it is new.
const Module *follow(const Module &user, const syntax::Identifier &use, Library &library) {
  std::vector<fs::path> folders{fs::path(user.file.source->name()).parent_path()};
  append(folders, library.includeFolders);
  const auto folder = std::ranges::find_if(folders, [&](const fs::path &candidate) {
    std::error_code error;
    // A spec that has the name of the library file which it uses does not mean itself.
    return fs::is_regular_file(candidate / use.text, error) &&
           identityOf(candidate / use.text) != identityOf(user.file.source->name());
  });
  if (folder == folders.end()) {
    throwError("missing-file", use.where, fmt::format("cannot find '{}'", use.text),
               whereItWasSought(use.text, folders));
  }
  const fs::path path = *folder / use.text;
  if (const auto known = library.byIdentity.find(identityOf(path)); known != library.byIdentity.end()) {
    return known->second;
  }
  if (library.modules.size() > limits::files) {
    throwError("too-many-files", use.where, fmt::format("a spec may use at most {} files", limits::files));
  }
  try {
    return addModule(readSource(library.filesRead.emplace_back(path)), library);
  } catch (const UserError &error) {
    throwError(error.diagnostic().code, use.where, error.what());
  }
}

void parseModule(Module &module, syntax::ParseOptions options, Report &report) {
  for (const Module *used : module.used) {
    append(options.importedDefs, used->file.namesOfDefs);
  }
  Diagnostics diagnostics;
  syntax::parse(module.file, options, diagnostics);
  for (Diagnostic &diagnostic : diagnostics) {
    report.add(std::move(diagnostic));
  }
  std::map<std::string, Span> seen;
  for (const syntax::Def &def : module.file.defs) {
    if (report.claim(seen, def.name, "duplicate-def", "def")) {
      module.defs.emplace(def.name.text, &def);
    }
  }
}

} // namespace

std::vector<Definition> Module::find(const std::string &name) const {
  if (const auto own = defs.find(name); own != defs.end()) {
    return {{.def = own->second, .module = this}};
  }
  std::vector<Definition> found;
  std::size_t nearest = SIZE_MAX;
  for (const auto &[module, distance] : nearestFirst(*this)) {
    if (const auto def = module->defs.find(name); def != module->defs.end() && distance <= nearest) {
      found.push_back({.def = def->second, .module = module});
      nearest = distance;
    }
  }
  return found;
}

std::vector<std::string> Module::namesOfDefs() const {
  std::vector<std::string> names;
  for (const auto &[module, distance] : nearestFirst(*this)) {
    append(names, module->file.namesOfDefs);
  }
  return names;
}

std::optional<std::string> Library::specThatDefines(const std::string &name) const {
  for (const fs::path &folder : includeFolders) {
    for (const std::string &spec : specsIn(folder)) {
      if (std::error_code error; fs::is_regular_file(folder / spec, error) && definesDef(folder / spec, name)) {
        return spec;
      }
    }
  }
  return std::nullopt;
}

void Library::load(const Source &source, const syntax::ParseOptions &options) {
  addModule(source, *this);
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows on the way
  for (std::size_t next = 0; next < modules.size(); ++next) {
    Module &module = modules[next];
    for (const syntax::Identifier &use : module.file.uses) {
      if (report.full() || !report.attempt([&] { module.used.push_back(follow(module, use, *this)); })) {
        module.incomplete = true;
      }
    }
  }
  for (Module &module : modules) {
    parseModule(module, &module == &modules.front() ? options : syntax::ParseOptions{}, report);
  }
}

} // namespace moa::check
