#include "compiler/codegen/c_files.h"

#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/c_kernel.h"
#include "compiler/support/parallel.h"
#include "compiler/symbolic/pool.h"

#include <algorithm>

namespace moa::codegen {
namespace {

constexpr std::string_view teamPrelude = R"(#ifdef _OPENMP
#include <omp.h>
/* libgomp ends the threads that a region leaves out and makes them again for the next, so there every region has the
   same size, and the threads outside the team only wait. LLVM's runtime keeps its threads. */
#ifdef KMP_VERSION_MAJOR
#define MOA_REGION(team, most) (team)
#else
#define MOA_REGION(team, most) moa_team(most)
#endif
#define MOA_SHARE(tasks, team) ((tasks) > (team) ? ((tasks) - 1) / (team) + 1 : 1)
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

constexpr std::string_view noFusingUnderFastMaths =
    R"(/* Clang's fast maths fuses products despite that pragma, unless they may trap. This macro is its only trace. */
#if defined(__clang__) && defined(__NO_MATH_ERRNO__)
#pragma clang fp exceptions(maytrap)
#endif

)";

constexpr std::string_view alignmentPrelude = R"(#ifdef __GNUC__
#define MOA_ALIGNED(bytes) __attribute__((aligned(bytes)))
#else
#define MOA_ALIGNED(bytes) _Alignas(bytes)
#endif

)";

/// One kernel's part of a source file. It holds no Expr.
struct PrintedKernel {
  std::string functions;
  CLibrary library;
  bool hasTeam = false;
};

} // namespace

GeneratedFiles generateC(const KernelList &kernels, const FileOptions &options) {
  const std::vector<CInterface> interfaces = interfacesOf(kernels.signatures);
  std::vector<PrintedKernel> printed(interfaces.size(), {.library = {.callsLibmExactly = options.target == "c"}});
  runInParallel(printed.size(), [&](std::size_t position) {
    const PoolBranch branch;
    const onf::Kernel kernel = kernels.loopsOf(position);
    PrintedKernel &part = printed[position];
    part.functions = printKernel(kernel, interfaces[position], options.machine, part.library);
    part.hasTeam = static_cast<bool>(kernel.teamSize);
  });

  Helpers helpers;
  VectorLibrary vectors;
  bool aligns = false;
  for (const PrintedKernel &part : printed) {
    helpers.add(part.library.helpers);
    vectors.add(part.library.vectors.library());
    aligns = aligns || part.functions.find("MOA_ALIGNED(") != std::string::npos;
  }
  std::string source = sourcePreamble(interfaces, options);
  source += noContraction;
  source += options.target == "c" ? noFusingUnderFastMaths : "";
  source += std::ranges::any_of(printed, &PrintedKernel::hasTeam) ? teamPrelude : "";
  source += aligns ? alignmentPrelude : "";
  source += helpers.text() + vectors.text();
  for (const PrintedKernel &part : printed) {
    source += part.functions;
  }
  source.pop_back();
  return {.source = std::move(source),
          .header = generateHeader(kernels.signatures, options),
          .manifest = generateManifest(kernels.signatures, options)};
}

} // namespace moa::codegen
