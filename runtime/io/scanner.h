#pragma once

#include <string>
#include <string_view>

namespace moa::runtime {

/// A cursor for the small notations of literals and .npy headers. It skips white space before each token.
class Scanner {
public:
  /// `subject` names the text in messages.
  Scanner(std::string_view text, std::string_view subject) : rest_(text), subject_(subject) {}

  bool atEnd();
  bool sees(std::string_view token);
  bool accept(std::string_view token);
  void require(std::string_view token);
  /// The longest run of letters, digits and `._+-`. It may be empty.
  std::string_view word();
  /// The text between single or double quotes.
  std::string_view quoted();
  /// Raises a DataError that says what was expected here.
  [[noreturn]] void fail(std::string_view expected);

private:
  void skipSpace();

  std::string_view rest_;
  std::string_view subject_;
};

} // namespace moa::runtime
