// What GARMA and INGARCH share. Each count's deviation u from its level m feeds a linear recursion,
//
//   s[t] = sum_j phi[j] u[t - j] + sum_j theta[j] (u[t - j] - s[t - j])
//
// and s moves the log mean eta away from m.
#ifndef TALLYFIT_FEEDBACK_MODEL_H
#define TALLYFIT_FEEDBACK_MODEL_H

#include <functional>
#include <vector>

#include "core/observation.h"
#include "core/special.h"

namespace tallyfit {

// A ratio to a tiny expected count has no bound, so below a `low` count only a fraction g of its
// news is fed back, and s is carried on for the rest. With q = expected / low,
//
//   g = 1 - (1 - q)^3 = q (3 - 3 q + q^2)
//
// which joins 1 with two continuous derivatives. This is g / q.
inline double gain_over_level(double q) { return 3.0 + q * (q - 3.0); }

// A recursion that sums to more than this has exploded, and the parameters are outside the model.
constexpr double kExploded = 1e100;

// The regression's part of one time: the log level, and the probability of a structural zero and of
// none.
struct Level {
  double m;
  double structural = 0.0;
  double counted = 1.0;
  // Where ratios are damped: 1 - g, and g over the expected count.
  double carried = 0.0;
  double per_count = 0.0;

  bool is_damped() const { return carried > 0.0; }
};

// How a count is fed back.
//
//   logs (GARMA):      u = log(max(y, threshold)) - m,   eta = m + s
//   ratios (INGARCH):  u = g (y / (counted exp(m)) - 1) + (1 - g) s,   eta = m + log(1 + s)
class Feed {
 public:
  static Feed logs(double threshold) { return Feed(threshold); }
  static Feed ratios() { return Feed(0.0); }

  bool is_ratio() const { return threshold_ == 0.0; }
  // The log scale on which a missing count has its quadrature rule.
  Block logged(const Block& y) const {
    return is_ratio() ? block_log1p(y) : block_log(y.max(threshold_));
  }
  // u, without the part of s that is carried on.
  double deviation(double y, const Level& level) const {
    if (!is_ratio()) return std::log(std::max(y, threshold_)) - level.m;
    if (level.is_damped()) return y * level.per_count - (1.0 - level.carried);
    return y > 0.0 ? y * std::exp(-level.m) / level.counted - 1.0 : -1.0;
  }

 private:
  explicit Feed(double threshold) : threshold_(threshold) {}

  double threshold_;
};

// Terms at the same lag add up.
struct LagTerm {
  Index lag;
  double phi;
  double theta;
};

// A model at one value of its parameters.
struct Dynamics {
  std::vector<LagTerm> terms;
  // For each time. zeta is the logit of a structural zero, or empty if there are none.
  Vector m;
  Vector zeta;
  // The log of the expected count below which ratios are damped.
  double log_low = -kInfinity;

  Level level(Index t) const {
    Level out = {m[t]};
    if (zeta.size() > 0) out = {m[t], logistic(zeta[t]), logistic(-zeta[t])};
    // Most times need no exponential, as exp(x) >= 1 + x.
    const double above = m[t] - log_low;
    if (!(out.counted * (1.0 + above) < 1.0)) return out;
    const double q = out.counted * std::exp(above);
    if (q < 1.0) {
      out.carried = (1.0 - q) * (1.0 - q) * (1.0 - q);
      out.per_count = gain_over_level(q) * std::exp(-log_low);
    }
    return out;
  }
};

inline Observation series_observation(const Family& family, bool inflated) {
  return {inflated ? Zeros::kInflated : Zeros::kPlain, family, find_link("logit")};
}

// A model as its likelihood through gaps needs it. Its parameters are `width` that the dynamics
// depend on, and then tau if it is estimated.
struct FeedbackModel {
  const Vector& y;     // NaN at gaps
  const Vector& used;  // 1 for the terms of the likelihood, else 0
  Index width;
  Feed feed;
  std::function<Dynamics(const Vector&)> dynamics;
  // Whether a maximum there needs no further start.
  std::function<bool(const Vector&)> is_sound;
};

}  // namespace tallyfit

#endif
