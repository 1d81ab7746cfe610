#include "groups/lattice_nodes.h"

#include "groups/lattice.h"

namespace tallyfit {
namespace {

// What normals with these weights put on each node.
Vector convolve(const LatticeNodes& nodes, Vector weights) {
  Vector spread(weights.size());
  for (Index axis = 0; axis < nodes.axes(); ++axis) {
    for (Index node = 0; node < weights.size(); ++node) {
      double sides = 0.0;
      for (const Index side : {0, 1}) {
        const Index other = nodes.beside(node, axis, side);
        if (other != kNoNode) {
          sides += weights[other];
        }
      }
      spread[node] = (1.0 - kNodeVariance) * weights[node] + 0.5 * kNodeVariance * sides;
    }
    weights.swap(spread);
  }
  return weights;
}

}  // namespace

// By Gold's ratio method, which keeps them positive.
Vector deconvolve(const LatticeNodes& nodes, const Vector& mass) {
  constexpr int kMostRounds = 12;
  // It stops once no more than this is on the wrong nodes, in all.
  constexpr double kMisplacedMass = 1e-5;
  Vector weights = mass;
  for (int round = 0; round < kMostRounds; ++round) {
    const Vector implied = convolve(nodes, weights);
    weights.array() *= mass.array() / implied.array();
    if ((implied - mass).lpNorm<1>() < kMisplacedMass) break;
  }
  return weights / weights.sum();
}

}  // namespace tallyfit
