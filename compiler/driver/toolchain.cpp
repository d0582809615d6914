#include "compiler/driver/toolchain.h"

#include "compiler/driver/arguments.h"
#include "compiler/driver/process.h"

#include <dlfcn.h>

#include <cfenv>

namespace moa::driver {
namespace {

using Words = std::vector<std::string>;

ProcessResult buildShared(const Toolchain &toolchain, const Words &flags, const Words &files,
                          const std::string &output) {
  // The user's own flags come after ours so that they win, but a launcher such as `ccache cc` must stay in one piece.
  const auto ownFlags = std::ranges::find_if(toolchain.compiler.begin() + 1, toolchain.compiler.end(),
                                             [](const std::string &word) { return word.starts_with('-'); });
  Words command(toolchain.compiler.begin(), ownFlags);
  // Without -Bsymbolic, a kernel that is named like a function of libc would lose to it.
  command.insert(command.end(), {"-O2", "-fPIC", "-shared", "-Wl,-Bsymbolic"});
  append(command, flags);
  command.insert(command.end(), ownFlags, toolchain.compiler.end());
  append(command, files);
  command.insert(command.end(), {"-lm", "-o", output});
  return runProcess(command);
}

Words wantedFlags(const Toolchain &toolchain) {
  Words flags = toolchain.flags;
  const auto namesProcessor = [](std::string_view word) {
    return word.starts_with("-march=") || word.starts_with("-mcpu=");
  };
  if (std::ranges::none_of(toolchain.compiler, namesProcessor)) {
    flags.emplace_back("-march=native");
  }
  return flags;
}

Words acceptedFlags(const Toolchain &toolchain, Words flags, const TemporaryFolder &folder) {
  // A Clang without its OpenMP package takes the flag, but has neither the header nor the library.
  const std::string probe = folder.write("probe.c", R"(#ifdef _OPENMP
#include <omp.h>
int probe(void) { return omp_get_max_threads(); }
#else
int probe(void) { return 1; }
#endif
)");
  std::erase_if(flags, [&](const std::string &flag) {
    return buildShared(toolchain, {flag}, {probe}, folder.path() / "probe.so").status != 0;
  });
  return flags;
}

} // namespace

Library::Library(const Toolchain &toolchain, const std::vector<SourceText> &sources, const Words &files) {
  const TemporaryFolder folder;
  Words paths = files;
  for (const SourceText &source : sources) {
    paths.push_back(folder.write(source.name, source.text));
  }
  const std::string output = folder.path() / "kernels.so";
  Words wanted = wantedFlags(toolchain);
  if (!sources.empty() && sources.front().name.ends_with(".f90")) {
    // Otherwise the module file lands in the user's folder.
    wanted.push_back("-J" + folder.path().string());
  }
  Words flags = wanted;
  ProcessResult built = buildShared(toolchain, flags, paths, output);
  if (built.status != 0) {
    flags = acceptedFlags(toolchain, wanted, folder);
    built = flags == wanted ? built : buildShared(toolchain, flags, paths, output);
  }
  const std::string &name = toolchain.compiler.front();
  refuseUnless(built.status == 0, "the compiler '{}' failed with status {}:\n{}{}", name, built.status, built.output,
               built.errors);
  if (std::ranges::count(wanted, "-fopenmp") > std::ranges::count(flags, "-fopenmp")) {
    toolchain.note(fmt::format("'{}' cannot build with -fopenmp, so the code runs on one thread", name));
  }
  // A library that was linked with fast maths turns denormals off as it loads.
  std::fenv_t mode;
  std::fegetenv(&mode);
  handle_ = dlopen(output.c_str(), RTLD_NOW | RTLD_LOCAL);
  std::fesetenv(&mode);
  if (handle_ == nullptr) {
    throw UserError(fmt::format("cannot load what '{}' built: {}", name, dlerror()));
  }
}

void *Library::symbol(const std::string &name) const {
  void *address = dlsym(handle_, name.c_str());
  refuseUnless(address != nullptr, "the compiled code does not export '{}'", name);
  return address;
}

} // namespace moa::driver
