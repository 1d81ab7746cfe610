#include <cmath>
#include <utility>

#include "core/optimise.h"

namespace tallyfit {

Objective differentiate(std::function<double(const Vector&)> function) {
  return [f = std::move(function)](const Vector& theta, Curvature curvature) {
    const Index k = theta.size();
    Evaluation out = Evaluation::zero(k);
    out.value = f(theta);
    if (!std::isfinite(out.value)) return out;
    Matrix steps = Matrix::Zero(k, k);
    Vector bends(k);
    for (Index i = 0; i < k; ++i) {
      double& h = steps(i, i);
      double up = 0.0, down = 0.0;
      h = 0.1;
      for (int tries = 0; tries < 8 && (tries == 0 || !(std::abs(bends[i]) < 1e-3)); ++tries) {
        h *= 0.1;
        up = f(theta + steps.col(i));
        down = f(theta - steps.col(i));
        bends[i] = 2.0 * out.value - up - down;
      }
      const double wide = f(theta + 2.0 * steps.col(i)) - f(theta - 2.0 * steps.col(i));
      out.gradient[i] = (8.0 * (up - down) - wide) / (12.0 * h);
      out.information(i, i) = bends[i] / (h * h);
      for (Index j = 0; j < i && curvature != Curvature::kNone; ++j) {
        const Vector both = steps.col(i) + steps.col(j);
        const double bend = 2.0 * out.value - f(theta + both) - f(theta - both);
        out.information(i, j) = out.information(j, i) =
            (bend - bends[i] - bends[j]) / (2.0 * h * steps(j, j));
      }
    }
    return out;
  };
}

}  // namespace tallyfit
