// A piecewise linear function, and draws from the density proportional to its exponential.
#ifndef TALLYFIT_CORE_ENVELOPE_H
#define TALLYFIT_CORE_ENVELOPE_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/runtime.h"

namespace tallyfit {

struct Line {
  double x;
  double value;
  double slope;

  double at(double point) const { return value + slope * (point - x); }
  // Where it meets `other`, kept within [low, high].
  double meets(const Line& other, double low, double high) const {
    const double point = x + (other.at(x) - value) / (slope - other.slope);
    return std::isfinite(point) ? std::clamp(point, low, high) : 0.5 * (low + high);
  }
};

inline Line chord(const Line& a, const Line& b) {
  return {a.x, a.value, (b.value - a.value) / (b.x - a.x)};
}

// The first of the points, sorted by x, that is not left of x.
inline std::vector<Line>::iterator first_from(std::vector<Line>& points, double x) {
  return std::find_if(points.begin(), points.end(), [x](const Line& p) { return p.x >= x; });
}

class Envelope {
 public:
  void clear() { pieces_.clear(); }

  // Pieces go in from left to right. An unbounded one must fall away.
  void add(const Line& line, double left, double right) {
    if (right > left) pieces_.push_back({line, left, right, 0.0});
  }

  double at(double x) const {
    for (const Piece& piece : pieces_) {
      if (x <= piece.right) return piece.line.at(x);
    }
    return pieces_.back().line.at(x);
  }

  double draw(Random& random) {
    double top = -kInfinity;
    for (const Piece& piece : pieces_) {
      top = std::max(top, piece.line.at(piece.high_end()));
    }
    double total = 0.0;
    for (Piece& piece : pieces_) {
      total += std::exp(piece.line.at(piece.high_end()) - top) * piece.length();
      piece.cumulative = total;
    }
    const double target = random.uniform() * total;
    const Piece& piece = *std::find_if(pieces_.begin(), pieces_.end() - 1,
                                       [target](const Piece& p) { return p.cumulative >= target; });
    const double rate = std::abs(piece.line.slope);
    const double share = random.uniform() * piece.length();
    const double distance = rate > 0.0 ? -std::log1p(-share * rate) / rate : share;
    return piece.line.slope > 0.0 ? piece.right - distance : piece.left + distance;
  }

 private:
  struct Piece {
    Line line;
    double left;
    double right;
    double cumulative;

    double high_end() const { return line.slope > 0.0 ? right : left; }
    // Its mass, relative to the height of its high end.
    double length() const {
      const double rate = std::abs(line.slope);
      return rate > 0.0 ? -std::expm1(-rate * (right - left)) / rate : right - left;
    }
  };

  std::vector<Piece> pieces_;
};

}  // namespace tallyfit

#endif
