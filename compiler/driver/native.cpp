#include "compiler/driver/native.h"

#include "compiler/codegen/c_files.h"
#include "compiler/codegen/c_helpers.h"
#include "compiler/lower/entry.h"
#include "compiler/support/parallel.h"
#include "runtime/io/memory.h"

#include <cstdlib>
#include <limits>

namespace moa::driver {
namespace {

constexpr std::string_view shimPrologue = R"(#include <stddef.h>
#include <stdint.h>
#ifdef _OPENMP
void omp_set_num_threads(int);
int omp_get_max_threads(void);
int moa_shim_most_threads(void) { return omp_get_max_threads(); }
void moa_shim_threads(int count) { omp_set_num_threads(count); }
#else
int moa_shim_most_threads(void) { return 1; }
void moa_shim_threads(int count) { (void)count; }
#endif
)";

constexpr std::string_view shimOfKernel = R"(
int {kernel}({parameterTypes}void *);
size_t {workspace}({sizeTypes});
int moa_shim_call{number}(void *const *moa_parameters, const int64_t *moa_sizes, void *moa_workspace) {{
  (void)moa_parameters, (void)moa_sizes;
  return {kernel}({arguments}moa_workspace);
}}
size_t moa_shim_workspace{number}(const int64_t *moa_sizes) {{
  (void)moa_sizes;
  return {workspace}({sizes});
}}
)";

std::string shimOf(const Signature &signature, const codegen::EntryPoints &names, std::size_t number) {
  std::string parameterTypes;
  std::string arguments;
  for (std::size_t position = 0; position < signature.parameters.size(); ++position) {
    const Parameter &parameter = signature.parameters[position];
    const std::string type = isScalarInput(parameter) ? codegen::cTypeOf(parameter.type) : "void *";
    parameterTypes += type + ", ";
    arguments += fmt::format("{}moa_parameters[{}], ", isScalarInput(parameter) ? "*(" + type + " *)" : "", position);
  }
  std::string sizeTypes;
  std::string sizes;
  for (std::size_t position = 0; position < signature.sizes.size(); ++position) {
    parameterTypes += "int64_t, ";
    arguments += fmt::format("moa_sizes[{}], ", position);
    sizeTypes += position == 0 ? "int64_t" : ", int64_t";
    sizes += fmt::format("{}moa_sizes[{}]", position == 0 ? "" : ", ", position);
  }
  return fmt::format(shimOfKernel, fmt::arg("kernel", names.kernel), fmt::arg("workspace", names.workspace),
                     fmt::arg("number", number), fmt::arg("parameterTypes", parameterTypes),
                     fmt::arg("arguments", arguments), fmt::arg("sizeTypes", sizeTypes.empty() ? "void" : sizeTypes),
                     fmt::arg("sizes", sizes));
}

constexpr double uncountableBytes = std::numeric_limits<double>::infinity();

struct BufferNeed {
  /// With the copies of all the threads.
  double bytes = 0;
  std::string text;
};

double workspaceBytesOf(const MemoryNeed &need) {
  const std::size_t bytes = need.kernel.workspaceBytes(need.sizes.data());
  return bytes == SIZE_MAX ? uncountableBytes : static_cast<double>(bytes);
}

/// The largest first.
std::vector<BufferNeed> buffersOf(const MemoryNeed &need) {
  const Environment sizes = environmentOf(need.signature, {.sizes = need.sizes});
  const auto valueOf = [&](Expr formula) { return static_cast<double>(evaluate(formula, sizes).integer); };
  const onf::Kernel loops = need.kernel.loops ? need.kernel.loops() : onf::Kernel();
  std::vector<BufferNeed> buffers;
  for (const onf::Buffer &buffer : loops.buffers) {
    const bool isPerThread = buffer.home == onf::Home::Task && loops.teamSize;
    const double copies =
        isPerThread ? std::max(1.0, std::min<double>(need.kernel.threads(), valueOf(loops.teamSize))) : 1;
    const double elements =
        valueOf(onf::mayOverflow({buffer.elements})) != 0 ? uncountableBytes : std::max(valueOf(buffer.elements), 0.0);
    const double bytes = elements * byteSize(buffer.type);
    buffers.push_back({bytes * copies, fmt::format("'{}' takes {}{}", buffer.name, runtime::amountText(bytes),
                                                   isPerThread ? " for each thread" : "")});
  }
  std::ranges::sort(buffers, {}, [](const BufferNeed &buffer) { return std::pair(-buffer.bytes, buffer.text); });
  return buffers;
}

} // namespace

