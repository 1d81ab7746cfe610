#include "inar/gibbs.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// The normal approximation is trusted for so many standard deviations from the mode.
constexpr double kTrustedDeviations = 4.0;
// ARS works on a probability itself, which much beyond this logit would round to 1.
constexpr double kLargestLogit = 25.0;
// The support of ARMS leaves out only what the prior's tails put below exp(-kTailDepth).
constexpr double kTailDepth = 50.0;

// A prior shape near 0 makes a low plateau so long that it can hold most of the mass. These are the
// distances from the centre of the abscissae that cover a tail which falls at this `rate`.
std::vector<double> plateau_distances(double rate, double spread) {
  std::vector<double> distances;
  if (!(rate < 0.5)) return distances;
  for (double far = 2.0 + 4.0 * spread; far < 10.0 / rate; far *= 4.0) {
    distances.push_back(far);
  }
  return distances;
}

}  // namespace

GibbsSweep::GibbsSweep(InarPosterior& posterior, bool force_arms)
    : posterior_(posterior), mode_(posterior.mode()) {
  const InarPrior& prior = posterior.prior();
  const InarLikelihood& likelihood = posterior.likelihood();
  const bool gamma_prior = prior.precision.size() == 0;
  const bool concave = !force_arms && gamma_prior && likelihood.family().is_poisson();
  ars_alpha_ = concave && prior.a >= 1.0 && prior.b >= 1.0 && !likelihood.series().has_gaps();
  const bool bounded = likelihood.series().is_bounded();
  ars_lambda_ = concave && prior.shape >= 1.0 &&
                (!bounded || (prior.rate >= 1.0 && !likelihood.series().has_gaps()));

  const Matrix jacobian = posterior.scale().jacobian(mode_);
  posterior.scale().to_natural(mode_);
  precision_ = jacobian * posterior.covariance() * jacobian.transpose();
  marginal_sd_ = precision_.diagonal().cwiseSqrt();
  invert_general(precision_);

  lower_rate_ = Vector::Ones(mode_.size());
  upper_rate_ = lower_rate_;
  lower_rate_[0] = prior.a;
  upper_rate_[0] = prior.b;
  if (gamma_prior) lower_rate_[1] = prior.shape;
  if (gamma_prior && bounded) upper_rate_[1] = prior.rate;
  if (likelihood.family().estimates_dispersion()) {
    lower_rate_[likelihood.series().tau_position()] = prior.dispersion_shape;
  }
}

// It depends on the other parameters alone, as ARMS requires of its abscissae.
double GibbsSweep::conditional_centre(const Vector& theta, Index j) const {
  double shift = 0.0;
  for (Index i = 0; i < theta.size(); ++i) {
    const double reach = kTrustedDeviations * marginal_sd_[i];
    if (i != j) shift += precision_(j, i) * std::clamp(theta[i] - mode_[i], -reach, reach);
  }
  return mode_[j] - shift / precision_(j, j);
}

double GibbsSweep::by_ars(Vector theta, Index j, double centre, double spread, Random& random) {
  const InarPrior& prior = posterior_.prior();
  InarLikelihood& likelihood = posterior_.likelihood();
  const double middle = std::clamp(centre, -kLargestLogit, kLargestLogit);
  if (j == 1 && !likelihood.series().is_bounded()) {
    const auto of_lambda = [&](double lambda) {
      theta[1] = std::log(lambda);
      const InarValue at = likelihood.evaluate(theta, true);
      return Tangent{at.value + (prior.shape - 1.0) * theta[1] - prior.rate * lambda,
                     at.d_lambda + (prior.shape - 1.0) / lambda - prior.rate};
    };
    return std::log(draw_ars(of_lambda, {std::exp(middle - spread), std::exp(middle + spread)},
                             {0.0, kInfinity}, random));
  }
  const double a = j == 0 ? prior.a : prior.shape;
  const double b = j == 0 ? prior.b : prior.rate;
  const auto of_chance = [&](double chance) {
    const double log_yes = std::log(chance);
    const double log_no = std::log1p(-chance);
    theta[j] = log_yes - log_no;
    const InarValue at = likelihood.evaluate(theta, true);
    const double slope = j == 0 ? at.d_alpha : at.d_lambda;
    return Tangent{at.value + (a - 1.0) * log_yes + (b - 1.0) * log_no,
                   slope + (a - 1.0) / chance - (b - 1.0) / (1.0 - chance)};
  };
  const double chance = draw_ars(of_chance, {logistic(middle - spread), logistic(middle + spread)},
                                 {0.0, 1.0}, random);
  return std::log(chance) - std::log1p(-chance);
}

double GibbsSweep::by_arms(Vector theta, Index j, double centre, double spread, Random& random) {
  const double width = kTailDepth + kTailDepth * marginal_sd_[j];
  const Interval support = {mode_[j] - width - kTailDepth / lower_rate_[j],
                            mode_[j] + width + kTailDepth / upper_rate_[j]};
  centre = std::clamp(centre, mode_[j] - 0.5 * width, mode_[j] + 0.5 * width);
  std::vector<double> abscissae = {centre - 1.8 * spread, centre - 0.5 * spread,
                                   centre + 0.5 * spread, centre + 1.8 * spread};
  for (const double far : plateau_distances(lower_rate_[j], spread)) {
    abscissae.insert(abscissae.begin(), centre - far);
  }
  for (const double far : plateau_distances(upper_rate_[j], spread)) {
    abscissae.push_back(centre + far);
  }
  const double current = theta[j];
  const auto conditional = [&](double value) {
    theta[j] = value;
    return posterior_.log_density(theta);
  };
  return draw_arms(conditional, abscissae, support, current, random);
}

void GibbsSweep::operator()(Vector& theta, Random& random) {
  for (Index j = 0; j < theta.size(); ++j) {
    const double centre = conditional_centre(theta, j);
    const double spread = 1.0 / std::sqrt(precision_(j, j));
    theta[j] = uses_ars(j) ? by_ars(theta, j, centre, spread, random)
                           : by_arms(theta, j, centre, spread, random);
  }
}

}  // namespace tallyfit
