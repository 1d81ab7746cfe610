#include "latent/factor.h"

#include <array>

namespace tallyfit {
namespace {

// In the units of ordering.h: what the sparse factor spends on each row before it factors anything,
// and what the blocks spend at each time on the square of the border.
constexpr double kSparseRowCost = 100.0;
constexpr double kBorderCost = 1.0;

// Adds one time to the sums, and sets its `variances`. `with_series` is working space.
void add_slice(const LatentProcess& process, const BlockTridiagonal::Slice& slice,
               const Matrix& weights, Matrix& with_series, Matrix& variances, SmoothedSums& sums) {
  const LatentModel& model = process.model;
  const Index border = model.border();
  const Index block = model.block();
  const double sd_site = process.sd_site();
  const auto weight = weights.col(slice.time);
  auto variance = variances.col(slice.time);
  const auto of_series = slice.covariance.bottomRightCorner(block, block);
  const auto between = slice.covariance.topRightCorner(border, block);

  // The covariances of eta with v, and of each eta with its own site's x_u.
  with_series.topRows(border) = sd_site * between;
  with_series.bottomRows(model.sites - border).setZero();
  add_product(process.lower_loadings(), of_series, 1.0, with_series, Fill::kAll, slice.runtime);
  Vector with_border = sd_site * slice.covariance.diagonal().head(border);
  for (Index j = 0; j < block; ++j) {
    // Above these rows the loadings are 0, and their slopes are not needed.
    const Index rows = model.sites - std::max<Index>(j - 1, 0);
    const auto loadings = process.loadings.col(j).tail(rows);
    const auto with_element = with_series.col(j).tail(rows);
    variance.tail(rows) += loadings.cwiseProduct(with_element);
    sums.with_series.col(j).tail(rows) += weight.tail(rows).cwiseProduct(with_element);
    if (model.site) with_border.tail(rows) += loadings.cwiseProduct(between.col(j).tail(rows));
  }
  variance.head(border) += sd_site * with_border;
  sums.with_border += weight.head(border).dot(with_border);
  sums.moments.squares += model.neighbours_in_time(slice.time) * of_series.diagonal();
  sums.moments.products += slice.lagged;
}

}  // namespace

SmoothedSums smoothed_sums(const LatentProcess& process, const BlockTridiagonal& blocks,
                           const Matrix& weight) {
  const LatentModel& model = process.model;
  const Vector zeros = Vector::Zero(model.block());
  const SmoothedSums empty = {{}, Matrix::Zero(model.sites, model.block()), 0.0, {zeros, zeros}};
  std::array<SmoothedSums, 2> sides = {empty, empty};
  std::array<Matrix, 2> room = {empty.with_series, empty.with_series};
  Matrix variances = Matrix::Zero(model.sites, model.times);
  blocks.smooth([&](const BlockTridiagonal::Slice& slice) {
    add_slice(process, slice, weight, room[slice.side], variances, sides[slice.side]);
  });
  SmoothedSums out = std::move(sides[0]);
  out.variances = std::move(variances);
  out.with_series += sides[1].with_series;
  out.with_border += sides[1].with_border;
  out.moments.squares += sides[1].moments.squares;
  out.moments.products += sides[1].moments.products;
  return out;
}

double TridiagonalFactor::compute(const LongTerms& terms) {
  weight_ = -prior_.to_panel(terms.curvature(Part::kCount, Part::kCount));
  if (blocks_.compute(prior_.process(), weight_)) return blocks_.log_determinant();
  // Not every distribution is log-concave in eta.
  blocks_.compute(prior_.process(), weight_.cwiseMax(0.0));
  return kNaN;
}

void TridiagonalFactor::invert(const LongTerms& /*terms*/, SelectedInverse& out) {
  const SmoothedSums sums = smoothed_sums(prior_.process(), blocks_, weight_);
  out.covariance(Part::kCount, Part::kCount) = prior_.to_rows(sums.variances);
  out.determinant_slopes = prior_.slopes_from_moments(sums.moments) -
                           prior_.slopes_from_loadings(sums.with_series, sums.with_border);
}

// A field's loadings are dense, so that only a model without one can gain from the sparse factor.
std::unique_ptr<Factor> make_factor(const SpaceTimePrior& prior, FactorChoice choice,
                                    const Runtime& runtime) {
  if (choice == FactorChoice::kSparse) return sparse_factor(prior, kInfinity, runtime);
  const LatentModel& model = prior.model();
  if (choice == FactorChoice::kCheapest && !model.field) {
    const double border_cells = static_cast<double>(model.border() * model.border());
    const double cost =
        dense_cost(model.border()) +
        kBorderCost * border_cells * static_cast<double>(model.times * model.block());
    const double to_beat = cost - kSparseRowCost * static_cast<double>(prior.rows());
    std::unique_ptr<Factor> sparse =
        to_beat > 0.0 ? sparse_factor(prior, to_beat, runtime) : nullptr;
    if (sparse) return sparse;
  }
  return std::make_unique<TridiagonalFactor>(prior, runtime);
}

}  // namespace tallyfit
