// Gauss rules: n weighted nodes that have the first 2n - 1 moments of a distribution. They are
// smooth functions of it, so pooling many points into such a rule keeps a likelihood smooth.
#ifndef TALLYFIT_CORE_QUADRATURE_H
#define TALLYFIT_CORE_QUADRATURE_H

#include <array>
#include <vector>

#include "core/types.h"

namespace tallyfit {

constexpr int kMostNodes = 32;

// The weights sum to 1.
struct Rule {
  int size = 0;
  std::array<double, kMostNodes> nodes;
  std::array<double, kMostNodes> weights;
};

// The Gauss-Hermite rule for the standard normal, of any size. The weights are over the normal's
// kernel exp(-z^2 / 2), and on the log scale, so that the outermost keep their digits.
struct HermiteRule {
  Vector nodes;  // ascending
  Vector log_weights;
};
HermiteRule hermite_rule(int size);

// The same with plain weights, up to kMostNodes. Each is made once. Threads may call it.
const Rule& normal_rule(int size);

// A discrete distribution, to be pooled. It keeps its memory from one use to the next.
class WeightedPoints {
 public:
  void clear() {
    points_.clear();
    weights_.clear();
  }
  void add(double point, double weight) {
    points_.push_back(point);
    weights_.push_back(weight);
  }

  // Its rule, with ascending nodes. That has fewer than `size` if the points are fewer, or
  // coincide.
  Rule pool(int size);

 private:
  std::vector<double> points_;
  std::vector<double> weights_;
  std::vector<double> basis_;
};

}  // namespace tallyfit

#endif
