#include "tools/moac/data_options.h"

#include "compiler/support/error.h"
#include "runtime/error.h"
#include "runtime/io/data_file.h"
#include "runtime/io/literal.h"
#include "runtime/io/output.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

namespace moa::cli {
namespace {

bool fileExists(const std::string &path) {
  std::error_code absent;
  return std::filesystem::exists(path, absent);
}

/// One array cannot stand for an archive, but it can be the next value of a lone array.
runtime::DataFile openInput(const std::string &path, const std::string &name) {
  runtime::DataFile file(path);
  if (file.isArchive()) {
    runtime::protectInput(path);
  } else {
    runtime::protectUpdatableInput(path, name);
  }
  return file;
}

/// `source` is a literal, a file, or `FILE:KEY`. Both a path and a key may have colons of their own.
runtime::Array readValue(const std::string &name, const std::string &source) {
  if (runtime::looksLikeLiteral(source) && (!fileExists(source) || source.find_first_of("<[") != 0)) {
    return runtime::parseLiteral(source);
  }
  for (std::size_t colon = source.find(':'); colon != std::string::npos && !fileExists(source);
       colon = source.find(':', colon + 1)) {
    if (fileExists(source.substr(0, colon))) {
      return openInput(source.substr(0, colon), name).read(source.substr(colon + 1));
    }
  }
  if (source.find_first_of(",(") != std::string::npos && !fileExists(source)) {
    throw runtime::DataError(fmt::format(
        "'{}' is neither a file nor a literal, such as 0.5, <1, 2> or [[1, 2], [3, 4]]", runtime::excerpt(source)));
  }
  return openInput(source, name).readOnlyOr(name);
}

void bindOne(const std::string &name, const std::string &source, driver::NamedArrays &arrays) {
  if (name.empty() || source.empty()) {
    throw UsageError(fmt::format("-i takes NAME=FILE, NAME=LITERAL or an archive, not '{}={}'", name, source));
  }
  if (arrays.contains(name)) {
    throw UsageError(fmt::format("-i gives '{}' twice", name));
  }
  try {
    arrays.emplace(name, readValue(name, source));
  } catch (const runtime::DataError &error) {
    throw UserError(fmt::format("input '{}': {}", name, error.what()));
  }
}

driver::NamedArrays readWholeFile(const std::string &path, const std::function<bool(const std::string &)> &wanted,
                                  const driver::NamedArrays &bound) {
  const std::string stem = std::filesystem::path(path).stem();
  const runtime::DataFile file = openInput(path, stem);
  const std::vector<std::string> names = file.isArchive() ? file.keys() : std::vector<std::string>{stem};
  if (std::ranges::none_of(names, wanted)) {
    throw UserError(file.isArchive() ? fmt::format("no array in '{0}' has the name of an input: it holds {1}; pick "
                                                   "one with -i NAME={0}:KEY",
                                                   path, file.describeKeys())
                                     : fmt::format("'{0}' holds one array without a name; pass -i NAME={0}", path));
  }
  driver::NamedArrays arrays;
  for (const std::string &name : names) {
    if (wanted(name) && !bound.contains(name)) {
      arrays.emplace(name, file.readOnlyOr(name));
    }
  }
  return arrays;
}

} // namespace

Options InputSettings::options() {
  return {{"-i,--input", &items, "NAME=VALUE",
           "An input: a .npy file, ARCHIVE:KEY, or a literal such as <1,0>. An archive alone binds by name"}};
}

driver::NamedArrays InputSettings::read(const std::function<bool(const std::string &)> &wanted) const {
  driver::NamedArrays named;
  std::vector<std::string> wholeFiles;
  for (const std::string &item : items) {
    const std::size_t equals = item.find_first_of("=/");
    if (equals == std::string::npos || item[equals] == '/' || fileExists(item)) {
      wholeFiles.push_back(item);
    } else {
      bindOne(item.substr(0, equals), item.substr(equals + 1), named);
    }
  }
  driver::NamedArrays all = named;
  for (const std::string &path : wholeFiles) {
    for (const auto &[name, array] : readWholeFile(path, wanted, named)) {
      if (!all.emplace(name, array).second) {
        throw UserError(fmt::format("two files hold '{0}'; pick one with -i {0}={1}:{0}", name, path));
      }
    }
  }
  return all;
}

driver::NamedArrays InputSettings::readFor(const Signature &signature) const {
  return read([&](const std::string &name) {
    const auto parameter = std::ranges::find(signature.parameters, name, &Parameter::name);
    return parameter != signature.parameters.end() && parameter->role != Role::Result;
  });
}

void checkNpyPath(const std::string &path) {
  if (path.empty() || path.ends_with(".npz") || path.ends_with(".safetensors") || path.ends_with(".moa")) {
    throw UsageError(fmt::format("-o writes a .npy file, which '{}' does not name", path));
  }
}

} // namespace moa::cli
