// The coordinates of the search. They make each end of a parameter's range a level point, which the
// search then reaches as fast as any other maximum: a standard deviation may take either sign, an
// AR coefficient is a sine, and `mixing` the square of one.
#ifndef TALLYFIT_LATENT_COORDINATES_H
#define TALLYFIT_LATENT_COORDINATES_H

#include <cmath>

#include "latent/model.h"

namespace tallyfit {

class Coordinate {
 public:
  enum class Kind { kPlain, kScale, kCorrelation, kShare };

  // For beta, `hyper` is negative.
  Coordinate(Index hyper, const LatentModel& model) {
    if (hyper == kArTime || hyper == kArField) {
      kind_ = Kind::kCorrelation;
    } else if (hyper == kShape) {
      kind_ = model.geography.is_graph() ? Kind::kShare : Kind::kPlain;
    } else if (hyper >= 0) {
      kind_ = Kind::kScale;
    }
    unit_ = hyper < 0 ? 1.0 : kind_ == Kind::kPlain ? 0.4 : 0.2;
  }

  Kind kind() const { return kind_; }

  double value(double theta) const {
    const double sine = std::sin(unit_ * theta);
    if (kind_ == Kind::kCorrelation) return kMost * sine;
    return kind_ == Kind::kShare ? kMost * sine * sine : unit_ * theta;
  }
  double inverse(double value) const {
    const double share = std::clamp(value / kMost, -1.0, 1.0);
    if (kind_ == Kind::kCorrelation) return std::asin(share) / unit_;
    return (kind_ == Kind::kShare ? std::asin(std::sqrt(share)) : value) / unit_;
  }
  double slope(double theta) const {
    if (kind_ == Kind::kCorrelation) return unit_ * kMost * std::cos(unit_ * theta);
    return kind_ == Kind::kShare ? unit_ * kMost * std::sin(2.0 * unit_ * theta) : unit_;
  }

  // The nearest end of the range; NaN if there is none.
  double end(double theta) const {
    if (kind_ == Kind::kPlain) return kNaN;
    if (kind_ == Kind::kScale) return 0.0;
    const double quarter = 0.5 * kPi / unit_;
    if (kind_ == Kind::kShare) return quarter * std::round(theta / quarter);
    return quarter * (2.0 * std::floor(0.5 * theta / quarter) + 1.0);
  }

  // The curvature that a likelihood with this slope in theta owes to the level point ahead of it.
  double curvature(double theta, double gradient) const {
    const double bend = gradient / (end(theta) - theta);
    return std::isfinite(bend) && bend > 0.0 ? bend : 0.0;
  }

 private:
  // At 1 itself, the precision would be infinite or singular.
  static constexpr double kMost = 1.0 - 1e-6;

  Kind kind_ = Kind::kPlain;
  double unit_;
};

}  // namespace tallyfit

#endif
