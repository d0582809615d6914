#pragma once

#include "compiler/codegen/c_files.h"
#include "compiler/codegen/c_scope.h"
#include "compiler/symbolic/signature.h"

#include <string>
#include <string_view>
#include <vector>

/// How a kernel looks from C, whatever its target.
namespace moa::codegen {

struct StatusSpelling {
  Status status = Status::Ok;
  std::string_view name;
  std::string_view meaning;
};

std::span<const StatusSpelling> statusSpellings();
/// Such as `MOA_BAD_SIZE`.
std::string_view statusName(Status status);

struct CArgument {
  std::string name;
  /// Such as `const float *` or `int64_t`.
  std::string type;
};

bool isPassedByValue(const Parameter &parameter);

struct CInterface {
  EntryPoints entry;
  /// One for each of the signature's parameters, and for each of its sizes.
  std::vector<CArgument> parameters;
  std::vector<CArgument> sizes;
  CArgument workspace;
  /// Holds the names of the arguments.
  NameTable names;
};

/// For the kernels of one file, in order.
std::vector<CInterface> interfacesOf(const std::vector<Signature> &signatures);

/// Both without a semicolon.
std::string kernelPrototype(const CInterface &interface);
std::string workspacePrototype(const CInterface &interface);

/// The scope at the top of the exported function: it knows every argument, and no facts.
CScope scopeOf(const Signature &signature, const CInterface &interface);

/// The files of kernels in C, given the functions of each.
GeneratedFiles filesInC(const std::vector<Signature> &signatures, const std::vector<std::string> &functions,
                        const FileOptions &options);

} // namespace moa::codegen
