#include "tests/random/sanitized_run.h"

#include "compiler/driver/process.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace moa::fuzz {
namespace {

/// Reads records of a kernel's number, its sizes and its arrays, and answers each with the status and the arrays.
constexpr std::string_view callLoop = R"(
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
const char *__asan_default_options(void) {
  return "detect_leaks=0:symbolize=0:print_legend=0:malloc_fill_byte=255:max_malloc_fill_size=4000000";
}
static int64_t fuzz_word(FILE *file) {
  int64_t word;
  if (fread(&word, sizeof word, 1, file) != 1) exit(0);
  return word;
}
int main(int argc, char **argv) {
  FILE *file = fopen(argv[argc - 1], "rb");
  for (;;) {
    int64_t sizes[16], bytes[256], kernel = fuzz_word(file), count = fuzz_word(file);
    void *arrays[256];
    for (int64_t i = 0; i < count; ++i) sizes[i] = fuzz_word(file);
    count = fuzz_word(file);
    for (int64_t i = 0; i < count; ++i) {
      bytes[i] = fuzz_word(file);
      arrays[i] = malloc(bytes[i]);
      if (fread(arrays[i], 1, bytes[i], file) != (size_t)bytes[i]) return 1;
    }
    alarm(60);
    putchar(fuzz_call(kernel, arrays, sizes));
    for (int64_t i = 0; i < count; ++i) {
      fwrite(arrays[i], 1, bytes[i], stdout);
      free(arrays[i]);
    }
    fflush(stdout);
  }
}
)";

std::string cTypeOf(Type type) {
  if (type == Type::F32 || type == Type::F64) {
    return type == Type::F32 ? "float" : "double";
  }
  return fmt::format("{}int{}_t", isInteger(type) ? "" : "u", 8 * byteSize(type));
}

std::string dispatcher(const std::vector<graph::Kernel> &kernels) {
  std::string text =
      "static int fuzz_call(int64_t kernel, void **arrays, const int64_t *sizes) {\n  switch (kernel) {\n";
  for (std::size_t number = 0; const graph::Kernel &kernel : kernels) {
    text += fmt::format("  case {}: return {}(", number++, kernel.signature.name);
    for (std::size_t position = 0; const Parameter &parameter : kernel.signature.parameters) {
      const std::string access = driver::isScalarInput(parameter) ? "*(" + cTypeOf(parameter.type) + " *)" : "";
      text += fmt::format("{}arrays[{}], ", access, position++);
    }
    for (std::size_t position = 0; position < kernel.signature.sizes.size(); ++position) {
      text += fmt::format("sizes[{}], ", position);
    }
    text += "0);\n";
  }
  return text + "  }\n  return -1;\n}\n";
}

/// Copies of the inputs, and results that are full of NaNs.
std::vector<runtime::Array> arraysFor(const Signature &signature, const driver::Arguments &arguments) {
  const Environment environment = driver::environmentOf(signature, arguments);
  std::vector<runtime::Array> arrays;
  for (const Parameter &parameter : signature.parameters) {
    runtime::Array array(driver::elementTypeOf(parameter.type), driver::extentsOf(parameter.storage, environment));
    if (parameter.role == Role::Result) {
      std::ranges::fill(array.mutableBytes(), std::byte{0xFF});
    } else {
      array.copyFrom(0, arguments.inputs[arrays.size()], 0, array.count());
    }
    arrays.push_back(std::move(array));
  }
  return arrays;
}

std::string recordOf(const Request &request, const std::vector<runtime::Array> &arrays) {
  std::string record;
  const auto append = [&](auto number) {
    const auto word = static_cast<std::int64_t>(number);
    record.append(reinterpret_cast<const char *>(&word), sizeof word);
  };
  append(request.kernel);
  append(request.arguments->sizes.size());
  std::ranges::for_each(request.arguments->sizes, append);
  append(arrays.size());
  for (const runtime::Array &array : arrays) {
    append(array.bytes().size());
    record.append(reinterpret_cast<const char *>(array.bytes().data()), array.bytes().size());
  }
  return record;
}

void readReply(std::string_view &answer, const Signature &signature, Reply &reply) {
  reply.outcome.status = static_cast<Status>(answer.front());
  answer.remove_prefix(1);
  for (std::size_t position = 0; position < signature.parameters.size(); ++position) {
    const std::span<std::byte> bytes = reply.outcome.arrays[position].mutableBytes();
    const auto written = std::as_bytes(std::span(answer.substr(0, bytes.size())));
    const Role role = signature.parameters[position].role;
    const bool mayChange = role == Role::Result || (role == Role::InOut && reply.outcome.status == Status::Ok);
    if (!mayChange && !std::ranges::equal(written, bytes)) {
      reply.violation = "changed " + signature.parameters[position].name;
    }
    std::ranges::copy(written, bytes.begin());
    answer.remove_prefix(written.size());
  }
}

