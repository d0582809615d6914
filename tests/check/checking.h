#pragma once

#include "compiler/check/check.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>

namespace moa::test {

inline CheckResult checkText(const std::string &spec, const CheckOptions &options = {}) {
  return checkSource(makeSource("test.moa", spec), options);
}

/// Throws if the spec has an error or a warning.
inline graph::Kernel kernelOf(const std::string &spec, const CheckOptions &options = {}) {
  const CheckResult result = checkText(spec, options);
  if (!result.diagnostics.empty()) {
    throw std::runtime_error(render(result.diagnostics));
  }
  return result.kernels.at(0);
}

/// With spaces between them.
inline std::string codesOf(const CheckResult &result) {
  std::string codes;
  for (const Diagnostic &diagnostic : result.diagnostics) {
    codes += (codes.empty() ? "" : " ") + diagnostic.code;
  }
  return codes;
}

template <typename Kind> std::ptrdiff_t countOf(const graph::Kernel &kernel) {
  return std::ranges::count_if(kernel.nodes, [](const auto &node) { return node->template as<Kind>() != nullptr; });
}

/// A new folder for the files of one test.
class SpecFolder : public testing::Test {
protected:
  void SetUp() override {
    std::string name = testing::TempDir() + "moac specs XXXXXX";
    ASSERT_NE(mkdtemp(name.data()), nullptr);
    folder_ = name;
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  [[nodiscard]] const std::filesystem::path &folder() const { return folder_; }
  void write(const std::string &name, const std::string &text) const {
    std::filesystem::create_directories((folder_ / name).parent_path());
    std::ofstream(folder_ / name) << text;
  }

private:
  std::filesystem::path folder_;
};

} // namespace moa::test
