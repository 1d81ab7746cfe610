#include "inar/sampler.h"

#include "inar/gibbs.h"
#include "inar/proposal.h"

namespace tallyfit {
namespace {

constexpr int kTuningProposals = 200;
// The iterations between two reports of progress.
constexpr Index kReportPeriod = 200;

// Independence Metropolis-Hastings, with a Gibbs sweep now and then as a local move.
class Mixture {
 public:
  Mixture(InarPosterior& posterior, GibbsSweep& sweep)
      : posterior_(posterior), sweep_(sweep), proposal_(posterior) {}

  // The worse the proposal fits, the more is spent on each draw. The schedule is fixed before any
  // draw is kept, so the chain stays Markov.
  void tune(const Vector& start, Random& random) {
    Vector theta = start;
    restart(theta);
    for (int i = 0; i < kTuningProposals; ++i) {
      propose(theta, random);
    }
    const double rate = acceptance();
    if (rate <= 0.55) tries_ = rate > 0.3 ? 2 : 4;
    if (rate > 0.8) {
      period_ = 128;
    } else {
      const double period = 8.0 * rate * rate * static_cast<double>(theta.size());
      period_ = std::max<Index>(1, static_cast<Index>(period));
    }
    proposed_ = 0.0;
    accepted_ = 0.0;
  }

  void restart(const Vector& theta) {
    point_ = theta;
    posterior_.scale().from_natural(point_);
    weight_ = posterior_.log_density(theta) - proposal_.log_density(point_);
  }

  void step(Index iteration, Vector& theta, Random& random) {
    for (int i = 0; i < tries_; ++i) {
      propose(theta, random);
    }
    if (iteration % period_ != 0) return;
    sweep_(theta, random);
    restart(theta);
  }

  double acceptance() const { return accepted_ / proposed_; }

 private:
  void propose(Vector& theta, Random& random) {
    proposal_.draw(point_, random);
    const double log_proposal = proposal_.log_density(point_);
    posterior_.scale().to_natural(point_);
    const double weight = posterior_.log_density(point_) - log_proposal;
    ++proposed_;
    if (weight >= weight_ || random.uniform() < std::exp(weight - weight_)) {
      theta.swap(point_);
      weight_ = weight;
      ++accepted_;
    }
  }

  InarPosterior& posterior_;
  GibbsSweep& sweep_;
  Proposal proposal_;
  Vector point_;
  double weight_ = 0.0;
  double proposed_ = 0.0;
  double accepted_ = 0.0;
  // The proposals in each iteration, and the iterations between two sweeps.
  int tries_ = 1;
  Index period_ = 1;
};

// Twice as spread out as the posterior, so that R-hat can see a chain that has not mixed.
Vector scattered(const InarPosterior& posterior, Vector theta, Random& random) {
  posterior.scale().from_natural(theta);
  for (Index j = 0; j < theta.size(); ++j) {
    theta[j] += std::min(1.0, 2.0 * std::sqrt(posterior.covariance()(j, j))) * random.normal();
  }
  posterior.scale().to_natural(theta);
  return theta;
}

}  // namespace

Chains sample_inar(InarPosterior& posterior, const Vector& centre, const SamplerOptions& options,
                   Random& random) {
  GibbsSweep sweep(posterior, options.force_arms);
  Mixture mixture(posterior, sweep);
  if (!options.gibbs_only) {
    Vector mode = posterior.mode();
    posterior.scale().to_natural(mode);
    mixture.tune(mode, random);
  }
  Chains out = {Matrix(options.chains * options.draws, centre.size()), Vector(centre.size()), kNaN};
  Index done = 0;
  for (Index chain = 0; chain < options.chains; ++chain) {
    Vector theta = scattered(posterior, centre, random);
    mixture.restart(theta);
    for (Index i = 0; i < options.warmup + options.draws; ++i) {
      if (options.gibbs_only) {
        sweep(theta, random);
      } else {
        mixture.step(i, theta, random);
      }
      if (i >= options.warmup) out.draws.row(chain * options.draws + i - options.warmup) = theta;
      ++done;
      if (done % kReportPeriod == 0 && options.report) options.report(done);
    }
  }
  for (Index j = 0; j < centre.size(); ++j) {
    out.uses_ars[j] = sweep.uses_ars(j) ? 1.0 : 0.0;
  }
  if (!options.gibbs_only) out.acceptance = mixture.acceptance();
  return out;
}

}  // namespace tallyfit