void runCompiler(const driver::Target &target, const std::vector<std::string> &options,
                 const std::vector<std::string> &files) {
  const driver::Toolchain toolchain = driver::toolchainFor(target);
  std::vector<std::string> command = toolchain.compiler;
  for (const auto *words : {&toolchain.flags, &options, &files}) {
    command.insert(command.end(), words->begin(), words->end());
  }
  if (const driver::ProcessResult built = driver::runProcess(command); built.status != 0) {
    throw std::runtime_error("the source does not compile:\n" + built.errors.substr(0, 1500));
  }
}

/// The arguments that build the kernels and `calls`.
std::vector<std::string> sourcesOf(const std::vector<graph::Kernel> &kernels, const driver::CompileOptions &options,
                                   const std::string &calls, const driver::TemporaryFolder &folder) {
  const codegen::GeneratedFiles files = driver::compile(kernels, options);
  if (options.target->extension == ".c") {
    return {"-Wall", "-Wextra", "-Werror", folder.write("calls.c", files.source + calls), "-lm"};
  }
  return {"-J", folder.path(), folder.write("kernels.f90", files.source),
          folder.write("calls.c", files.header + calls)};
}

/// The same, with each kernel generated by the program `moac`.
std::vector<std::string> sourcesFrom(const std::string &moac, std::span<const Trial *const> trials,
                                     const driver::CompileOptions &options, const std::string &calls,
                                     const driver::TemporaryFolder &folder) {
  const std::string machine = folder.write("machine.json", machineJson(options.machine));
  std::vector<std::string> sources;
  std::string includes;
  for (const Trial *trial : trials) {
    const std::string &name = trial->kernel.signature.name;
    sources.push_back(folder.path() / (name + std::string(options.target->extension)));
    includes += fmt::format("#include \"{}.h\"\n", name);
    std::vector<std::string> command{moac,    "compile",      folder.write(name + ".moa", trial->spec),
                                     "-o",    sources.back(), "--machine",
                                     machine, "--target",     std::string(options.target->name)};
    for (const auto &[size, value] : trial->fixedSizes) {
      command.push_back(fmt::format("-D{}={}", size, value));
    }
    if (options.strict) {
      command.emplace_back("--strict");
    }
    if (const driver::ProcessResult result = driver::runProcess(command); result.status != 0) {
      throw std::runtime_error(result.errors);
    }
  }
  if (options.target->extension != ".c") {
    sources.insert(sources.end(), {"-J", folder.path()});
  }
  sources.insert(sources.end(), {folder.write("calls.c", includes + calls), "-lm"});
  return sources;
}

std::string build(const std::vector<std::string> &sources, const driver::CompileOptions &options,
                  const driver::TemporaryFolder &folder) {
  const std::string executable = folder.path() / "calls";
  std::vector<std::string> flags{"-O0", "-march=native", "-pipe", "-o", executable};
  if (options.target->isForGpu) {
    // GCC cannot put UBSan's checks into an OpenACC routine, so the directives are only built. Without them, the same
    // loops run in turn.
    runCompiler(*options.target, flags, sources);
    flags.emplace_back("-fno-openacc");
  }
  flags.insert(flags.end(), {"-fsanitize=address,undefined", "-fno-sanitize-recover=all"});
  runCompiler(*options.target, flags, sources);
  return executable;
}

} // namespace

std::vector<Reply> runSanitized(std::span<const Trial *const> trials, const driver::CompileOptions &options,
                                const std::string &moac, const std::vector<Request> &requests) {
  const driver::TemporaryFolder folder;
  std::vector<graph::Kernel> kernels(trials.size());
  std::ranges::transform(trials, kernels.begin(), &Trial::kernel);
  const std::string calls = dispatcher(kernels) + std::string(callLoop);
  const std::string executable = build(moac.empty() ? sourcesOf(kernels, options, calls, folder)
                                                    : sourcesFrom(moac, trials, options, calls, folder),
                                       options, folder);
  std::vector<Reply> replies;
  replies.reserve(requests.size());
  for (const Request &request : requests) {
    replies.push_back({.outcome = {.arrays = arraysFor(kernels[request.kernel].signature, *request.arguments)}});
  }
  // A call that ends the process is a finding, and the rest go on in a new one.
  for (std::size_t next = 0; next < requests.size(); ++next) {
    std::string records;
    for (std::size_t position = next; position < requests.size(); ++position) {
      records += recordOf(requests[position], replies[position].outcome.arrays);
    }
    const driver::ProcessResult run = driver::runProcess({executable, folder.write("records", std::move(records))});
    for (std::string_view answer = run.output; !answer.empty(); ++next) {
      readReply(answer, kernels[requests[next].kernel].signature, replies[next]);
    }
    if (next < requests.size()) {
      replies[next].violation = fmt::format("ended with status {}: {}", run.status, run.errors.substr(0, 400));
    }
  }
  return replies;
}

} // namespace moa::fuzz
