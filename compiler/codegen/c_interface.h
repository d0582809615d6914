#pragma once

#include "compiler/codegen/c_files.h"
#include "compiler/codegen/c_names.h"

/// How a kernel looks from C, whatever its target.
namespace moa::codegen {

struct StatusSpelling {
  Status status = Status::Ok;
  std::string_view name;
  std::string_view meaning;
};

inline constexpr auto statusSpellings = std::to_array<StatusSpelling>({
    {Status::Ok, "MOA_OK", "success"},
    {Status::BadSize, "MOA_BAD_SIZE", "bad size"},
    {Status::RequiresFailed, "MOA_REQUIRES_FAILED", "a condition in `requires` does not hold"},
    {Status::CacheFull, "MOA_CACHE_FULL", "an `of` axis has no room to grow"},
    {Status::IndexOutOfRange, "MOA_INDEX_OUT_OF_RANGE", "index out of range"},
    {Status::DivisionByZero, "MOA_DIVISION_BY_ZERO", "division by zero"},
    {Status::NoMemory, "MOA_NO_MEMORY", "no memory for the workspace"},
});

inline std::string_view statusName(Status status) { return statusSpellings.at(static_cast<std::size_t>(status)).name; }

struct CArgument {
  std::string name;
  /// Such as `const float *` or `int64_t`.
  std::string type;
};

inline bool isPassedByValue(const Parameter &parameter) {
  return parameter.role == Role::Input && parameter.shape.empty();
}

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

/// The files of kernels in C, given the functions of each.
GeneratedFiles filesInC(const std::vector<Signature> &signatures, const std::vector<std::string> &functions,
                        const FileOptions &options);

} // namespace moa::codegen
