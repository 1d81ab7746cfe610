#include "latent/prior.h"

#include <utility>

namespace tallyfit {
namespace {

// Each row of `series` times the derivative, in ar, of the matrix ar^|t - t'|.
Matrix lag_derivative(const Matrix& series, double ar) {
  const Index times = series.cols();
  Matrix out = Matrix::Zero(series.rows(), times);
  for (const bool forwards : {true, false}) {
    Vector sum = Vector::Zero(series.rows());
    Vector slope = sum;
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

SpaceTimePrior::SpaceTimePrior(const LatentModel& model, std::vector<Index> cells,
                               const Runtime& runtime)
    : model_(model), cells_(std::move(cells)), runtime_(runtime) {}

bool SpaceTimePrior::set_parameters(const Vector& values) {
  const bool unchanged = process_ && process_->hyper.head(parameters()) == values;
  if (!unchanged) set_process(LatentProcess(model_, values, runtime_));
  return process().usable();
}

void SpaceTimePrior::set_process(LatentProcess process) {
  process_.emplace(std::move(process));
  if (!model_.field) return;
  // A Cholesky factor moves by itself times this lower triangle, with half its diagonal.
  Matrix lower = process_->correlation_slope.triangularView<Eigen::Lower>();
  lower.diagonal() *= 0.5;
  root_slope_ = product(Operand(process_->root).lower(), Operand(lower).lower(), runtime_);
}

Matrix SpaceTimePrior::to_panel(const Vector& values) const {
  Matrix panel = Matrix::Zero(model_.sites, model_.times);
  for (Index i = 0; i < rows(); ++i) panel(cells_[i]) += values[i];
  return panel;
}

Vector SpaceTimePrior::to_rows(const Matrix& panel) const {
  Vector values(rows());
  for (Index i = 0; i < rows(); ++i) values[i] = panel(cells_[i]);
  return values;
}

void SpaceTimePrior::to_predictors(const Vector& x, const Runtime& /*runtime*/,
                                   RowValues& out) const {
  out.count = to_rows(process().to_panel(x));
}

Vector SpaceTimePrior::from_predictors(const RowValues& values) const {
  return process().from_panel(to_panel(values.count));
}

Vector SpaceTimePrior::map_slopes(const RowValues& values, const Vector& x) const {
  const Matrix panel = to_panel(values.count);
  const Matrix in_loadings = product(panel, process().series(x).transpose(), runtime_);
  const double in_sd_site = model_.site ? (panel.transpose() * x.head(model_.sites)).sum() : 0.0;
  return slopes_from_loadings(in_loadings, in_sd_site);
}

Vector SpaceTimePrior::slopes_from_loadings(const Matrix& in_loadings, double in_sd_site) const {
  Vector out = Vector::Zero(parameters());
  out[kSdSite] = in_sd_site;
  if (model_.time) out[kSdTime] = in_loadings.col(0).sum();
  if (model_.field) {
    const auto in_field = in_loadings.rightCols(model_.sites);
    out[kSdField] = in_field.cwiseProduct(process().root).sum();
    out[kShape] = process().hyper[kSdField] * in_field.cwiseProduct(root_slope_).sum();
  }
  return out;
}

// From a function's slopes in the AR coefficient of each element of v.
Vector SpaceTimePrior::slopes_from_ar(const Vector& in_ar) const {
  Vector out = Vector::Zero(parameters());
  if (model_.time) out[kArTime] = in_ar[0];
  if (model_.field) out[kArField] = in_ar.tail(model_.sites).sum();
  return out;
}

Vector SpaceTimePrior::slopes_from_moments(const SeriesMoments& moments) const {
  const Eigen::ArrayXd ar = process().ar;
  const Eigen::ArrayXd innovation_variance = (1.0 - ar) * (1.0 + ar);
  const Eigen::ArrayXd excess =
      (1.0 + ar * ar) * moments.products.array() - ar * moments.squares.array();
  return slopes_from_ar(excess / innovation_variance.square());
}

Vector SpaceTimePrior::precision_slopes(const Vector& x, const Vector& y) const {
  const MatrixView a = process().series(x);
  const MatrixView b = process().series(y);
  const Index pairs = model_.times - 1;
  SeriesMoments moments = {Vector::Zero(a.rows()), Vector::Zero(a.rows())};
  for (Index t = 0; t < pairs; ++t) {
    moments.squares += a.col(t).cwiseProduct(b.col(t)) + a.col(t + 1).cwiseProduct(b.col(t + 1));
    moments.products +=
        0.5 * (a.col(t).cwiseProduct(b.col(t + 1)) + a.col(t + 1).cwiseProduct(b.col(t)));
  }
  const Vector of_determinant = slopes_from_ar(static_cast<double>(pairs) * process().coupling);
  return of_determinant + slopes_from_moments(moments);
}

RowValues SpaceTimePrior::variate(Index parameter, const Vector& x) const {
  return {to_rows(variate_panel(parameter, x)), {}, {}};
}

// At the mode, Z' times the score is Q x.
Matrix SpaceTimePrior::variate_panel(Index parameter, const Vector& x) const {
  const LatentProcess& own = process();
  const Vector& hyper = own.hyper;
  const Index sites = model_.sites;
  const MatrixView v = own.series(x);
  const Vector scores = own.precision_times(x);
  const MatrixView v_scores = own.series(scores);
  const auto field = [&](const Matrix& series) {
    return product(Operand(own.root).lower(), series);
  };
  switch (parameter) {
    case kSdTime:
      return 2.0 * v.row(0).replicate(sites, 1);
    case kArTime:
      return hyper[kSdTime] *
             lag_derivative(v_scores.topRows(1), hyper[kArTime]).replicate(sites, 1);
    case kSdSite:
      return 2.0 * x.head(sites).replicate(1, model_.times);
    case kSdField:
      return 2.0 * field(v.bottomRows(sites));
    case kArField:
      return hyper[kSdField] * field(lag_derivative(v_scores.bottomRows(sites), hyper[kArField]));
    default:
      return hyper[kSdField] * field(product(own.correlation_slope, v.bottomRows(sites)));
  }
}

// For a row's cells of Z in turn, calls on_site(site) and then on_series(site, time, element of v).
template <typename OnSite, typename OnSeries>
void SpaceTimePrior::for_map_cells(Index row, const OnSite& on_site,
                                   const OnSeries& on_series) const {
  const Index site = cells_[row] % model_.sites;
  const Index time = cells_[row] / model_.sites;
  if (model_.site) on_site(site);
  // The field's root is lower triangular.
  const Index zeros = model_.field ? model_.sites - 1 - site : 0;
  for (Index j = 0; j < model_.block() - zeros; ++j) on_series(site, time, j);
}

// The cells of Q are its diagonal, and then those between each element of v and its last value.
SparsePattern SpaceTimePrior::pattern() const {
  const Index border = model_.border();
  const Index block = model_.block();
  SparsePattern out;
  std::vector<Index>& effects = out.effects.values;
  for (Index row = 0; row < rows(); ++row) {
    for_map_cells(
        row, [&](Index site) { effects.push_back(site); },
        [&](Index /*site*/, Index time, Index j) { effects.push_back(border + time * block + j); });
    out.effects.close();
  }
  out.parts.assign(effects.size(), Part::kCount);
  for (Index k = 0; k < size(); ++k) out.precision.push_back({k, k});
  for (Index k = border + block; k < size(); ++k) out.precision.push_back({k, k - block});
  return out;
}

SparseCells SpaceTimePrior::cells() const {
  const LatentProcess& own = process();
  std::vector<double> map;
  for (Index row = 0; row < rows(); ++row) {
    for_map_cells(
        row, [&](Index /*site*/) { map.push_back(own.sd_site()); },
        [&](Index site, Index /*time*/, Index j) { map.push_back(own.loadings(site, j)); });
  }
  Vector diagonal = Vector::Ones(size());
  for (Index t = 0; t < model_.times; ++t) own.series(diagonal).col(t) = own.precision_at(t);
  const Vector between_times = -own.coupling.replicate(model_.times - 1, 1);
  return {VectorView(map.data(), static_cast<Index>(map.size())), append(diagonal, between_times)};
}

Vector SpaceTimePrior::parameter_slopes(const SparseCells& slopes) const {
  const Index block = model_.block();
  Matrix in_loadings = Matrix::Zero(model_.sites, block);
  double in_sd_site = 0.0;
  const double* slope = slopes.map.data();
  for (Index row = 0; row < rows(); ++row) {
    for_map_cells(
        row, [&](Index /*site*/) { in_sd_site += *slope++; },
        [&](Index site, Index /*time*/, Index j) { in_loadings(site, j) += *slope++; });
  }
  // They are the slopes of -tr(Q M) / 2 for the M with these moments.
  const MatrixView on_diagonal = process().series(slopes.precision);
  const MatrixView between_times(slopes.precision.data() + size(), block, model_.times - 1);
  SeriesMoments moments = {Vector::Zero(block), -between_times.rowwise().sum()};
  for (Index t = 0; t < model_.times; ++t) {
    moments.squares -= 2.0 * model_.neighbours_in_time(t) * on_diagonal.col(t);
  }
  return slopes_from_loadings(in_loadings, in_sd_site) + slopes_from_moments(moments);
}

}  // namespace tallyfit
