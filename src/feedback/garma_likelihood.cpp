#include "feedback/garma_likelihood.h"

#include "core/blocked.h"
#include "core/linalg.h"
#include "core/observation.h"

namespace tallyfit {
namespace {

// As many columns as stay in the cache together, with all their lags.
constexpr Index kFedColumns = 16;

}  // namespace

FeedbackModel GarmaSeries::model() const {
  const auto dynamics = [this](const Vector& theta) {
    Dynamics out = {{}, offset, {}};
    kernels().combine({column_pointers(x).data(), x.cols(), 0}, theta.data(), y.size(),
                      out.m.data());
    const double* arma = theta.data() + x.cols();
    for (Index j = 0; j < lags.p(); ++j) {
      out.terms.push_back({lags.ar[j], arma[j], 0.0});
    }
    for (Index j = 0; j < lags.q(); ++j) {
      out.terms.push_back({lags.ma[j], 0.0, arma[lags.p() + j]});
    }
    return out;
  };
  const auto is_sound = [this](const Vector& theta) { return is_invertible(theta); };
  return {y, used, width(), Feed::logs(threshold), dynamics, is_sound};
}

GarmaLikelihood::GarmaLikelihood(const GarmaSeries& series, const Runtime& runtime)
    : series_(series),
      runtime_(runtime),
      length_(series.y.size()),
      longest_(series.lags.longest()),
      counts_(series.y.array().isNaN().select(0.0, series.y)),
      target_(log_thresholded(series.y, series.threshold) - series.offset),
      missing_(series.y.array().isNaN().cast<double>()),
      active_(1.0 - missing_.array()),
      has_gaps_(missing_.sum() > 0.0),
      recursion_(series.lags, length_),
      regression_(length_),
      adjoint_(length_),
      design_(Matrix::Zero(length_, series.width())) {
  active_.head(longest_).setZero();
}

void GarmaLikelihood::differentiate_recursion(const double* arma) {
  const Lags& lags = series_.lags;
  const Index k = series_.x.cols();
  const Index rest = length_ - longest_;
  design_.bottomLeftCorner(rest, k) = series_.x.bottomRows(rest);
  Index column = k;
  for (const Index lag : lags.ar) {
    design_.bottomLeftCorner(rest, k) -=
        arma[column - k] * series_.x.middleRows(longest_ - lag, rest);
    design_.col(column).tail(rest) = recursion_.u.segment(longest_ - lag, rest);
    ++column;
  }
  for (const Index lag : lags.ma) {
    design_.col(column).tail(rest) = recursion_.e.segment(longest_ - lag, rest);
    ++column;
  }
  if (lags.q() == 0 && !has_gaps_) return;
  for (Index first = 0; first < design_.cols(); first += kFedColumns) {
    if (first > 0) runtime_.poll();
    feed_columns(arma, first, std::min(kFedColumns, design_.cols() - first));
  }
}

// Passes `count` columns of the working design through the recursion's feedback.
void GarmaLikelihood::feed_columns(const double* arma, Index first, Index count) {
  const Lags& lags = series_.lags;
  const Index size = count * length_;
  double* cells = design_.col(first).data();
  const auto feed = [&](Index t, Index lag, double weight) {
    for (Index i = t; i < size; i += length_) {
      cells[i] += weight * cells[i - lag];
    }
  };
  for (Index t = longest_; t < length_; ++t) {
    for (Index j = 0; has_gaps_ && j < lags.p(); ++j) {
      if (missing_[t - lags.ar[j]] > 0.0) feed(t, lags.ar[j], arma[j]);
    }
    for (Index j = 0; j < lags.q(); ++j) {
      feed(t, lags.ma[j], -arma[lags.p() + j] * active_[t - lags.ma[j]]);
    }
  }
}

// On entry adjoint_ holds the scores in eta. Adds to the lower and upper triangles alike.
void GarmaLikelihood::add_recursion_curvature(const double* arma, Matrix& hessian) {
  const Lags& lags = series_.lags;
  for (Index t = length_ - 1; t >= longest_; --t) {
    const double value = adjoint_[t];
    for (Index j = 0; has_gaps_ && j < lags.p(); ++j) {
      adjoint_[t - lags.ar[j]] += arma[j] * missing_[t - lags.ar[j]] * value;
    }
    for (Index j = 0; j < lags.q(); ++j) {
      adjoint_[t - lags.ma[j]] -= arma[lags.p() + j] * active_[t - lags.ma[j]] * value;
    }
  }
  const Index k = series_.x.cols();
  const Index width = design_.cols();
  const Index rest = length_ - longest_;
  for (Index j = 0; j < width - k; ++j) {
    if (j % kFedColumns == kFedColumns - 1) runtime_.poll();
    const bool ar = j < lags.p();
    const Index from = longest_ - (ar ? lags.ar[j] : lags.ma[j - lags.p()]);
    Vector row = Vector::Zero(width);
    if (!ar || has_gaps_) {
      masked_ = adjoint_.tail(rest).cwiseProduct((ar ? missing_ : active_).segment(from, rest));
      for (Index i = 0; i < width; ++i) {
        row[i] = (ar ? 1.0 : -1.0) * design_.col(i).segment(from, rest).dot(masked_);
      }
    }
    for (Index i = 0; ar && i < k; ++i) {
      row[i] -= series_.x.col(i).segment(from, rest).dot(adjoint_.tail(rest));
    }
    hessian.col(k + j).head(width) += row;
    hessian.row(k + j).head(width) += row;
  }
}

Evaluation GarmaLikelihood::evaluate(const Family& family, const Vector& theta, Curvature curvature,
                                     Matrix* scores) {
  const Index k = series_.x.cols();
  const Index width = design_.cols();
  const Index size = theta.size();
  const double* arma = theta.data() + k;
  regression_.setZero();
  kernels().combine({column_pointers(series_.x).data(), k, 0}, theta.data(), length_,
                    regression_.data());
  deviations_ = target_ - regression_;
  recursion_.filter(arma, deviations_);
  if (!(recursion_.s.cwiseAbs().sum() < kExploded)) return {};
  differentiate_recursion(arma);

  const Observation observation = {Zeros::kPlain, family, {}};
  const Block tau = theta.tail(size - width).array();
  const std::vector<const double*> columns = column_pointers(design_);
  if (scores != nullptr) scores->resize(length_, size);
  const auto add_block = [&](Index first, Index count, Evaluation& sum) {
    const auto part = [&](const Vector& x) { return block_at(x.data(), first, count); };
    const Block eta = part(regression_) + part(series_.offset) + part(recursion_.s);
    const Block used = part(series_.used);
    RowTerms terms;
    row_terms(observation, part(counts_), {eta, {}, tau}, curvature, terms);
    const Block slope = used * terms.d_eta;
    const Panel design = {columns.data(), width, first};
    const auto project = [&](const Block& weights, Target out) {
      const double* column = weights.data();
      kernels().cross({&column, 1, 0}, design, nullptr, count, out);
    };
    adjoint_.segment(first, count) = slope;
    sum.value += (used * terms.value).sum();
    project(slope, {sum.gradient.data(), 1, false});
    kernels().cross(design, design, Block(used * terms.d_eta2).data(), count,
                    {sum.information.data(), size, true});
    if (!terms.has_tau()) return;
    if (scores != nullptr) scores->col(width).segment(first, count) = used * terms.d_tau;
    sum.gradient[width] += (used * terms.d_tau).sum();
    sum.information(width, width) += (used * terms.d_tau2).sum();
    project(used * terms.d_eta_tau, {&sum.information(width, 0), size, false});
  };
  Evaluation out = sum_blocks(length_, size, Evaluation::zero(size), runtime_, add_block);
  if (scores != nullptr) scores->leftCols(width) = design_.array().colwise() * adjoint_.array();
  mirror_lower(out.information);
  if (curvature == Curvature::kObserved) add_recursion_curvature(arma, out.information);
  out.information = -out.information;
  return out;
}

}  // namespace tallyfit
