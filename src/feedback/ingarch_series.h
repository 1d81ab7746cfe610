// The data and lags of an INGARCH model. Its parameters are those of ingarch_likelihood.h.
#ifndef TALLYFIT_FEEDBACK_INGARCH_SERIES_H
#define TALLYFIT_FEEDBACK_INGARCH_SERIES_H

#include <vector>

#include "feedback/model.h"

namespace tallyfit {

// One row per time, up to the last observed. y is NaN at gaps.
struct IngarchSeries {
  Vector y;
  Matrix x;
  Vector offset;
  Matrix z;            // no columns without zero inflation
  Vector zero_offset;  // empty without it
  Vector used;         // 1 for the terms of the likelihood, else 0
  std::vector<Index> obs;
  std::vector<Index> mean;
  double log_low;  // as in Dynamics

  bool is_inflated() const { return zero_offset.size() > 0; }
  Index lag_count() const { return static_cast<Index>(obs.size() + mean.size()); }
  // Where the zero part's terms begin, and where tau stands.
  Index zero_position() const { return x.cols() + lag_count(); }
  Index width() const { return zero_position() + z.cols(); }
  bool has_gaps() const { return lag_count() > 0 && y.array().isNaN().any(); }
  Dynamics dynamics(const Vector& theta) const;
  // It refers to the series.
  FeedbackModel model() const;
};

}  // namespace tallyfit

#endif
