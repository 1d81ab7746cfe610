#include "groups/rules.h"

#include <array>
#include <cmath>
#include <mutex>
#include <vector>

#include "core/quadrature.h"

namespace tallyfit {
namespace {

// The nodes a side on each rung, and how many of the rungs there are for 1, 2, ... effects.
constexpr std::array<int, 12> kSides = {5, 7, 9, 12, 16, 22, 32, 44, 64, 90, 128, 180};
constexpr std::array<int, kMostEffects> kRungs = {12, 10, 7, 4, 2};

// The corners are left out: those points further from the centre than the rule for one effect goes,
// where a normal density is negligible too.
ProductRule make_rule(Index q, int side) {
  // At this squared distance, a normal density is under 1e-10 of its peak.
  constexpr double kLeastReach = 48.0;
  // So that rounding does not cut off the outermost nodes of one effect.
  constexpr double kMargin = 1.001;
  const HermiteRule line = hermite_rule(side);
  const double reach = std::max(kLeastReach, kMargin * line.nodes.cwiseAbs2().maxCoeff());
  std::vector<double> cells;
  std::vector<double> log_weights;
  const Index points = static_cast<Index>(std::lround(std::pow(side, q)));
  Vector z(q);
  for (Index point = 0; point < points; ++point) {
    double log_weight = 0.0;
    // The digits of `point`, to the base `side`, choose a node for each effect.
    Index digits = point;
    for (Index s = 0; s < q; ++s) {
      z[s] = line.nodes[digits % side];
      log_weight += line.log_weights[digits % side];
      digits /= side;
    }
    if (z.squaredNorm() > reach) continue;
    cells.insert(cells.end(), z.data(), z.data() + q);
    log_weights.push_back(log_weight);
  }
  const Index size = static_cast<Index>(log_weights.size());
  return {side, MatrixView(cells.data(), q, size).transpose(),
          VectorView(log_weights.data(), size)};
}

}  // namespace

int ladder_rungs(Index q) { return kRungs[q - 1]; }

const ProductRule& product_rule(Index q, int rung) {
  struct Cached {
    std::once_flag made;
    ProductRule rule;
  };
  static std::array<std::array<Cached, kSides.size()>, kMostEffects> cache;
  Cached& cached = cache[q - 1][rung];
  std::call_once(cached.made, [&] { cached.rule = make_rule(q, kSides[rung]); });
  return cached.rule;
}

}  // namespace tallyfit
