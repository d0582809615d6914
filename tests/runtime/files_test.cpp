#include "runtime/io/data_file.h"
#include "runtime/io/descriptor.h"
#include "runtime/io/npy.h"
#include "runtime/io/output.h"
#include "tests/runtime/arrays.h"

#include <gtest/gtest.h>

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <set>

// The files that NumPy itself writes are read in tests/cli/test_data_files.py.

namespace moa::runtime {
namespace {

namespace fs = std::filesystem;

TEST(Npy, EveryTypeSurvivesWritingAndReading) {
  for (int code = 0; code <= static_cast<int>(ElementType::F64); ++code) {
    for (const char *source : {"1", "<1>", "[[1, 0, 1], [0, 0, 1]]", "<0, 4> reshape <>"}) {
      const Array array = literal(static_cast<ElementType>(code), source);
      const std::string file = writeNpy(array);
      EXPECT_EQ((file.size() - array.bytes().size()) % 64, 0U);
      EXPECT_EQ(readNpy(file).type(), array.type());
      EXPECT_EQ(text(readNpy(file)), text(array));
    }
  }
}

TEST(Npy, EveryCutIsAnError) {
  const std::string file = writeNpy(literal("<1, 2, 3>"));
  for (std::size_t length = 0; length < file.size(); ++length) {
    EXPECT_THROW(readNpy(std::string_view(file).substr(0, length)), DataError) << length;
  }
}

class Output : public testing::Test {
protected:
  void SetUp() override { fs::create_directories(folder); }
  void TearDown() override { fs::remove_all(folder); }

  std::string contentOf(const char *name) const { return Descriptor(folder / name, O_RDONLY).readAll(); }
  [[nodiscard]] std::set<std::string> names() const {
    std::set<std::string> found;
    for (const auto &entry : fs::recursive_directory_iterator(folder)) {
      found.insert(entry.path().lexically_relative(folder));
    }
    return found;
  }

  fs::path folder = fs::path(testing::TempDir()) / ("moac-output-" + std::to_string(getpid()));
};

TEST_F(Output, ReplacesAndMakesFolders) {
  writeFiles({{folder / "a", "old"}});
  fs::permissions(folder / "a", fs::perms::owner_all);
  writeFiles({{folder / "a", "new"}, {folder / "x/b", "b"}});
  EXPECT_EQ(contentOf("a"), "new");
  EXPECT_EQ(fs::status(folder / "a").permissions(), fs::perms::owner_all);
  EXPECT_EQ(names(), (std::set<std::string>{"a", "x", "x/b"}));
}

TEST_F(Output, OneFailureUndoesAll) {
  writeFiles({{folder / "a", "old"}});
  EXPECT_TRUE(
      failsWith("a/c", [&] { writeFiles({{folder / "a", "new"}, {folder / "x/b", "b"}, {folder / "a/c", "c"}}); }));
  EXPECT_TRUE(failsWith("Is a directory", [&] { writeFiles({{folder / "a", "new"}, {folder, "b"}}); }));
  EXPECT_TRUE(failsWith("two outputs", [&] { writeFiles({{folder / "a", "1"}, {folder / "./a", "2"}}); }));
  EXPECT_EQ(contentOf("a"), "old");
  EXPECT_EQ(names(), std::set<std::string>{"a"});
}

TEST_F(Output, AFailureWhileRenamingUndoesAll) {
  writeFiles({{folder / "a", "old"}});
  // Staging the third makes a folder where the second is to go, which shows only once the first is in place.
  EXPECT_THROW(writeFiles({{folder / "a", "new"}, {folder / "x", "x"}, {folder / "x/b", "b"}}), DataError);
  EXPECT_EQ(contentOf("a"), "old");
  EXPECT_EQ(names(), std::set<std::string>{"a"});
}

TEST_F(Output, WritesThroughALink) {
  fs::create_symlink("target", folder / "link");
  writeFiles({{folder / "link", "text"}});
  EXPECT_TRUE(fs::is_symlink(folder / "link"));
  EXPECT_EQ(contentOf("target"), "text");
}

TEST_F(Output, ReadErrorsNameTheFile) {
  writeFiles({{folder / "empty.npy", ""}});
  EXPECT_TRUE(failsWith("empty.npy': the file is empty", [&] { const DataFile file(folder / "empty.npy"); }));
  EXPECT_TRUE(failsWith("absent': No such file", [&] { const DataFile file(folder / "absent"); }));
  EXPECT_TRUE(failsWith("Is a directory", [&] { const DataFile file(folder); }));
}

} // namespace
} // namespace moa::runtime
