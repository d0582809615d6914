#include "compiler/support/error.h"
#include "compiler/support/stack.h"
#include "compiler/support/text.h"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

namespace moa {
namespace {

using namespace std::string_literals;

Span spanOver(const Source &source, std::string_view word) {
  const auto begin = static_cast<std::uint32_t>(source->text().find(word));
  return {.file = source, .begin = begin, .end = begin + static_cast<std::uint32_t>(word.size()), .caret = begin};
}

TEST(SourceFile, DecodesToUtf8WithOneLineEnding) {
  EXPECT_EQ(SourceFile("f", "\xEF\xBB\xBFψ\r\nb\rc").text(), "ψ\nb\nc");
  EXPECT_EQ(SourceFile("f", "caf\xE9 \xD7 ψ").text(), "café × ψ");
  EXPECT_EQ(SourceFile("f", "\xFF\xFE\xC8\x03\r\0\n\0\x35\xD8\x0C\xDF"s).text(), "ψ\n𝜌");
  EXPECT_EQ(SourceFile("f", "\xFE\xFF\x03\xC8"s).text(), "ψ");
  EXPECT_EQ(SourceFile("f", "a\0\xC8\x03"s).text(), "aψ");
  EXPECT_EQ(SourceFile("f", "\0a\xD8\x35"s).text(), "a\uFFFD");
}

TEST(SourceFile, ColumnsCountCharacters) {
  std::string text = "first\n\t";
  for (int count = 0; count < 500; ++count) {
    text += "长";
  }
  EXPECT_EQ(toString(spanOver(makeSource("a.moa", text + "x"), "x")), "a.moa:2:502");
}

TEST(Render, MarksLineUpUnderTabsAndWideCharacters) {
  const Source source = makeSource("a.moa", "\t长e\u0301 = oops\n");
  EXPECT_EQ(render(Diagnostic{.where = spanOver(source, "oops"), .message = "no", .notes = {{.message = "try"}}}),
            "a.moa:1:8: error: no\n"
            "    1 | \t长e\u0301 = oops\n"
            "      | \t      ^~~~\n"
            "note: try\n");
}

TEST(Render, CutsALongLineDownToThePartAroundTheCaret) {
  const Source source = makeSource("a.moa", std::string(5000, 'a') + "X" + std::string(5000, 'b'));
  const std::string text = render(Diagnostic{.where = spanOver(source, "X"), .message = "no"});
  EXPECT_LT(text.size(), 400U);
  EXPECT_EQ(text.find('X') - text.rfind('\n', text.find('X')), text.find('^') - text.rfind('\n', text.find('^')));
}

TEST(Render, PassesNoEscapeSequenceFromTheSpecToTheTerminal) {
  const Source source = makeSource("\x1b[1m.moa", "\x1b[2J x");
  const Diagnostic diagnostic{.where = spanOver(source, "x"), .message = "\x1b"};
  EXPECT_EQ(render(diagnostic).find('\x1b'), std::string::npos);
  EXPECT_NE(render(diagnostic, true).find("\x1b[1;31merror:"), std::string::npos);
}

TEST(DiagnosticJson, HasThePlaceTheCodeAndTheNotes) {
  const Source source = makeSource("a.moa", "x\nψ yz");
  const Diagnostic diagnostic{.severity = Severity::Warning,
                              .code = "a-code",
                              .where = spanOver(source, "yz"),
                              .message = "hm",
                              .notes = {{.message = "try"}}};
  EXPECT_EQ(toJson({diagnostic}).dump(),
            R"([{"code":"a-code","column":3,"end_column":5,"end_line":2,"file":"a.moa","line":2,"message":"hm",)"
            R"("notes":[{"message":"try"}],"severity":"warning"}])");
  EXPECT_FALSE(hasErrors({diagnostic}));
}

TEST(NearestName, AllowsOneSlipInThreeCharacters) {
  EXPECT_EQ(nearestName("sofmtax", {"softplus", "softmax"}), "softmax");
  EXPECT_EQ(nearestName("k", {"q", "K"}), "K");
  EXPECT_EQ(nearestName("k", {"q", "v"}), std::nullopt);
  EXPECT_EQ(nearestName("weights", {"values"}), std::nullopt);
}

TEST(Errors, AnInternalErrorNamesItsPlace) {
  try {
    ensure(false, "broken");
    FAIL();
  } catch (const InternalError &error) {
    EXPECT_TRUE(std::string_view(error.what()).starts_with("broken (diagnostic_test.cpp:"));
  }
}

TEST(LargeStack, PassesOnWhatTheWorkThrows) {
  EXPECT_THROW(runOnLargeStack([] { runOnLargeStack([] { throw UserError("no"); }); }), UserError);
}

} // namespace
} // namespace moa
