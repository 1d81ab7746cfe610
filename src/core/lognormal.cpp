#include "core/lognormal.h"

#include <algorithm>
#include <array>
#include <vector>

#include "core/quadrature.h"

namespace tallyfit {
namespace {

// Gauss-Legendre with six nodes: the positive ones, and their weights.
constexpr std::array<double, 3> kNodes = {0.2386191860831969, 0.6612093864662645,
                                          0.9324695142031521};
constexpr std::array<double, 3> kWeights = {0.4679139345726910, 0.3607615730481386,
                                            0.1713244923791704};

// The mean of f(law) over the mixture, for an f that changes fastest where the mean is near y. At a
// large y that is a narrow place, so the panels shrink towards it.
template <typename Function>
double average(const LognormalMixture& mixture, double y, const Function& f) {
  const double alpha = mixture.median.alpha, eta = std::log(mixture.median.mu);
  const auto at = [&](double z) {
    return f(Law{std::exp(std::clamp(eta + mixture.sd * z, -300.0, 40.0)), alpha});
  };
  if (mixture.sd < 1e-8) return at(0.0);
  const double relative = std::sqrt(mixture.distribution.variance({y + 0.5, alpha})) / (y + 0.5);
  const double width = std::clamp(relative, 1e-9, 0.6) / mixture.sd;
  const double centre = std::clamp((std::log(y + 0.5) - eta) / mixture.sd, -38.0, 38.0);
  double sum = 0.0;
  if (width > 1.5 && std::abs(centre) < 4.0 * width) {
    static const Rule rule = normal_rule(16);
    for (int k = 0; k < rule.size; ++k) sum += rule.weights[k] * at(rule.nodes[k]);
    return sum;
  }
  std::vector<double> edges = {centre};
  const double low = std::min(-7.5, centre - 3.0), high = std::max(7.5, centre + 3.0);
  for (int k = 0; low + 1.5 * k < high + 1.5; ++k) edges.push_back(low + 1.5 * k);
  for (double away = width; away < 3.0; away += std::max(width, 0.5 * away)) {
    edges.insert(edges.end(), {centre - away, centre + away});
  }
  std::sort(edges.begin(), edges.end());
  for (std::size_t j = 1; j < edges.size(); ++j) {
    const double middle = 0.5 * (edges[j] + edges[j - 1]), half = edges[j] - middle;
    for (int k = 0; k < 6; ++k) {
      const double z = middle + (k < 3 ? half : -half) * kNodes[k % 3];
      sum += half * kWeights[k % 3] * std::exp(-0.5 * (z * z + kLogTwoPi)) * at(z);
    }
  }
  return sum;
}

double positive_share(const LognormalMixture& mixture, Law law) {
  return mixture.truncated ? -std::expm1(mixture.distribution.log_mass(0.0, law)) : 1.0;
}

}  // namespace

double LognormalMixture::mass(double y) const {
  if (y < (truncated ? 1.0 : 0.0)) return 0.0;
  return average(*this, y, [&](Law law) {
    return std::exp(distribution.log_mass(y, law)) / positive_share(*this, law);
  });
}

double LognormalMixture::cdf(double y, bool upper) const {
  if (y < (truncated ? 1.0 : 0.0)) return upper ? 1.0 : 0.0;
  return std::min(1.0, average(*this, y, [&](Law law) {
                    if (!truncated) return distribution.cdf(y, law, upper);
                    const double above =
                        distribution.cdf(y, law, true) / positive_share(*this, law);
                    return upper ? above : 1.0 - above;
                  }));
}

}  // namespace tallyfit
