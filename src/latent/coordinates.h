// The coordinates of the search. They make each end of a parameter's range a stationary point,
// which the search then reaches as fast as any other maximum: a standard deviation may take either
// sign, an AR coefficient is a sine, and `mixing` the square of one.
#ifndef TALLYFIT_LATENT_COORDINATES_H
#define TALLYFIT_LATENT_COORDINATES_H

#include <algorithm>
#include <cmath>

#include "core/distribution.h"
#include "latent/model.h"

namespace tallyfit {

class Coordinate {
 public:
  enum class Kind { kPlain, kScale, kPositive, kCorrelation, kProportion };

  // For beta, `hyper` is negative.
  Coordinate(Index hyper, const LatentModel& model, const Family& family)
      : kind_(kind_of(hyper, model, family)) {
    // The units make a step of 1 a large but sane one.
    if (hyper >= 0) unit_ = kind_ == Kind::kPlain ? 0.4 : 0.2;
  }

  Kind kind() const { return kind_; }

  double value(double theta) const {
    const double t = unit_ * theta;
    if (kind_ == Kind::kPositive) return std::exp(t);
    if (kind_ == Kind::kCorrelation) return kMost * std::sin(t);
    if (kind_ == Kind::kProportion) return kMost * std::sin(t) * std::sin(t);
    return t;
  }
  double inverse(double value) const {
    const double within = std::clamp(value / kMost, -1.0, 1.0);
    if (kind_ == Kind::kPositive) return std::log(value) / unit_;
    if (kind_ == Kind::kCorrelation) return std::asin(within) / unit_;
    if (kind_ == Kind::kProportion) return std::asin(std::sqrt(within)) / unit_;
    return value / unit_;
  }
  double slope(double theta) const {
    const double t = unit_ * theta;
    if (kind_ == Kind::kPositive) return unit_ * std::exp(t);
    if (kind_ == Kind::kCorrelation) return unit_ * kMost * std::cos(t);
    if (kind_ == Kind::kProportion) return unit_ * kMost * std::sin(2.0 * t);
    return unit_;
  }

  // The nearest end of the range; NaN if there is none to reach.
  double end(double theta) const {
    const double quarter_turn = 0.5 * kPi / unit_;
    const double quarters = theta / quarter_turn;
    if (kind_ == Kind::kScale) return 0.0;
    if (kind_ == Kind::kCorrelation) return quarter_turn * (2.0 * std::floor(0.5 * quarters) + 1.0);
    if (kind_ == Kind::kProportion) return quarter_turn * std::round(quarters);
    return kNaN;
  }

  // The curvature that a likelihood with this slope in theta owes to the stationary point ahead.
  double curvature(double theta, double gradient) const {
    const double needed = gradient / (end(theta) - theta);
    return std::isfinite(needed) && needed > 0.0 ? needed : 0.0;
  }

 private:
  // At 1 itself, the precision would be infinite or singular.
  static constexpr double kMost = 1.0 - 1e-6;

  static Kind kind_of(Index hyper, const LatentModel& model, const Family& family) {
    if (hyper < 0) return Kind::kPlain;
    if (hyper == kArTime || hyper == kArField) return Kind::kCorrelation;
    if (hyper == kShape) return model.geography.is_graph() ? Kind::kProportion : Kind::kPlain;
    // A dispersion can be 0 only where that is the Poisson.
    if (hyper == kSpread && family.poisson_at > 0.0) return Kind::kPositive;
    return Kind::kScale;
  }

  Kind kind_;
  double unit_ = 1.0;
};

}  // namespace tallyfit

#endif
