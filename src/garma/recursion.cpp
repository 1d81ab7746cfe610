#include "garma/recursion.h"

namespace tallyfit {

Vector log_thresholded(const Vector& y, double threshold) {
  Vector z =
      y.unaryExpr([threshold](double value) { return value < threshold ? threshold : value; });
  kernels().log(z.data(), z.size(), z.data());
  return z;
}

Paths simulate_paths(const Lags& lags, const Vector& arma, double threshold, const Vector& history,
                     const Vector& m, Index paths, const Family& family, Random& random,
                     const Runtime& runtime) {
  const Index past = history.size();
  const Index horizon = m.size() - past;
  Recursion recursion(lags, m.size());
  recursion.filter(arma.data(), log_thresholded(history, threshold) - m.head(past));
  Paths out = {Matrix::Constant(paths, horizon, kNaN), Matrix::Constant(paths, horizon, kNaN)};
  for (Index path = 0; path < paths; ++path) {
    for (Index h = 0; h < horizon; ++h) {
      if ((path * horizon + h) % 65536 == 65535) runtime.poll();
      const Index t = past + h;
      const double mean = std::exp(recursion.predict(arma.data(), t) + m[t]);
      if (std::isnan(m[t])) {
        recursion.observe(t, kNaN);
        continue;
      }
      if (!(mean < 1e15)) break;
      out.mean(path, h) = mean;
      out.count(path, h) = family.distribution->draw({mean, family.alpha}, random);
      recursion.observe(t, std::log(std::max(out.count(path, h), threshold)) - m[t]);
    }
  }
  return out;
}

}  // namespace tallyfit
