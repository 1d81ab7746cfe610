// The process of model.h as the engine's prior, for rows that are cells of its panel. The
// parameters are those of Hyper before the spread.
#ifndef TALLYFIT_LATENT_PRIOR_H
#define TALLYFIT_LATENT_PRIOR_H

#include <optional>
#include <vector>

#include "laplace/prior.h"
#include "latent/model.h"

namespace tallyfit {

// All that a function of Q depends on, for each element of v. They are sums over successive times t
// and t + 1, of its squares at both, and of its product between them.
struct SeriesMoments {
  Vector squares;
  Vector products;
};

class SpaceTimePrior : public Prior {
 public:
  // The model is borrowed. `cells` has the place of each row in the panel.
  SpaceTimePrior(const LatentModel& model, std::vector<Index> cells, const Runtime& runtime);

  Index size() const override { return model_.size(); }
  Index parameters() const override { return kSpread; }
  bool has_effects(Part part) const override { return part == Part::kCount; }
  bool set_parameters(const Vector& values) override;

  void to_predictors(const Vector& x, const Runtime& runtime, RowValues& out) const override;
  Vector from_predictors(const RowValues& values) const override;
  Vector map_slopes(const RowValues& values, const Vector& x) const override;
  Vector precision_times(const Vector& x) const override { return process().precision_times(x); }
  double log_determinant() const override { return process().log_determinant(); }
  Vector precision_slopes(const Vector& x, const Vector& y) const override;
  // The derivative of the covariance of eta, times the score.
  RowValues variate(Index parameter, const Vector& x) const override;

  SparsePattern pattern() const override;
  SparseCells cells() const override;
  Vector parameter_slopes(const SparseCells& slopes) const override;

  const LatentModel& model() const { return model_; }
  Index rows() const { return static_cast<Index>(cells_.size()); }
  const LatentProcess& process() const { return *process_; }
  void set_process(LatentProcess process);

  // Between a value for each row, and a panel that has 0 where there is none.
  Matrix to_panel(const Vector& values) const;
  Vector to_rows(const Matrix& panel) const;

  // The chain rule to the parameters: from a function's slopes in the loadings and in sd_site; and
  // for -tr(Q M) / 2, from the moments of M.
  Vector slopes_from_loadings(const Matrix& in_loadings, double in_sd_site) const;
  Vector slopes_from_moments(const SeriesMoments& moments) const;

 private:
  Matrix variate_panel(Index parameter, const Vector& x) const;
  Vector slopes_from_ar(const Vector& in_ar) const;
  template <typename OnSite, typename OnSeries>
  void for_map_cells(Index row, const OnSite& on_site, const OnSeries& on_series) const;

  const LatentModel& model_;
  std::vector<Index> cells_;
  Runtime runtime_;
  std::optional<LatentProcess> process_;
  Matrix root_slope_;  // the derivative of the field's root in its shape
};

}  // namespace tallyfit

#endif
