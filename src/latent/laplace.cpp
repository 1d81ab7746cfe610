#include "latent/laplace.h"

#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// The slope in the AR coefficient of each element of v.
Vector ar_slopes(const Prior& prior, const Smoothing& sums, const Vector& x, const Vector& r) {
  const Index pairs = prior.model.times - 1;
  const MatrixView v = prior.series(x), skew = prior.series(r);
  Eigen::ArrayXd ends = sums.ends, lagged = sums.lagged;
  for (Index t = 0; t < pairs; ++t) {
    const auto now = v.col(t).array(), next = v.col(t + 1).array();
    const auto skew_now = skew.col(t).array(), skew_next = skew.col(t + 1).array();
    ends += now * (now + 2.0 * skew_now) + next * (next + 2.0 * skew_next);
    lagged += now * (next + skew_next) + skew_now * next;
  }
  const Eigen::ArrayXd ar = prior.ar, rest = (1.0 - ar) * (1.0 + ar);
  return (static_cast<double>(pairs) * ar - (ar * ends - (1.0 + ar * ar) * lagged) / rest) / rest;
}

// Each row of `series` times the derivative, in ar, of the matrix ar^|t - t'|.
Matrix lag_derivative(const Matrix& series, double ar) {
  const Index times = series.cols();
  Matrix out = Matrix::Zero(series.rows(), times);
  for (const bool forwards : {true, false}) {
    Vector sum = Vector::Zero(series.rows()), slope = sum;
    for (Index k = 0; k < times; ++k) {
      const Index t = forwards ? k : times - 1 - k;
      slope = sum + ar * slope;
      sum = series.col(t) + ar * sum;
      out.col(t) += slope;
    }
  }
  return out;
}

}  // namespace

Smoothing smoothing(const Prior& prior, const Factor& factor, const Matrix& weight) {
  const LatentModel& model = prior.model;
  const Index border = model.border(), block = model.block();
  const double sd = prior.sd_site();
  const Smoothing zero = {
      {}, Matrix::Zero(model.sites, block), 0.0, Vector::Zero(block), Vector::Zero(block)};
  std::array<Smoothing, 2> sides = {zero, zero};
  std::array<Matrix, 2> room = {zero.with_series, zero.with_series};
  Matrix variances = Matrix::Zero(model.sites, model.times);

  factor.smooth([&](const Factor::Slice& slice) {
    Smoothing& sums = sides[slice.side];
    const Index t = slice.time;
    const auto own = slice.covariance.bottomRightCorner(block, block);
    const auto between = slice.covariance.topRightCorner(border, block);
    Matrix& with_series = room[slice.side];
    Vector with_border = sd * slice.covariance.diagonal().head(border);
    with_series.bottomRows(model.sites - border).setZero();
    with_series.topRows(border) = sd * between;
    add_product(prior.lower_loadings(), own, 1.0, with_series, Fill::kAll, slice.runtime);
    for (Index j = 0; j < block; ++j) {
      // Above these rows the loadings are 0, and their slopes are not needed.
      const Index rows = model.sites - std::max<Index>(j - 1, 0);
      const auto loadings = prior.loadings.col(j).tail(rows),
                 column = std::as_const(with_series).col(j).tail(rows);
      variances.col(t).tail(rows) += loadings.cwiseProduct(column);
      sums.with_series.col(j).tail(rows) += weight.col(t).tail(rows).cwiseProduct(column);
      if (model.site) with_border.tail(rows) += loadings.cwiseProduct(between.col(j).tail(rows));
    }
    variances.col(t).head(border) += sd * with_border;
    sums.with_border += weight.col(t).head(border).dot(with_border);
    sums.ends += ((t > 0 ? 1.0 : 0.0) + (t + 1 < model.times ? 1.0 : 0.0)) * own.diagonal();
    sums.lagged += slice.lagged;
  });
  return {variances, sides[0].with_series + sides[1].with_series,
          sides[0].with_border + sides[1].with_border, sides[0].ends + sides[1].ends,
          sides[0].lagged + sides[1].lagged};
}

Matrix LatentLikelihood::to_panel(const Vector& values) const {
  Matrix panel = Matrix::Zero(model_.sites, model_.times);
  for (Index i = 0; i < values.size(); ++i) panel(rows_.cells[i]) = values[i];
  return panel;
}

double LatentLikelihood::evaluate(const Vector& parameters, double tolerance, bool far,
                                  Vector& slopes) {
  const Prior& prior = prior_.emplace(model_, parameters.tail(kHypers), runtime_);
  const Matrix fixed = to_panel(rows_.x * parameters.head(rows_.x.cols()) + rows_.offset);
  if (!prior.usable() || !mode_.find(prior, fixed, far, tolerance)) return -kInfinity;
  double correction = 0.0;
  slopes = gradient(correction);
  return mode_.at().value() + correction +
         0.5 * (prior.log_determinant() - mode_.factor().log_determinant());
}

