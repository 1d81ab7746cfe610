#include "feedback/filter.h"

#include <numeric>

#include "core/blocked.h"
#include "core/observation.h"

namespace tallyfit {

GapFilter::GapFilter(const Lags& lags, const double* arma, const MissingCount& missing, int nodes)
    : strands_(0), missing_(missing), nodes_(nodes) {
  Index shortest = lags.longest();
  for (const std::vector<Index>* some : {&lags.ar, &lags.ma}) {
    for (const Index lag : *some) {
      strands_ = std::gcd(strands_, lag);
      shortest = std::min(shortest, lag);
    }
  }
  strands_ = std::max<Index>(strands_, 1);
  const Vector zeros = Vector::Zero(lags.longest() / strands_);
  feedback_ = {zeros, zeros, shortest / strands_};
  for (const Index lag : lags.ar) feedback_.phi[lag / strands_ - 1] = *arma++;
  for (const Index lag : lags.ma) feedback_.theta[lag / strands_ - 1] = *arma++;
}

template <typename Before, typename After>
std::vector<StateLaw> GapFilter::run(const History& history, const Before& before,
                                     const After& after) {
  std::vector<StateLaw> states;
  states.reserve(strands_);
  for (Index strand = 0; strand < strands_; ++strand) {
    StateLaw& state = states.emplace_back(feedback_, missing_, nodes_);
    for (Index t = strand; t < history.y.size(); t += strands_) {
      before(t, state);
      if (!std::isnan(history.y[t])) {
        after(t, state.observe(history.y[t], history.z[t] - history.m[t], history.m[t]));
      } else if (feedback_.phi.size() > 0) {
        state.skip(history.m[t]);
      }
    }
  }
  return states;
}

Vector GapFilter::log_probabilities(const History& history) {
  Vector eta = history.m;
  Vector out = Vector::Zero(eta.size());
  run(
      history, [&](Index t, const StateLaw& state) { eta[t] += state.central_s(); },
      [&](Index t, double correction) { out[t] = correction; });
  const Observation observation = {Zeros::kPlain, missing_.family(), nullptr};
  for_blocks(0, eta.size(), [&](Index first, Index count) {
    const Block y = block_at(history.y.data(), first, count);
    RowTerms terms;
    row_terms(observation, y.isNaN().select(0.0, y), {block_at(eta.data(), first, count), {}, {}},
              Curvature::kNone, terms);
    out.segment(first, count).array() += terms.value;
  });
  return out;
}

void GapFilter::predict(const History& history,
                        const std::function<void(Index, double, double)>& visit) {
  run(
      history,
      [&](Index t, const StateLaw& state) {
        if (state.is_certain()) return visit(t, history.m[t] + state.central_s(), 1.0);
        state.for_values([&](double s, double weight) { visit(t, history.m[t] + s, weight); });
      },
      [](Index /*t*/, double /*correction*/) {});
}

Paths GapFilter::simulate(const History& history, double threshold, Index paths, Random& random,
                          const Runtime& runtime) {
  const std::vector<StateLaw> states = run(
      history, [](Index /*t*/, const StateLaw& /*state*/) {},
      [](Index /*t*/, double /*correction*/) {});
  const Index past = history.y.size();
  const Index horizon = history.m.size() - past;
  const Index length = feedback_.phi.size();
  std::vector<Index> lags;
  for (Index j = 0; j < length; ++j) {
    if (feedback_.phi[j] != 0.0 || feedback_.theta[j] != 0.0) lags.push_back(j);
  }
  const Family& family = missing_.family();
  Paths out = {Matrix::Constant(paths, horizon, kNaN), Matrix::Constant(paths, horizon, kNaN)};
  // What the past adds to s at each step ahead.
  Vector pending(horizon + length * strands_);
  for (Index path = 0; path < paths; ++path) {
    pending.setZero();
    for (Index h = 0; h < strands_; ++h) {
      const Vector x = states[(past + h) % strands_].draw(random);
      for (Index j = 0; j < length; ++j) pending[h + j * strands_] = x[j];
    }
    for (Index h = 0; h < horizon; ++h) {
      if ((path * horizon + h) % 16384 == 16383) runtime.poll();
      const double m = history.m[past + h];
      const double mean = std::exp(m + pending[h]);
      if (!(mean < 1e15)) break;
      out.mean(path, h) = mean;
      out.count(path, h) = family.distribution->draw({mean, family.alpha}, random);
      const double u = std::log(std::max(out.count(path, h), threshold)) - m;
      for (const Index j : lags) {
        pending[h + (j + 1) * strands_] +=
            feedback_.phi[j] * u + feedback_.theta[j] * (u - pending[h]);
      }
    }
  }
  return out;
}

}  // namespace tallyfit
