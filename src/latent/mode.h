// The most probable effects given the counts, followed from one value of the parameters to the
// next. A factor of H costs as much as many solves with it, so an old one serves as the
// preconditioner of conjugate gradients for as long as they make good progress.
#ifndef TALLYFIT_LATENT_MODE_H
#define TALLYFIT_LATENT_MODE_H

#include <utility>

#include "latent/counts.h"
#include "latent/factor.h"

namespace tallyfit {

class Mode {
 public:
  Mode(const LatentModel& model, const Counts& counts, const Runtime& runtime);

  // `fixed` is the panel of x' beta + offset. `far` says that the parameters have moved too far for
  // the last factor to serve. The search ends at a Newton decrement of `tolerance`; false if it
  // cannot.
  bool find(const Prior& prior, const Matrix& fixed, bool far, double tolerance);

  // The joint log density of the counts and the effects, at some of those.
  struct Point {
    Vector x, pull;  // the second is Q x
    Matrix eta;
    CountTerms terms;

    double value() const { return terms.value - 0.5 * x.dot(pull); }
  };
  const Point& at() const { return at_; }
  const Factor& factor() const { return factor_; }
  // Hands over the factor, which is too large to copy. No search can follow.
  Factor release_factor() { return std::move(factor_); }
  // The slope in x at the point where the factor was made, just short of the mode.
  const Vector& slope() const { return slope_; }

  // How far the mean of the effects is from their mode, to first order: H^-1 Z' g, where g is the
  // slope of -log |H| / 2 in eta.
  Vector skew(const Prior& prior, const Matrix& g) const {
    return factor_.solve(prior.from_panel(g));
  }

 private:
  Point point(const Prior& prior, Vector x, Matrix eta) const;
  void start_afresh(const Prior& prior, const Matrix& fixed);
  bool advance(const Prior& prior, const Vector& direction);
  void finish(const Prior& prior, const Vector& step);
  bool climb(const Prior& prior, double tolerance);

  const Counts& counts_;
  Factor factor_;
  Point at_;
  Vector slope_;
  Matrix last_eta_;  // at the last mode that was found
  bool found_ = false;
};

}  // namespace tallyfit

#endif
