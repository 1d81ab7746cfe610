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

// The regression's part of one time: the log level, and the probability of a structural zero and of
// none.
struct Level {
  double m, structural = 0.0, counted = 1.0;
};

// How a count is fed back.
//
//   logs (GARMA):      u = log(max(y, threshold)) - m,   eta = m + s
//   ratios (INGARCH):  u = y / (counted exp(m)) - 1,     eta = m + log(1 + s)
class Feed {
 public:
  static Feed logs(double threshold) { return Feed(threshold); }
  static Feed ratios() { return Feed(0.0); }

  bool is_ratio() const { return threshold_ == 0.0; }
  // The log scale on which a missing count has its quadrature rule.
  Block logged(const Block& y) const {
    return is_ratio() ? block_log1p(y) : block_log(y.max(threshold_));
  }
  double deviation(double y, const Level& level) const {
    if (!is_ratio()) return std::log(std::max(y, threshold_)) - level.m;
    return y > 0.0 ? y * std::exp(-level.m) / level.counted - 1.0 : -1.0;
  }

 private:
  explicit Feed(double threshold) : threshold_(threshold) {}

  double threshold_;
};

// Terms at the same lag add up.
struct LagTerm {
  Index lag;
  double phi, theta;
};

// A model at one value of its parameters.
struct Dynamics {
  std::vector<LagTerm> terms;
  // For each time. zeta is the logit of a structural zero, or empty if there are none.
  Vector m, zeta;

  Level level(Index t) const {
    if (zeta.size() == 0) return {m[t]};
    return {m[t], logistic(zeta[t]), logistic(-zeta[t])};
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