int defaultThreads(int ofOpenMp) {
  const char *chosen = std::getenv("OMP_NUM_THREADS");
  return chosen != nullptr && *chosen != '\0' ? ofOpenMp : std::min(ofOpenMp, usableProcessors());
}

std::vector<NativeKernel> loadKernels(const SourceText &source, const std::vector<Signature> &signatures,
                                      const Toolchain &toolchain) {
  const std::vector<codegen::EntryPoints> names = codegen::entryPointsOf(signatures);
  std::string shim(shimPrologue);
  for (std::size_t number = 0; number < signatures.size(); ++number) {
    shim += shimOf(signatures[number], names[number], number);
  }
  const Library library(toolchain, {source, {"shim.c", shim}});
  auto *setThreads = library.function<NativeKernel::SetThreads>("moa_shim_threads");
  auto *threads = library.function<NativeKernel::Threads>("moa_shim_most_threads");
  if (const int bounded = defaultThreads(threads()); bounded < threads()) {
    setThreads(bounded);
  }
  std::vector<NativeKernel> kernels;
  kernels.reserve(signatures.size());
  for (std::size_t number = 0; number < signatures.size(); ++number) {
    kernels.push_back({library.function<NativeKernel::Call>(fmt::format("moa_shim_call{}", number)),
                       library.function<NativeKernel::WorkspaceBytes>(fmt::format("moa_shim_workspace{}", number)),
                       setThreads, threads});
  }
  return kernels;
}

Outcome runNative(const Signature &signature, const NativeKernel &kernel, const Arguments &arguments) {
  const Environment environment = environmentOf(signature, arguments);
  if (std::optional<Outcome> refusal = refusalOf(signature, environment)) {
    return std::move(*refusal);
  }
  MemoryNeed need{signature, kernel, arguments.sizes};
  for (const Parameter &parameter : signature.parameters) {
    if (parameter.role != Role::Input) {
      need.outputBytes +=
          static_cast<double>(runtime::countOf(extentsOf(parameter.storage, environment))) * byteSize(parameter.type);
    }
  }
  // Sizes too large to count are left to the kernel, which may have a better reason to refuse them.
  if (kernel.workspaceBytes(arguments.sizes.data()) != SIZE_MAX && !fitsInMemory(need)) {
    return {.status = Status::NoMemory, .reason = outOfMemory(need)};
  }
  std::vector<runtime::Array> arrays = withEmptyResults(signature, arguments);
  std::vector<void *> addresses;
  for (std::size_t position = 0; position < arrays.size(); ++position) {
    runtime::Array &array = arrays[position];
    if (signature.parameters[position].role == Role::InOut) {
      array = runtime::Array(array.type(), array.shape());
      array.copyFrom(0, arguments.inputs[position], 0, array.count());
    }
    addresses.push_back(array.mutableBytes().data());
  }
  const auto status = static_cast<Status>(kernel.call(addresses.data(), arguments.sizes.data(), nullptr));
  if (status == Status::NoMemory) {
    return {.status = status, .reason = outOfMemory(need)};
  }
  if (status != Status::Ok) {
    return {.status = status,
            .reason = {.message = fmt::format("{} in kernel '{}'", describe(status), signature.name)}};
  }
  return {.arrays = std::move(arrays)};
}

bool fitsInMemory(const MemoryNeed &need) {
  const double workspace = workspaceBytesOf(need);
  if (runtime::canSpare(workspace + need.outputBytes)) {
    return true;
  }
  // The workspace has room for the most threads that the kernel can use. The slices of the others are never touched.
  const std::vector<BufferNeed> buffers = buffersOf(need);
  double touched = buffers.empty() ? workspace : 0;
  for (const BufferNeed &buffer : buffers) {
    touched += buffer.bytes;
  }
  return runtime::canSpare(std::min(touched, workspace) + need.outputBytes);
}

Diagnostic outOfMemory(const MemoryNeed &need) {
  constexpr std::size_t mostNamed = 3;
  const double workspace = workspaceBytesOf(need);
  Diagnostic reason{.message = fmt::format("{}: kernel '{}' needs {} of workspace and {} for its results, with {} "
                                           "available",
                                           describe(Status::NoMemory), need.signature.name,
                                           runtime::amountText(workspace), runtime::amountText(need.outputBytes),
                                           runtime::amountText(runtime::spareMemory()))};
  const std::vector<BufferNeed> buffers = workspace > need.outputBytes ? buffersOf(need) : std::vector<BufferNeed>();
  for (const BufferNeed &buffer : buffers) {
    if (reason.notes.size() < mostNamed && buffer.bytes >= buffers.front().bytes / 10) {
      reason.notes.push_back({.message = buffer.text});
    }
  }
  return reason;
}

} // namespace moa::driver
