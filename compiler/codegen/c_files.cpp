#include "compiler/codegen/c_files.h"

#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/c_kernel.h"

#include <algorithm>

namespace moa::codegen {
namespace {

constexpr std::string_view teamPrelude = R"(#ifdef _OPENMP
#include <omp.h>
#endif

/* A task has one copy of its machine code, so its result does not depend on the number of threads. */
#if defined(__clang__)
#define MOA_TASK __attribute__((noinline))
#elif defined(__GNUC__)
#define MOA_TASK __attribute__((noinline, noclone))
#else
#define MOA_TASK
#endif

)";

constexpr std::string_view alignmentPrelude = R"(#ifdef __GNUC__
#define MOA_ALIGNED(bytes) __attribute__((aligned(bytes)))
#else
#define MOA_ALIGNED(bytes) _Alignas(bytes)
#endif

)";

} // namespace

GeneratedFiles generateC(const std::vector<onf::Kernel> &kernels, const FileOptions &options) {
  std::vector<Signature> signatures;
  std::ranges::transform(kernels, std::back_inserter(signatures), &onf::Kernel::signature);
  const std::vector<CInterface> interfaces = interfacesOf(signatures);
  const bool isExact = options.target == "c";
  CLibrary library{.callsLibmExactly = isExact};
  std::string functions;
  for (std::size_t position = 0; position < kernels.size(); ++position) {
    functions += printKernel(kernels[position], interfaces[position], options.machine, library);
  }

  std::string source = sourcePreamble(interfaces, options);
  source += noContraction;
  source += std::ranges::any_of(kernels, [](const auto &kernel) { return bool(kernel.teamSize); }) ? teamPrelude : "";
  source += functions.find("MOA_ALIGNED(") != std::string::npos ? alignmentPrelude : "";
  source += library.helpers.text() + library.vectors.prelude() + functions;
  source.pop_back();
  return {.source = std::move(source),
          .header = generateHeader(signatures, options),
          .manifest = generateManifest(signatures, options)};
}

} // namespace moa::codegen
