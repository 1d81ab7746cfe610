// The independence proposal: a multivariate t at the mode, on the stationary scale.
//
// Where alpha is weakly determined, or its prior has a spike, some of the proposals take alpha
// from its prior instead. The stationary mean is about the same whatever alpha is, so these reach
// the ends of the range with the other parameters in place.
#ifndef TALLYFIT_INAR_PROPOSAL_H
#define TALLYFIT_INAR_PROPOSAL_H

#include "core/linalg.h"
#include "inar/posterior.h"

namespace tallyfit {

class Proposal {
 public:
  explicit Proposal(const InarPosterior& posterior)
      : posterior_(posterior),
        size_(posterior.mode().size()),
        whole_(posterior.covariance()),
        rest_(posterior.covariance().bottomRightCorner(size_ - 1, size_ - 1)),
        noise_(size_) {
    const InarPrior& prior = posterior.prior();
    const bool weak =
        posterior.covariance()(0, 0) > kWeakVariance || std::min(prior.a, prior.b) < 0.5;
    prior_weight_ = weak ? kPriorWeight : 0.0;
    log_beta_ = std::lgamma(prior.a) + std::lgamma(prior.b) - std::lgamma(prior.a + prior.b);
  }

  void draw(Vector& point, Random& random) {
    // A chi-squared variable on kFreedom = 8 degrees of freedom.
    double product = 1.0;
    for (int i = 0; i < 4; ++i) {
      product *= random.uniform();
    }
    const double scale = std::sqrt(kFreedom / (-2.0 * std::log(product)));
    for (Index j = 0; j < size_; ++j) {
      noise_[j] = scale * random.normal();
    }
    point = posterior_.mode() + whole_.root.lazyProduct(noise_);
    if (prior_weight_ > 0.0 && random.uniform() < prior_weight_) {
      point[0] = log_gamma_draw(posterior_.prior().a, random);
      point[0] -= log_gamma_draw(posterior_.prior().b, random);
    }
  }

  double log_density(const Vector& point) {
    noise_ = point - posterior_.mode();
    const double whole = whole_.log_density(noise_.data());
    if (prior_weight_ == 0.0) return whole;
    const double from_prior =
        posterior_.log_prior_logit(point[0]) - log_beta_ + rest_.log_density(noise_.data() + 1);
    return log_add(std::log(1.0 - prior_weight_) + whole, std::log(prior_weight_) + from_prior);
  }

 private:
  static constexpr double kFreedom = 8.0;
  // The logit of alpha is weakly determined if its variance is above this, and this fraction of the
  // proposals then come from its prior.
  static constexpr double kWeakVariance = 0.1;
  static constexpr double kPriorWeight = 0.2;

  struct Student {
    Matrix root;
    Matrix inverse_root;
    double power;
    double constant;

    explicit Student(const Matrix& scale)
        : root(scale), power(0.5 * (kFreedom + static_cast<double>(scale.rows()))) {
      cholesky(root);
      inverse_root = invert_lower(root);
      constant = std::lgamma(power) - std::lgamma(0.5 * kFreedom) -
                 (power - 0.5 * kFreedom) * std::log(kFreedom * kPi) -
                 root.diagonal().array().log().sum();
    }

    double log_density(const double* gap) const {
      const double distance = inverse_root.lazyProduct(VectorView(gap, root.rows())).squaredNorm();
      return constant - power * std::log(1.0 + distance / kFreedom);
    }
  };

  // On the log scale throughout, since a draw at a tiny shape underflows.
  static double log_gamma_draw(double shape, Random& random) {
    const double boosted = std::log(random.gamma(shape + 1.0));
    return boosted + std::log(random.uniform()) / shape;
  }

  const InarPosterior& posterior_;
  Index size_;
  Student whole_;
  Student rest_;
  Vector noise_;
  double prior_weight_;
  double log_beta_;
};

}  // namespace tallyfit

#endif
