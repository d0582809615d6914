#include "compiler/codegen/c_files.h"
#include "compiler/codegen/c_names.h"
#include "compiler/codegen/lines.h"

#include <gtest/gtest.h>

namespace moa::codegen {
namespace {

TEST(CNames, OrdinaryNamesStay) {
  NameTable names;
  for (const char *name : {"K", "k", "k_t", "M_in", "INTEREST", "gamma", "y1", "index", "acc"}) {
    EXPECT_EQ(names.take(name), name);
  }
}

TEST(CNames, ReservedNamesChangeAndStayDistinct) {
  const std::vector<std::pair<std::string, std::string>> spellings{
      {"int", "int_"},     {"int_", "int_2"},          {"I", "I_"},           {"expf", "expf_"},
      {"class", "class_"}, {"INT8_MAX", "INT8_MAX_"},  {"size_t", "size_t_"}, {"_Bool", "u_Bool"},
      {"θ", "theta"},      {"theta", "theta2"},        {"x₁", "x1"},          {"長さ", "u9577u3055"},
      {"moa", "u_moa"},    {"moa_take", "u_moa_take"}, {"a'", "a_"}};
  NameTable names;
  for (const auto &[name, spelling] : spellings) {
    EXPECT_EQ(names.take(name), spelling);
  }
}

TEST(CNames, AScopeGivesItsNamesBack) {
  NameTable names;
  EXPECT_EQ(names.take("i"), "i");
  const std::size_t mark = names.mark();
  EXPECT_EQ(names.take("i"), "i2");
  EXPECT_EQ(names.take("i"), "i3");
  names.release(mark);
  EXPECT_EQ(names.take("i"), "i2");
}

TEST(CNames, NothingEndsAComment) {
  Lines out;
  out.comment("a*/b/*c?\?/\n\xFF\\*");
  EXPECT_EQ(out.text(), "/* a* /b/ *c? ?/u000Au00FFu005C* */\n");
}

TEST(CNames, EntryPointsAvoidLibcAndEachOther) {
  std::vector<Signature> signatures;
  for (const char *name : {"step", "exp", "main", "y1f", "f", "f_workspace", "exp_kernel"}) {
    signatures.push_back({.name = name});
  }
  std::string names;
  for (const EntryPoints &entry : entryPointsOf(signatures)) {
    names += entry.kernel + "," + entry.workspace + " ";
  }
  EXPECT_EQ(names, "step,step_workspace exp_kernel,exp_kernel_workspace main_kernel,main_kernel_workspace "
                   "y1f_kernel,y1f_kernel_workspace f,f_workspace2 f_workspace,f_workspace_workspace "
                   "exp_kernel2,exp_kernel2_workspace ");
}

} // namespace
} // namespace moa::codegen
