#include "feedback/filter.h"

#include <numeric>

#include "core/blocked.h"
#include "core/paced_poll.h"

namespace tallyfit {
namespace {

// How many counts are drawn between two looks for an interrupt.
constexpr Index kPollSteps = 16384;
// And how many operations a pass takes between them.
constexpr Index kPollCost = 100000000;
// Keeps the bound on the ratios positive when the coefficients sum to 1.
constexpr double kLeastRemainder = 1e-9;
// Doubles hold whole numbers only a little beyond this.
constexpr double kLargestMean = 1e15;

}  // namespace

GapFilter::GapFilter(const Dynamics& dynamics, const MissingCount& missing, int nodes,
                     const Runtime& runtime)
    : dynamics_(dynamics), missing_(missing), nodes_(nodes), runtime_(runtime) {
  Index longest = 0;
  Index shortest = dynamics.terms.empty() ? 0 : dynamics.terms.front().lag;
  for (const LagTerm& term : dynamics.terms) {
    strands_ = std::gcd(strands_, term.lag);
    longest = std::max(longest, term.lag);
    shortest = std::min(shortest, term.lag);
  }
  strands_ = std::max<Index>(strands_, 1);
  const Vector zeros = Vector::Zero(longest / strands_);
  feedback_ = {zeros, zeros, shortest / strands_, 0.0};
  for (const LagTerm& term : dynamics.terms) {
    feedback_.phi[term.lag / strands_ - 1] += term.phi;
    feedback_.theta[term.lag / strands_ - 1] += term.theta;
  }
  if (missing.feed().is_ratio()) {
    feedback_.least = 0.5 * std::max(1.0 - feedback_.phi.sum(), kLeastRemainder);
  }
}

template <typename Before, typename After>
std::vector<StateLaw> GapFilter::run(const Vector& y, const Before& before,
                                     const After& after) const {
  std::vector<StateLaw> states;
  states.reserve(strands_);
  const Index step_cost = 1000 + state_size() * state_size();
  PacedPoll poll(runtime_, kPollCost);
  for (Index strand = 0; strand < strands_; ++strand) {
    StateLaw& state = states.emplace_back(feedback_, missing_, nodes_);
    for (Index t = strand; t < y.size(); t += strands_) {
      poll.add(step_cost);
      before(t, state);
      if (!std::isnan(y[t])) {
        after(t, state.observe(y[t], dynamics_.level(t)));
      } else if (feedback_.phi.size() > 0) {
        state.skip(dynamics_.level(t));
      }
    }
  }
  return states;
}

Vector GapFilter::log_probabilities(const Vector& y) const {
  Vector eta = dynamics_.m;
  Vector out = Vector::Zero(eta.size());
  run(
      y, [&](Index t, const StateLaw& state) { eta[t] += state.central_shift(); },
      [&](Index t, double correction) { out[t] = correction; });
  const bool inflated = dynamics_.zeta.size() > 0;
  const Observation observation = series_observation(missing_.family(), inflated);
  for_blocks(0, eta.size(), [&](Index first, Index count) {
    const auto part = [&](const Vector& x) { return block_at(x.data(), first, count); };
    const Block counts = part(y);
    RowTerms terms;
    row_terms(observation, counts.isNaN().select(0.0, counts),
              {part(eta), inflated ? part(dynamics_.zeta) : Block(), {}}, Curvature::kNone, terms);
    out.segment(first, count).array() += terms.value;
  });
  return out;
}

void GapFilter::predict(const Vector& y,
                        const std::function<void(Index, double, double)>& visit) const {
  run(
      y,
      [&](Index t, const StateLaw& state) {
        const double m = dynamics_.m[t];
        if (state.is_certain()) return visit(t, m + state.central_shift(), 1.0);
        state.for_values([&](double shift, double weight) { visit(t, m + shift, weight); });
      },
      [](Index /*t*/, double /*correction*/) {});
}

Paths GapFilter::simulate(const Vector& y, Index paths, Random& random,
                          const Runtime& runtime) const {
  const std::vector<StateLaw> states = run(
      y, [](Index /*t*/, const StateLaw& /*state*/) {}, [](Index /*t*/, double /*correction*/) {});
  const Index past = y.size();
  const Index horizon = dynamics_.m.size() - past;
  const Index length = feedback_.phi.size();
  std::vector<Index> lags;
  for (Index j = 0; j < length; ++j) {
    if (feedback_.phi[j] != 0.0 || feedback_.theta[j] != 0.0) lags.push_back(j);
  }
  std::vector<Level> levels;
  levels.reserve(horizon);
  for (Index h = 0; h < horizon; ++h) {
    levels.push_back(dynamics_.level(past + h));
  }
  // What the past adds to s at each step ahead.
  Vector pending(horizon + length * strands_);
  const auto begin = [&](const auto& value_of) {
    pending.setZero();
    for (Index h = 0; h < strands_; ++h) {
      const Vector x = value_of(states[(past + h) % strands_]);
      for (Index j = 0; j < length; ++j) {
        pending[h + j * strands_] = x[j];
      }
    }
  };
  const auto mean_at = [&](Index h) { return std::exp(levels[h].m + feedback_.shift(pending[h])); };
  const auto feed = [&](Index h, double u) {
    for (const Index j : lags) {
      pending[h + (j + 1) * strands_] +=
          feedback_.phi[j] * u + feedback_.theta[j] * (u - pending[h]);
    }
  };

  Paths out = {Matrix::Constant(paths, horizon, kNaN), Matrix::Constant(paths, horizon, kNaN),
               Vector(missing_.feed().is_ratio() ? horizon : 0)};
  begin([](const StateLaw& state) { return state.mean(); });
  for (Index h = 0; h < out.expected.size(); ++h) {
    out.expected[h] = mean_at(h);
    feed(h, pending[h]);
  }
  const Family& family = missing_.family();
  PacedPoll poll(runtime, kPollSteps);
  for (Index path = 0; path < paths; ++path) {
    begin([&](const StateLaw& state) { return state.draw(random); });
    for (Index h = 0; h < horizon; ++h) {
      poll.add(1);
      const double mean = mean_at(h);
      if (!(mean < kLargestMean)) break;
      const Level& level = levels[h];
      const bool structural = level.structural > 0.0 && random.uniform() < level.structural;
      out.mean(path, h) = mean;
      out.count(path, h) =
          structural ? 0.0 : family.distribution->draw({mean, family.alpha}, random);
      feed(h, missing_.feed().deviation(out.count(path, h), level) + level.carried * pending[h]);
    }
  }
  return out;
}

}  // namespace tallyfit
