#include "compiler/support/error.h"

#include <fmt/core.h>

#include <filesystem>
#include <utility>

namespace moa {

UserError::UserError(const std::string &message) : UserError(Diagnostic{.message = message}) {}

UserError::UserError(const Span &where, const std::string &message)
    : UserError(Diagnostic{.where = where, .message = message}) {}

UserError::UserError(Diagnostic diagnostic)
    : std::runtime_error(diagnostic.message), diagnostic_(std::make_shared<const Diagnostic>(std::move(diagnostic))) {}

void internalError(std::string_view message, const char *file, int line) {
  throw InternalError(fmt::format("{} ({}:{})", message, std::filesystem::path(file).filename().string(), line));
}

} // namespace moa
