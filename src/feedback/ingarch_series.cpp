#include "feedback/ingarch_series.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// A maximum whose coefficients are this near to 0, or their sum to 1, is taken to be on that
// boundary, where another start may do better.
constexpr double kNearBoundary = 1e-3;

}  // namespace

Dynamics IngarchSeries::dynamics(const Vector& theta) const {
  Dynamics out = {{}, offset, zero_offset, log_low};
  kernels().combine({column_pointers(x).data(), x.cols(), 0}, theta.data(), y.size(), out.m.data());
  kernels().combine({column_pointers(z).data(), z.cols(), 0}, theta.data() + zero_position(),
                    out.zeta.size(), out.zeta.data());
  const double* a = theta.data() + x.cols();
  const double* b = a + obs.size();
  for (std::size_t j = 0; j < obs.size(); ++j) {
    out.terms.push_back({obs[j], a[j], 0.0});
  }
  for (std::size_t j = 0; j < mean.size(); ++j) {
    out.terms.push_back({mean[j], b[j], -b[j]});
  }
  return out;
}

FeedbackModel IngarchSeries::model() const {
  const auto at = [this](const Vector& theta) { return dynamics(theta); };
  const auto is_inside = [this](const Vector& theta) {
    const Vector coefficients = theta.segment(x.cols(), lag_count());
    return (coefficients.array() > kNearBoundary).all() && coefficients.sum() < 1.0 - kNearBoundary;
  };
  return {y, used, width(), Feed::ratios(), at, is_inside};
}

}  // namespace tallyfit
