// A regression with a large factor, whose columns are never formed. Each level that has a column
// gets an intercept of its own, and the other columns are centred within those levels. Given the
// other coefficients the levels are then separate small problems, so Newton's method runs on the
// profile likelihood of those few, whose information is a Schur complement.
#ifndef TALLYFIT_REGRESSION_LEVELS_H
#define TALLYFIT_REGRESSION_LEVELS_H

#include <vector>

#include "core/estimate.h"
#include "core/group_modes.h"
#include "core/regression_data.h"

namespace tallyfit {

// Where a part's columns stand among its coefficients. A level that has none has -1.
struct LevelPlaces {
  std::vector<Index> others;
  std::vector<Index> levels;
};

// What the levels' intercepts are like, at one value of the other coefficients.
struct LevelState {
  Vector theta;
  Matrix u;            // a column for each level, and a row for each part that has the factor
  Matrix information;  // of each level's own
  Matrix slopes;       // of u, read by columns, in each of the other coefficients
};

class LevelProfile {
 public:
  // The other columns of one part.
  struct Others {
    Matrix means;  // a row for each level; 0 if it has no intercept
    Vector sizes;  // their root mean squares
    Matrix basis;
    Matrix inverse_basis;
    Vector level;  // as in a Design
  };

  LevelProfile(const RegressionData& data, const Grouping& grouping,
               const Parts<LevelPlaces>& places, const Observation& model, const Runtime& runtime);

  const SortedRows& rows() const { return rows_; }
  Index levels() const { return rows_.groups(); }
  // Each level has an intercept for each of these parts, which are those with the factor.
  const std::vector<Part>& parts() const { return parts_; }
  Index intercepts() const { return static_cast<Index>(parts_.size()); }
  const Others& others(Part part) const { return others_[part]; }
  // Whether the level has that intercept, and any weight to estimate it from.
  bool is_active(Index intercept, Index level) const { return absent_(intercept, level) == 0.0; }
  // As in a SearchPolicy.
  double scale() const { return scale_; }

  // Sets the intercepts to match each level's mean response, and returns the others that go with
  // it.
  Vector start_afresh(const Observation& model);
  void start_from(Matrix u);
  // From now on, a normal prior with this precision holds each intercept near its start.
  void hold_levels(double precision);
  // Moves those that have run off to infinity back to these values.
  void recall_flat_levels(const Matrix& u);

  Evaluation evaluate(const Observation& model, const Vector& theta, Curvature curvature);
  // That of the last evaluation.
  const LevelState& state() const { return state_; }
  // The level's own information there.
  SplitInformation level_information(Index level) const;
  bool is_at(const Vector& theta) const {
    return theta.size() == state_.theta.size() && theta == state_.theta;
  }

 private:
  void find_absent(const Parts<LevelPlaces>& places);
  void add_others(Part part, const RegressionData& data);
  void centre(Part part, Index intercept);
  Eigen::ArrayXd log_rates(const Observation& model) const;
  void add_batch(const Observation& model, const Vector& theta, Batch batch, Curvature curvature,
                 Modes& modes, Evaluation& sum);

  Runtime runtime_;
  SortedRows rows_;
  std::vector<Part> parts_;
  Parts<Others> others_;
  // These are laid out as u is: 1 where there is no intercept, and each one's normal prior.
  Matrix absent_;
  Matrix precision_;
  Matrix mean_;
  double scale_;
  LevelState state_;
  // Each search for the intercepts begins from the best point so far, moved along its slopes.
  LevelState best_;
  double best_value_ = -kInfinity;
};

}  // namespace tallyfit

#endif
