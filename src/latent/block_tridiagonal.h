// The precision H = Q + Z' W Z of the effects given the counts. It is block tridiagonal in time,
// with the site effects as a border. The times are eliminated from both ends towards the middle,
// which is a Kalman filter from each end, and two threads take one each.
#ifndef TALLYFIT_LATENT_BLOCK_TRIDIAGONAL_H
#define TALLYFIT_LATENT_BLOCK_TRIDIAGONAL_H

#include <array>
#include <functional>
#include <vector>

#include "latent/model.h"

namespace tallyfit {

class BlockTridiagonal {
 public:
  BlockTridiagonal(const LatentModel& model, const Runtime& runtime);

  // `weight` is the panel of W. False if H is not positive definite.
  bool compute(const LatentProcess& process, const Matrix& weight);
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

 private:
  struct Filtering;
  struct Smoothing;
  using Step = std::function<void(int side, Index time, const Runtime& runtime)>;

  // Every time but the middle one. Each step takes about `cost` operations.
  void sweep(bool inwards, double cost, const Step& step) const;
  Index towards_middle(Index t) const { return t < middle_ ? t + 1 : t - 1; }
  // The times next to t that are eliminated before it; -1 for none.
  std::array<Index, 2> before(Index t) const;
  void assemble(const LatentProcess& process, const Matrix& weight, Index t, Filtering& side) const;
  void eliminate_time(Index t, Filtering& side, const Runtime& runtime);
  void smooth_time(Index t, Smoothing& side, const Runtime& runtime) const;

  Index border_;
  Index block_;
  Index times_;
  Index middle_;
  Runtime runtime_;
  // For each time, with D its block and F its border once the earlier ones are eliminated: F D^-1
  // above D^-1.
  std::vector<Matrix> gains_;
  Matrix border_covariance_;
  Vector coupling_;
  double log_determinant_ = kNaN;
};

}  // namespace tallyfit

#endif