// `correction` is by how much log |H| would change the value on the rest of the way to the mode.
Vector LatentLikelihood::gradient(double& correction) const {
  const Prior& prior = *prior_;
  const Mode::Point& at = mode_.at();
  const Matrix& score = at.terms.score;
  const Smoothing sums = smoothing(prior, mode_.factor(), at.terms.weight);
  const HigherTerms higher = counts_.higher_terms(at.eta, prior.alpha());
  const Matrix g = -0.5 * sums.variances.cwiseProduct(higher.weight_eta);
  const Vector r = mode_.skew(prior, g);
  const Matrix moved = prior.to_panel(r);
  const Matrix q = score + g - at.terms.weight.cwiseProduct(moved);
  correction = r.dot(mode_.slope());

  Matrix d_loadings = -sums.with_series;
  add_product(q, prior.series(at.x).transpose(), 1.0, d_loadings, Fill::kAll, runtime_);
  add_product(score, prior.series(r).transpose(), 1.0, d_loadings, Fill::kAll, runtime_);
  const Vector d_ar = ar_slopes(prior, sums, at.x, r);
  const Index sites = model_.sites;
  Vector d = Vector::Zero(kHypers);
  if (model_.time) {
    d[kSdTime] = d_loadings.col(0).sum();
    d[kArTime] = d_ar[0];
  }
  if (model_.site) {
    d[kSdSite] = (q.transpose() * at.x.head(sites) + score.transpose() * r.head(sites)).sum() -
                 sums.with_border;
  }
  if (model_.field) {
    // The root moves by itself times the lower triangle of the bend, with half its diagonal.
    Matrix turn = prior.bend.triangularView<Eigen::Lower>();
    turn.diagonal() *= 0.5;
    d[kSdField] = d_loadings.rightCols(sites).cwiseProduct(prior.root).sum();
    d[kArField] = d_ar.tail(sites).sum();
    d[kShape] = prior.hyper[kSdField] *
                d_loadings.rightCols(sites).cwiseProduct(product(prior.root, turn, runtime_)).sum();
  }
  if (prior.alpha() > 0.0) {
    const double d_tau = higher.d_tau + moved.cwiseProduct(higher.score_tau).sum() -
                         0.5 * sums.variances.cwiseProduct(higher.weight_tau).sum();
    d[kSpread] = 2.0 * d_tau / prior.hyper[kSpread];
  }
  Vector by_row(rows_.x.rows());
  for (Index i = 0; i < by_row.size(); ++i) by_row[i] = q(rows_.cells[i]);
  return append(rows_.x.transpose() * by_row, d);
}

// For beta, its column. For the rest, the derivative of the covariance of eta times the score.
Matrix LatentLikelihood::variate(Index parameter) const {
  if (parameter < rows_.x.cols()) return to_panel(rows_.x.col(parameter));
  const Prior& prior = *prior_;
  const Mode::Point& at = mode_.at();
  const Index sites = model_.sites;
  const MatrixView v = prior.series(at.x);
  const auto field = [&](const Matrix& series) {
    return product(Operand(prior.root).lower(), series);
  };
  const auto pulled = [&] { return Matrix(prior.series(at.pull)); };
  switch (parameter - rows_.x.cols()) {
    case kSdTime:
      return 2.0 * v.row(0).replicate(sites, 1);
    case kArTime:
      return prior.hyper[kSdTime] *
             lag_derivative(pulled().topRows(1), prior.hyper[kArTime]).replicate(sites, 1);
    case kSdSite:
      return 2.0 * at.x.head(sites).replicate(1, model_.times);
    case kSdField:
      return 2.0 * field(v.bottomRows(sites));
    case kArField:
      return prior.hyper[kSdField] *
             field(lag_derivative(pulled().bottomRows(sites), prior.hyper[kArField]));
    case kShape:
      return prior.hyper[kSdField] * field(product(prior.bend, v.bottomRows(sites)));
    default:
      return 2.0 * prior.hyper[kSpread] * at.terms.score;
  }
}

Matrix LatentLikelihood::average_information(const std::vector<Index>& wanted) const {
  const Index count = static_cast<Index>(wanted.size()), cells = model_.sites * model_.times;
  const Matrix& weight = mode_.at().terms.weight;
  Matrix variates(cells, count), explained(model_.size(), count);
  Index fixed = 0;
  for (Index j = 0; j < count; ++j) {
    const Matrix d = variate(wanted[j]);
    variates.col(j) = Vector::Map(d.data(), cells);
    explained.col(j) = prior_->from_panel(weight.cwiseProduct(d));
    if (wanted[j] < rows_.x.cols()) ++fixed;
  }
  explained = mode_.factor().solve(std::move(explained));
  Matrix residuals = variates;
  for (Index j = 0; j < count; ++j) {
    auto residual = Matrix::Map(&residuals(0, j), model_.sites, model_.times);
    residual = weight.cwiseProduct(residual - prior_->to_panel(explained.col(j)));
  }
  Matrix all = crossprod(variates, residuals, mode_.factor().panel_runtime());
  mirror_lower(all);
  return block_diagonal(all.topLeftCorner(fixed, fixed),
                        0.5 * all.bottomRightCorner(count - fixed, count - fixed));
}

}  // namespace tallyfit
