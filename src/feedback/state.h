// The law of a model's state, given the counts that were observed.
//
// The state x holds what the past adds to s at each of the next times, so s = x[0]. With phi and
// theta spread over all the lags,
//
//   x <- shift(x) - theta s + (phi + theta) u
//
// where a damped u includes a part of s. A missing count makes x uncertain. Its law is kept as
//
//   x = mean + direction * xi + rest
//
// where xi has a few weighted values and `rest` is normal. At a gap each value of xi branches over
// the missing count, and the branches are pooled into a Gauss rule for what the count feeds first.
// An observed count reweighs the values, until they are alike. With one lag there is no `rest`, and
// more nodes give any accuracy. With several, `rest` has the right covariance but not the skewness
// of the gaps before the latest. Ratios are pooled on the log scale, where their tails are short,
// and `rest` acts on them as a lognormal factor.
#ifndef TALLYFIT_FEEDBACK_STATE_H
#define TALLYFIT_FEEDBACK_STATE_H

#include "feedback/missing.h"

namespace tallyfit {

// phi and theta at each lag from 1 to the longest, and the shortest lag in the model.
struct Feedback {
  Vector phi;
  Vector theta;
  Index shortest;
  // For ratios, a bound below any 1 + s that can occur. It is 0 for logs.
  double least;

  // What x[j] loses for each unit of s, if u includes the fraction `carried` of it.
  double loss(Index j, double carried) const { return theta[j] - carried * (phi[j] + theta[j]); }

  // eta - m, where a standard normal g adds spread * g to s.
  double shift(double s, double spread = 0.0, double g = 0.0) const {
    if (least == 0.0) return s + spread * g;
    const double ratio = std::max(1.0 + s, least);
    if (spread == 0.0) return std::log(ratio);
    const double variance = std::log1p(spread * spread / (ratio * ratio));
    return std::log(ratio) + std::sqrt(variance) * g - 0.5 * variance;
  }
};

class StateLaw {
 public:
  // Both must outlive it. `nodes` is how many values xi may have.
  StateLaw(const Feedback& feedback, const MissingCount& missing, int nodes);

  bool is_certain() const {
    return !started() || (!(has_values() && direction_[0] != 0.0) && !rest_reaches_s());
  }
  // eta - m if it is certain, and otherwise a value in the midst of its own.
  double central_shift() const { return started() ? feedback_.shift(mean_[0]) : 0.0; }
  // Calls visit(eta - m, weight) for each value that it has.
  template <typename Visit>
  void for_values(const Visit& visit) const {
    const Rule& normal = rest_reaches_s() ? normal_ : kPoint;
    const double spread = rest_reaches_s() ? std::sqrt(rest_(0, 0)) : 0.0;
    for (int i = 0; i < xi_.size; ++i) {
      for (int k = 0; k < normal.size; ++k) {
        visit(feedback_.shift(mean_[0] + direction_[0] * xi_.nodes[i], spread, normal.nodes[k]),
              xi_.weights[i] * normal.weights[k]);
      }
    }
  }

  // Each of these moves on by one time.

  // The count y was seen. Returns its log probability, less that at central_shift().
  double observe(double y, const Level& level);
  void skip(const Level& level);

  // Logs are conditioned on before the longest lag: s is 0, and nothing feeds the MA terms. Ratios
  // are 1 before the first time.
  bool started() const { return steps_ >= length_ || is_ratio(); }
  // The expectation of x.
  Vector mean() const;
  // A draw of x. It takes no random number if x is certain.
  Vector draw(Random& random) const;

 private:
  // At a gap, the new state is linear in three sources: xi, g and u.
  using Sources = Eigen::Vector3d;
  struct Moments {
    Sources mean = Sources::Zero();
    Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  };
  // Before the gap, s = at_zero + by_xi * xi + by_g * g.
  struct Line {
    double at_zero;
    double by_xi;
    double by_g;
  };

  static const Rule kPoint;
  // A variance of x below this, a standard deviation of 1e-7, counts as none.
  static constexpr double kNegligible = 1e-14;

  bool is_ratio() const { return missing_.feed().is_ratio(); }
  double mean_xi() const;
  Rule deviations(double shift, const Level& level, double origin) const;
  bool has_values() const { return xi_.size > 1; }
  bool rest_reaches_s() const { return has_rest_ && started() && rest_(0, 0) > kNegligible; }
  void take_along_s();
  double reweigh(double y, const Level& level, double& residual_variance);
  double regress_on_xi(const Block& weights);
  Moments branch(const Level& level, const Rule& normal, const Line& s, const Sources& pooled,
                 double origin);
  void advance(Vector& x, const Level& level) const;
  void advance_rest(Index rank);
  void settle();

  const Feedback& feedback_;
  const MissingCount& missing_;
  int nodes_;
  Index length_;
  Index steps_ = 0;
  Rule normal_;
  Rule xi_;
  // Each has a last element of 0, which a shift brings in.
  Vector mean_;
  Vector direction_;
  Vector along_;
  // Empty until the first gap.
  Matrix rest_;
  bool has_rest_ = false;
  // Work space.
  Matrix left_;
  Matrix right_;
  WeightedPoints branches_;
};

}  // namespace tallyfit

#endif
