// The conditional likelihood of an INAR(1) series. The parameters are logit(alpha), the
// coefficients of log(lambda), then tau if it is estimated. Out of a known size, lambda is the
// odds of beta, the chance that a unit which is out comes in.
#ifndef TALLYFIT_INAR_LIKELIHOOD_H
#define TALLYFIT_INAR_LIKELIHOOD_H

#include <vector>

#include "core/paced_poll.h"
#include "inar/polynomials.h"

namespace tallyfit {

struct InarSeries {
  std::vector<Transition> transitions;
  // A row for each time, or a single row when lambda is constant.
  Matrix x;
  Vector offset;
  double size = 0.0;  // the total that the counts are out of, or 0 for none
  // With a size: whether beta serves in place of alpha too, which makes the counts independent.
  bool memoryless = false;

  bool is_bounded() const { return size > 0.0; }
  bool constant() const { return x.rows() == 1; }
  bool has_gaps() const;
  // Where tau stands among the parameters.
  Index tau_position() const { return 1 + x.cols(); }
};

class InarLikelihood {
 public:
  InarLikelihood(const InarSeries& series, const Family& family, const Runtime& runtime);

  const InarSeries& series() const { return series_; }
  const Family& family() const { return family_; }

  // The slopes are for a constant lambda and Poisson innovations; that in alpha, without gaps. With
  // a size they are in alpha and beta, both without gaps.
  InarValue evaluate(const Vector& theta, bool with_slopes = false);
  // The log probability of each transition.
  Vector pointwise(const Vector& theta);
  // Adds each transition's distribution to its window.
  void add_windows(const Vector& theta, double weight, std::vector<Window>& windows);

 private:
  void prepare(const Vector& theta);
  void prepare_transitions(const Vector& theta);
  const std::vector<double>& arrival_means(const Transition& transition);
  Switching switching(const Transition& transition) const;
  TransitionLaw::Sum sum(const Transition& transition);
  void add(const std::vector<Transition>& transitions, bool with_slopes, InarValue& out);

  const InarSeries& series_;
  Family family_;
  Runtime runtime_;
  PacedPoll poll_;
  TransitionLaw law_;
  // The transitions that the polynomials hold, and the rest.
  std::vector<Transition> held_;
  std::vector<Transition> general_;
  Polynomials polynomials_;
  // The current parameters.
  Thinning thinning_ = {0.0, 0.0, 0.0};
  Vector log_lambda_;
  Vector lambda_;
  Innovation innovation_;
  std::vector<double> means_;
};

// A path from `first`, with an innovation mean for each later time. `size` is as in InarSeries.
Vector simulate_inar(double first, double alpha, const Vector& lambda, const Innovation& innovation,
                     double size, Random& random);

}  // namespace tallyfit

#endif
