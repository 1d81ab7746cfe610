// The mass function of a sum of independent counts, by a recursion of Panjer's kind that adds
// positive numbers only. Where each count has f(n + 1) / f(n) = (b + q n) / (n + 1),
//
//   t_j(n) = b_j p(n - 1) + q_j t_j(n - 1),   n p(n) = sum_j t_j(n)
#ifndef TALLYFIT_INAR_ARRIVALS_H
#define TALLYFIT_INAR_ARRIVALS_H

#include <vector>

#include "inar/innovation.h"

namespace tallyfit {

class ArrivalSum {
 public:
  ArrivalSum(const std::vector<double>& means, const Innovation& innovation) {
    for (const double mean : means) {
      terms_.push_back({innovation.ratio(mean), 0.0});
      log_scale_ += innovation.log_mass(0.0, mean);
    }
  }

  // log p(0), log p(1), ... on successive calls.
  double next() {
    const double result = log_scale_ + std::log(mass_);
    double total = 0.0;
    for (Term& term : terms_) {
      term.running = term.ratio.base * mass_ + term.ratio.slope * term.running;
      total += term.running;
    }
    ++count_;
    mass_ = total / count_;
    if (mass_ > kLargestMass || (mass_ < 1.0 / kLargestMass && mass_ > 0.0)) {
      for (Term& term : terms_) {
        term.running /= mass_;
      }
      log_scale_ += std::log(mass_);
      mass_ = 1.0;
    }
    return result;
  }

 private:
  // The masses are rescaled past this or its inverse, long before they could overflow or underflow.
  static constexpr double kLargestMass = 1e100;

  struct Term {
    MassRatio ratio;
    double running;
  };
  std::vector<Term> terms_;
  double log_scale_ = 0.0;
  double mass_ = 1.0;
  double count_ = 0.0;
};

}  // namespace tallyfit

#endif
