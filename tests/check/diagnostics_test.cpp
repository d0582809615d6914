// Each spec in tests/diagnostics ends with the output that it must give, in lines that start with `//|`. A first line
// `// options: …` may give -D, -k, -I, `eval` for a lone expression, or `check FILE` for another file.
// tests/diagnostics/refresh rewrites the output.

#include "compiler/check/check.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

namespace moa {
namespace {

namespace fs = std::filesystem;

fs::path diagnosticsFolder() { return fs::path(MOAC_SOURCE_DIR) / "tests" / "diagnostics"; }

std::vector<std::string> diagnosticSpecs() {
  std::vector<std::string> names;
  for (const auto &entry : fs::directory_iterator(diagnosticsFolder())) {
    if (entry.path().extension() == ".moa") {
      names.push_back(entry.path().stem().string());
    }
  }
  std::ranges::sort(names);
  return names;
}

Diagnostics diagnose(const fs::path &path, const std::string &spec) {
  CheckOptions options;
  std::istringstream words(spec.starts_with("// options:") ? spec.substr(0, spec.find('\n')) : "");
  for (std::string word; words >> word;) {
    if (word == "eval") {
      return checkExpression(spec, {}).diagnostics;
    }
    if (word == "check" && words >> word) {
      return checkFile(diagnosticsFolder() / word).diagnostics;
    }
    if (word == "-I" && words >> word) {
      options.includeFolders.push_back(diagnosticsFolder() / word);
    } else if (word == "-k" && words >> word) {
      options.kernels.push_back(word);
    } else if (word == "-D" && words >> word) {
      options.fixedSizes[word.substr(0, word.find('='))] = std::stoll(word.substr(word.find('=') + 1));
    }
  }
  return checkSource(makeSource(path.string(), spec), options).diagnostics;
}

/// As comments, and the same wherever the checkout is.
std::string asExpectation(std::string output) {
  const std::string folder = diagnosticsFolder().string();
  for (std::size_t at = output.find(folder); at != std::string::npos; at = output.find(folder)) {
    const bool holdsFile = output[at + folder.size()] == '/';
    output.replace(at, folder.size() + (holdsFile ? 1 : 0), holdsFile ? "" : ".");
  }
  std::string comments;
  std::istringstream lines(output);
  for (std::string line; std::getline(lines, line);) {
    comments += "//| " + line + "\n";
  }
  return comments;
}

class DiagnosticFile : public testing::TestWithParam<std::string> {};

TEST_P(DiagnosticFile, GivesItsExpectedOutput) {
  const fs::path path = diagnosticsFolder() / (GetParam() + ".moa");
  const std::string text = readSource(path)->text();
  const std::string spec = text.substr(0, text.find("\n//|"));
  const Diagnostics diagnostics = diagnose(path, spec);
  ASSERT_FALSE(diagnostics.empty());
  const std::string actual = spec + "\n" + asExpectation(render(diagnostics));
  if (std::getenv("MOAC_REFRESH") != nullptr) { // NOLINT(concurrency-mt-unsafe)
    std::ofstream(path) << actual;
  } else {
    EXPECT_EQ(actual, text);
  }
}

INSTANTIATE_TEST_SUITE_P(Specs, DiagnosticFile, testing::ValuesIn(diagnosticSpecs()), [](const auto &spec) {
  std::string name = spec.param;
  std::ranges::replace(name, '-', '_');
  return name;
});

/// The string literals that look like `shape-mismatch`.
void collectCodes(const std::string &source, std::set<std::string> &codes) {
  for (std::size_t quote = source.find('"'); quote != std::string::npos; quote = source.find('"', quote + 1)) {
    const std::size_t end = source.find_first_not_of("abcdefghijklmnopqrstuvwxyz-", quote + 1);
    const std::string word = source.substr(quote + 1, end - quote - 1);
    if (source[end] == '"' && word.find('-') != std::string::npos && word.front() != '-') {
      codes.insert(word);
    }
  }
}

TEST(DiagnosticCodes, EachHasAFileTest) {
  std::set<std::string> codes;
  for (const char *layer : {"support", "syntax", "check"}) {
    for (const auto &entry : fs::recursive_directory_iterator(fs::path(MOAC_SOURCE_DIR) / "compiler" / layer)) {
      if (entry.is_regular_file()) {
        collectCodes(readSource(entry.path())->text(), codes);
      }
    }
  }
  ASSERT_TRUE(codes.contains("shape-mismatch"));
  // It takes a thousand files, which limits_test.cpp makes.
  codes.erase("too-many-files");
  for (const std::string &code : codes) {
    const fs::path path = diagnosticsFolder() / (code + ".moa");
    ASSERT_TRUE(fs::exists(path)) << path;
    const Diagnostics given = diagnose(path, readSource(path)->text());
    EXPECT_NE(std::ranges::find(given, code, &Diagnostic::code), given.end()) << code;
  }
}

} // namespace
} // namespace moa
