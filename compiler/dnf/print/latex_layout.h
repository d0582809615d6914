#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace moa::dnf {

/// LaTeX for math mode that knows where it may be broken and about how wide it is, in ems.
class Math {
public:
  Math() = default;
  Math(std::string text, double width, int height = 0);

  /// A place to break. Those within fewer `nested` parts are preferred.
  static Math gap();
  [[nodiscard]] Math nested() const;
  /// With delimiters of a fixed size, since `\left` and `\right` cannot span rows.
  [[nodiscard]] Math within(std::string_view open, std::string_view close) const;

  Math &operator+=(const Math &more);
  friend Math operator+(Math left, const Math &right) { return left += right; }
  bool operator==(const Math &other) const { return text() == other.text(); }

  /// With `atGap` at each place to break.
  [[nodiscard]] std::string text(std::string_view atGap = "") const;
  /// For a subscript, where delimiters of a fixed size would be too large.
  [[nodiscard]] std::string scriptText() const;
  [[nodiscard]] double width() const;
  /// 0 for a line of text, 1 with brackets in it, 2 for a fraction or a sum.
  [[nodiscard]] int height() const { return height_; }
  /// Broken so that no row is wider than `room`, where the gaps allow. Rows after the first are indented.
  [[nodiscard]] std::vector<std::string> rows(double room) const;

private:
  struct Piece {
    /// Empty for a gap.
    std::string text;
    double width = 0;
    int depth = 0;
  };

  std::vector<Piece> pieces_;
  int height_ = 0;
};

/// About the width of these letters in Computer Modern.
double widthOfLetters(std::string_view letters);

struct DisplayRow {
  /// Empty if the row continues a chain.
  Math left;
  /// From the relation on.
  Math right;
  /// Prose for the margin.
  std::string tag;
};

/// An `align*` that fits the text of a 10 pt `article`.
std::string alignedDisplay(const std::vector<DisplayRow> &rows);

} // namespace moa::dnf
