// The fast form of one-step Poisson transitions at a constant lambda:
//
//   P(y | x) = (1 - alpha)^x exp(-lambda) lambda^y / y! * S(rho)
//
//   S(rho) = sum_k choose(x, k) y! / (y - k)! rho^k,   rho = alpha / ((1 - alpha) lambda)
//
// The coefficients are fixed, so they are stored once, with polynomials of like degree side by side
// for Horner's rule to run on several at a time.
#ifndef TALLYFIT_INAR_POLYNOMIALS_H
#define TALLYFIT_INAR_POLYNOMIALS_H

#include <vector>

#include "inar/transition.h"

namespace tallyfit {

// `count` times, the series went from `from` to `to` in `steps`, arriving at row `time`.
struct Transition {
  double from;
  double to;
  double count;
  Index steps;
  Index time;
};

// A log-likelihood, with its derivatives in alpha and lambda where they are asked for.
struct InarValue {
  double value = 0.0;
  double d_alpha = 0.0;
  double d_lambda = 0.0;
};

class Polynomials {
 public:
  // Whether the coefficients stay far from overflow.
  static bool can_hold(const Transition& transition);

  Polynomials() = default;
  explicit Polynomials(std::vector<Transition> transitions);

  // Not finite if some S(rho) overflows.
  InarValue evaluate(const Thinning& thinning, double log_lambda, bool with_slopes);
  Index size() const { return coefficients_.size(); }

 private:
  static constexpr Index kLanes = 8;
  using Lanes = Eigen::Array<double, kLanes, 1>;

  Eigen::Array<double, kLanes, Eigen::Dynamic> coefficients_;  // highest power first
  std::vector<Index> ends_;                                    // of each group's columns
  Vector counts_;
  Vector sums_;
  double total_ = 0.0;
  double from_ = 0.0;
  double to_ = 0.0;
  double constant_ = 0.0;
};

}  // namespace tallyfit

#endif
