#include "core/panjer.h"

#include <cmath>

namespace tallyfit {
namespace {

// The mass at 0 is above exp(-mu), so up to this mean it cannot underflow.
constexpr double kWalkableMean = 600.0;
// A tail below this has too few digits left as 1 minus a sum.
constexpr double kThinTail = 1e-4;
// About as many steps as take the time of one far_cdf().
constexpr double kStepsPerCdf = 200.0;
// About as many far_cdf() as a search for a quantile takes.
constexpr int kCdfsPerQuantile = 20;
// Rounding must not carry a sum that equals p on to the next count.
constexpr double kSumRounding = 1e-14;
// A mass under this share of a sum is lost in its rounding.
constexpr double kNegligibleMass = 1e-17;

}  // namespace

double PanjerDistribution::cdf(double y, Law law, bool upper) const {
  if (y < 0.0) return upper ? 1.0 : 0.0;
  if (y > kStepsPerCdf || law.mu > kWalkableMean) return far_cdf(y, law, upper);
  const MassRatio f = ratio(law);
  double mass = std::exp(log_mass(0.0, law));
  double sum = mass;
  for (int k = 0; k < static_cast<int>(y); ++k) {
    mass *= f.after(k);
    sum += mass;
  }
  if (!upper) return std::min(sum, 1.0);
  return 1.0 - sum > kThinTail ? 1.0 - sum : far_cdf(y, law, true);
}

double PanjerDistribution::quantile(double p, Law law, bool upper) const {
  const double below = upper ? 1.0 - p : p;
  if (1.0 - below < 0.01 * kThinTail || law.mu > kWalkableMean) return far_quantile(p, law, upper);
  const MassRatio f = ratio(law);
  double mass = std::exp(log_mass(0.0, law));
  double sum = mass;
  for (int y = 0; y < kCdfsPerQuantile * static_cast<int>(kStepsPerCdf); ++y) {
    if (sum >= below * (1.0 - kSumRounding)) return y;
    mass *= f.after(y);
    sum += mass;
  }
  return far_quantile(p, law, upper);
}

void PanjerDistribution::add_masses(const Vector& edges, Law law, double weight,
                                    Vector& out) const {
  const double steps = edges[out.size()];
  if (law.mu > kWalkableMean || steps > kStepsPerCdf * static_cast<double>(edges.size())) {
    return Distribution::add_masses(edges, law, weight, out);
  }
  const MassRatio f = ratio(law);
  double mass = weight * std::exp(log_mass(0.0, law));
  double y = 0.0;
  for (; y <= edges[0]; y += 1.0) mass *= f.after(y);
  double total = 0.0;
  for (Index k = 0; k < out.size() && (y <= law.mu || mass > kNegligibleMass * total); ++k) {
    double sum = 0.0;
    for (; y <= edges[k + 1]; y += 1.0) {
      sum += mass;
      mass *= f.after(y);
    }
    out[k] += sum;
    total += sum;
  }
}

}  // namespace tallyfit
