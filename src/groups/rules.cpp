#include "groups/rules.h"

#include <array>
#include <cmath>
#include <mutex>
#include <vector>

#include "core/linalg.h"

namespace tallyfit {
namespace {

constexpr std::array<int, 12> kSides = {5, 7, 9, 12, 16, 22, 32, 44, 64, 90, 128, 180};
constexpr std::array<int, kMostEffects> kRungs = {12, 10, 7, 4, 2};

// The nodes are the eigenvalues of the Jacobi matrix. The weights come from the Hermite functions,
// which keeps the digits of the outermost.
ProductRule hermite_rule(int size) {
  Matrix jacobi = Matrix::Zero(size, size);
  for (int j = 1; j < size; ++j) jacobi(j, j - 1) = jacobi(j - 1, j) = std::sqrt(j);
  ProductRule rule = {size, symmetric_spectrum(jacobi).values, Vector(size)};
  for (int k = 0; k < size; ++k) {
    const double z = rule.nodes(k, 0);
    double before = 0.0, value = std::exp(-0.25 * z * z), sum = 0.0;
    for (int j = 0; j < size; ++j) {
      sum += value * value;
      const double next = (z * value - std::sqrt(j) * before) / std::sqrt(j + 1.0);
      before = value;
      value = next;
    }
    rule.log_weights[k] = -std::log(sum);
  }
  return rule;
}

// The corners are left out: those points further from the centre than the rule for one effect goes,
// where a normal density is negligible too.
ProductRule make_rule(Index q, int side) {
  const ProductRule line = hermite_rule(side);
  const double reach = std::max(48.0, 1.001 * line.nodes.cwiseAbs2().maxCoeff());
  std::vector<double> cells, log_weights;
  const Index points = static_cast<Index>(std::lround(std::pow(side, q)));
  Vector z(q);
  for (Index point = 0; point < points; ++point) {
    double log_weight = 0.0;
    for (Index s = 0, rest = point; s < q; ++s, rest /= side) {
      z[s] = line.nodes(rest % side, 0);
      log_weight += line.log_weights[rest % side];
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
  struct Slot {
    std::once_flag made;
    ProductRule rule;
  };
  static std::array<std::array<Slot, kSides.size()>, kMostEffects> slots;
  Slot& slot = slots[q - 1][rung];
  std::call_once(slot.made, [&] { slot.rule = make_rule(q, kSides[rung]); });
  return slot.rule;
}

}  // namespace tallyfit
