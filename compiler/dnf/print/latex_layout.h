#pragma once

#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

namespace moa::dnf {

/// LaTeX for math mode that knows where it may be broken and about how wide it is, in ems.
class Math {
public:
  Math() = default;
  Math(std::string text, double width, int height = 0) : pieces_{{std::move(text), width}}, height_(height) {}

  /// A place to break. Those within fewer `nested` parts are preferred.
  static Math gap() { return {"", 0}; }
  [[nodiscard]] Math nested(int levels = 1) const {
    Math inner = *this;
    for (Piece &piece : inner.pieces_) {
      piece.depth += levels;
    }
    return inner;
  }

  /// With delimiters of a fixed size, since `\left` and `\right` cannot span rows.
  [[nodiscard]] Math within(std::string_view open, std::string_view close) const {
    constexpr std::array<std::string_view, 3> openers{"", "\\bigl", "\\Bigl"};
    constexpr std::array<std::string_view, 3> closers{"", "\\bigr", "\\Bigr"};
    constexpr std::array<double, 3> widths{0.39, 0.48, 0.62};
    const auto size = static_cast<std::size_t>(height_);
    return Math(fmt::format("{}{}", openers[size], open), widths[size], open == "(" ? 1 : 0) + nested() +
           Math(fmt::format("{}{}", closers[size], close), widths[size]);
  }

  Math &operator+=(const Math &more) {
    pieces_.insert(pieces_.end(), more.pieces_.begin(), more.pieces_.end());
    height_ = std::max(height_, more.height_);
    return *this;
  }

  friend Math operator+(Math left, const Math &right) { return left += right; }
  bool operator==(const Math &other) const { return text() == other.text(); }

  /// With `atGap` at each place to break.
  [[nodiscard]] std::string text(std::string_view atGap = "") const {
    std::string all;
    for (const Piece &piece : pieces_) {
      all += piece.text.empty() ? atGap : piece.text;
    }
    return all;
  }

  /// For a subscript, where delimiters of a fixed size would be too large.
  [[nodiscard]] std::string scriptText() const {
    constexpr std::size_t sizeLength = std::string_view("\\bigl").size();
    std::string all;
    for (const Piece &piece : pieces_) {
      const bool isSized = piece.text.starts_with("\\bigl") || piece.text.starts_with("\\bigr");
      all += piece.text.substr(isSized ? sizeLength : 0);
    }
    return all;
  }

  [[nodiscard]] double width() const {
    return std::accumulate(pieces_.begin(), pieces_.end(), 0.0,
                           [](double all, const Piece &one) { return all + one.width; });
  }

  /// 0 for a line of text, 1 with brackets in it, 2 for a fraction or a sum.
  [[nodiscard]] int height() const { return height_; }
  /// Broken so that no row is wider than `room`, where the gaps allow. Rows after the first are indented.
  [[nodiscard]] std::vector<std::string> rows(double room) const {
    constexpr double indentWidth = 2;
    // What a way of breaking a formula costs.
    constexpr double costOfRow = 3;
    constexpr double costOfDepth = 1;
    constexpr double costOfRaggedness = 2;
    constexpr double costOfOverflow = 1000;

    // Each word runs from one gap to the next, and has the depth of the first.
    std::vector<Piece> words(1);
    for (const Piece &piece : pieces_) {
      if (piece.text.empty()) {
        words.push_back(piece);
      }
      words.back().text += piece.text;
      words.back().width += piece.width;
    }
    std::vector<double> cost(words.size() + 1);
    std::vector<std::size_t> rowEnd(words.size());
    for (std::size_t begin = words.size(); begin-- > 0;) {
      cost[begin] = std::numeric_limits<double>::infinity();
      double spare = begin == 0 ? room : room - indentWidth;
      for (std::size_t end = begin + 1; end <= words.size() && spare >= 0; ++end) {
        spare -= words[end - 1].width;
        const double unused = spare / room;
        const double atEnd =
            end == words.size() ? 0 : costOfDepth * words[end].depth + costOfRaggedness * unused * unused;
        const double total = costOfRow + atEnd + (spare < 0 ? costOfOverflow * (1 - spare) : 0) + cost[end];
        if (total < cost[begin]) {
          cost[begin] = total;
          rowEnd[begin] = end;
        }
      }
    }
    std::vector<std::string> broken;
    for (std::size_t begin = 0; begin < words.size(); begin = rowEnd[begin]) {
      broken.emplace_back(begin == 0 ? "" : "\\qquad ");
      for (std::size_t word = begin; word < rowEnd[begin]; ++word) {
        broken.back() += words[word].text;
      }
    }
    return broken;
  }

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
inline double widthOfLetters(std::string_view letters) {
  double width = 0;
  for (const char32_t letter : charactersOf(letters)) {
    if (letter >= 128) {
      // Beyond Latin, Greek and subscripts, it is most likely written as its code point.
      width += letter < 0x400 || (letter >= 0x1D00 && letter < 0x2300) ? 0.8 : 2.4;
    } else if (letter == U'M' || letter == U'W') {
      width += 1.1;
    } else if ((letter >= U'A' && letter <= U'Z') || letter == U'm' || letter == U'w') {
      width += 0.88;
    } else {
      width += std::u32string_view(U"ilt., ").find(letter) == std::u32string_view::npos ? 0.53 : 0.35;
    }
  }
  return width;
}

struct DisplayRow {
  /// Empty if the row continues a chain.
  Math left;
  /// From the relation on.
  Math right;
  /// Prose for the margin.
  std::string tag;
};

/// An `align*` that fits the text of a 10 pt `article`.
inline std::string alignedDisplay(const std::vector<DisplayRow> &rows) {
  constexpr double textWidth = 34;
  // A wider left side gets a row to itself.
  constexpr double widestLeftSide = 9;
  double leftWidth = 0;
  for (const DisplayRow &row : rows) {
    leftWidth = row.left.width() > widestLeftSide ? leftWidth : std::max(leftWidth, row.left.width());
  }
  const double room = textWidth - leftWidth;
  std::string text;
  const auto add = [&](std::string left, const Math &right) {
    // A page may end between equations, but not within one.
    std::string_view ending = text.empty() ? "" : " \\\\\n";
    for (const std::string &line : right.rows(room)) {
      text += fmt::format("{}  {} &{}", std::exchange(ending, " \\\\*\n"), std::exchange(left, ""), line);
    }
  };
  for (const DisplayRow &row : rows) {
    const bool standsAlone = row.left.width() > widestLeftSide;
    if (standsAlone) {
      add("", row.left);
    }
    const Math tag =
        row.tag.empty() ? Math() : Math(fmt::format(" \\tag{{{}}}", row.tag), 0.9 * widthOfLetters(row.tag) + 1.4);
    add(standsAlone ? "" : row.left.text(), row.right + tag);
  }
  return "\\begin{align*}\n" + text + "\n\\end{align*}\n";
}

} // namespace moa::dnf
