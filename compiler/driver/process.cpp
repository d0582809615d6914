#include "compiler/driver/process.h"

#include "compiler/support/error.h"
#include "compiler/support/mapped.h"
#include "runtime/io/descriptor.h"
#include "runtime/io/output.h"

#include <fmt/core.h>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cctype>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <utility>

namespace moa::driver {

std::vector<std::string> splitCommand(const std::string &command) {
  if (std::error_code absent; std::filesystem::is_regular_file(command, absent)) {
    return {command};
  }
  std::vector<std::string> words;
  bool isInWord = false;
  char quote = 0;
  for (std::size_t position = 0; position < command.size(); ++position) {
    const char c = command[position];
    if (quote == 0 && std::isspace(static_cast<unsigned char>(c)) != 0) {
      isInWord = false;
      continue;
    }
    if (!std::exchange(isInWord, true)) {
      words.emplace_back();
    }
    if (c == quote || (quote == 0 && (c == '\'' || c == '"'))) {
      quote = c == quote ? '\0' : c;
    } else {
      words.back() += c == '\\' && quote != '\'' && position + 1 < command.size() ? command[++position] : c;
    }
  }
  return words;
}

int waitForProcess(int process) {
  int status = 0;
  while (true) {
    if (const int ending = runtime::HeldSignals::pending()) {
      kill(process, ending);
    }
    if (waitpid(process, &status, 0) >= 0) {
      break;
    }
    ensure(errno == EINTR, "a child process was lost");
  }
  runtime::HeldSignals::stopIfPending();
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

ProcessResult runProcess(const std::vector<std::string> &command) {
  const TemporaryFolder folder;
  const std::string output = folder.write("output", "");
  const std::string errors = folder.write("errors", "");
  std::vector<char *> words = mapped(command, [](const std::string &word) { return const_cast<char *>(word.c_str()); });
  words.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output.c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, errors.c_str(), O_WRONLY, 0);
  pid_t process = 0;
  const int error = posix_spawnp(&process, command.at(0).c_str(), &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw UserError(fmt::format("cannot run '{}': {}", command.front(), std::strerror(error)));
  }
  const int status = waitForProcess(process);
  return {status, runtime::Descriptor(output, O_RDONLY).readAll(), runtime::Descriptor(errors, O_RDONLY).readAll()};
}

TemporaryFolder::TemporaryFolder() {
  const char *chosen = std::getenv("TMPDIR");
  const std::filesystem::path parent = std::filesystem::absolute(chosen != nullptr && *chosen != 0 ? chosen : P_tmpdir);
  std::string name = parent / "moac-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) {
    throw UserError(fmt::format("cannot make a temporary folder in '{}': {}; set TMPDIR to another place",
                                parent.string(), std::strerror(errno)));
  }
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TemporaryFolder::write(std::string_view name, std::string content) const {
  std::string file = path_ / name;
  runtime::writeFiles({{file, std::move(content)}});
  return file;
}

} // namespace moa::driver
