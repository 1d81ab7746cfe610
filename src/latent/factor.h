// The precision H = Q + Z' W Z of the effects given the counts. It is block tridiagonal in time,
// with the site effects as a border. The times are eliminated from both ends towards the middle,
// which is a Kalman filter from each end, and two threads take one each.
#ifndef TALLYFIT_LATENT_FACTOR_H
#define TALLYFIT_LATENT_FACTOR_H

#include <array>
#include <functional>
#include <vector>

#include "latent/model.h"

namespace tallyfit {

class Factor {
 public:
  Factor(const LatentModel& model, const Runtime& runtime);

  // False if H is not positive definite.
  bool compute(const Prior& prior, const Matrix& weight);
  double log_determinant() const { return log_determinant_; }
  // H^-1 b. Most of its time goes on reading the factor, so further columns cost little.
  Matrix solve(Matrix b) const;

  // What the inverse of H has at one time.
  struct Slice {
    int side;  // 0 or 1; the slices of one side come one after another, from one thread
    Index time;
    const Matrix& covariance;  // of (x_u, v[time])
    // The covariance of each element of v with itself at the next time towards the middle, if any.
    const Vector& lagged;
    const Runtime& runtime;  // for what is done with it
  };
  void smooth(const std::function<void(const Slice&)>& visit) const;

  // The runtime for a pass over the panel, which is serial if that is too small to share.
  const Runtime& panel_runtime() const { return panel_runtime_; }

 private:
  using Step = std::function<void(int side, Index time, const Runtime& runtime)>;
  // Every time but the middle one. Each step takes about `cost` operations.
  void sweep(bool inwards, double cost, const Step& step) const;
  Index towards_middle(Index t) const { return t < middle_ ? t + 1 : t - 1; }
  // The times next to t that are eliminated before it; -1 for none.
  std::array<Index, 2> before(Index t) const;

  Index border_, block_, times_, middle_;
  Runtime runtime_, panel_runtime_;
  // For each time, with D its block and F its border once the earlier ones are eliminated: F D^-1
  // above D^-1.
  std::vector<Matrix> gains_;
  Matrix border_covariance_;
  Vector coupling_;
  double log_determinant_ = kNaN;
};

}  // namespace tallyfit

#endif
