#include "latent/factor.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// In operations: less than the first is not worth a second thread, and more than the second would
// keep an interrupt waiting.
constexpr double kLeastShared = 1e5, kLongestWave = 2e9;

double cube(Index n) { return static_cast<double>(n * n) * static_cast<double>(n); }

}  // namespace

Factor::Factor(const LatentModel& model, const Runtime& runtime)
    : border_(model.border()),
      block_(model.block()),
      times_(model.times),
      middle_(times_ / 2),
      runtime_(runtime),
      panel_runtime_(runtime),
      gains_(times_) {
  if (model.sites * times_ < 8000) panel_runtime_.threads = 1;
}

void Factor::sweep(bool inwards, double cost, const Step& step) const {
  const std::array<Index, 2> lengths = {middle_, times_ - 1 - middle_};
  // A step that is too long for a wave shares its own work, and is interrupted within it.
  const bool huge = cost > kLongestWave;
  const int threads =
      huge || cost * static_cast<double>(times_) < kLeastShared ? 1 : runtime_.threads;
  const Index wave = 1 + static_cast<Index>(kLongestWave / (cost + 1e3));
  for (Index first = 0; first < middle_; first += wave) {
    runtime_.poll();
    parallel_for(2, threads, [&](Index side) {
      for (Index k = first; k < std::min(first + wave, lengths[side]); ++k) {
        const Index from_end = inwards ? k : lengths[side] - 1 - k;
        step(static_cast<int>(side), side == 0 ? from_end : times_ - 1 - from_end,
             huge ? runtime_ : Runtime());
      }
    });
  }
}

std::array<Index, 2> Factor::before(Index t) const {
  return {t <= middle_ ? t - 1 : -1, t >= middle_ && t + 1 < times_ ? t + 1 : -1};
}

bool Factor::compute(const Prior& prior, const Matrix& weight) {
  const Index height = block_ + border_;
  coupling_ = prior.coupling;
  const Matrix turned = prior.loadings.transpose();
  struct Side {
    Matrix stack, weighted, border;
    double log_determinant;
  };
  const Side empty = {Matrix(height + block_, block_), Matrix(weight.rows(), block_),
                      Matrix::Zero(border_, border_), 0.0};
  std::array<Side, 2> sides = {empty, empty};

  const Step step = [&](int side, Index t, const Runtime& runtime) {
    Side& own = sides[side];
    auto block = own.stack.topRows(block_), border = own.stack.middleRows(block_, border_);
    const std::array<Index, 2> earlier = before(t);
    // A column at a time, so that each matrix is passed over once.
    for (Index j = 0; j < block_; ++j) {
      own.weighted.col(j) = weight.col(t).cwiseProduct(prior.loadings.col(j));
      border.col(j) = prior.sd_site() * own.weighted.col(j).head(border_);
      const Index below = block_ - j;
      auto lower = block.col(j).tail(below);
      block.col(j).setZero();
      for (const Index other : earlier) {
        if (other < 0) continue;
        const auto gain = gains_[other].col(j);
        border.col(j) += coupling_[j] * gain.head(border_);
        lower -= coupling_[j] * coupling_.tail(below).cwiseProduct(gain.tail(below));
      }
    }
    block.diagonal() += prior.precision_at(t);
    add_product(Operand(turned).upper(1), Operand(own.weighted).lower(1), 1.0, block, Fill::kLower,
                runtime);
    own.log_determinant += eliminate(own.stack, runtime);
    add_product(border, border.transpose(), -1.0, own.border, Fill::kLower, runtime);

    const auto root = own.stack.bottomRows(block_);
    const Operand inverse_root = Operand(root.transpose()).lower();
    Matrix& gain = gains_[t];
    gain.setZero(height, block_);
    add_product(border, inverse_root, 1.0, gain.topRows(border_), Fill::kAll, runtime);
    add_product(Operand(root).upper(), inverse_root, 1.0, gain.bottomRows(block_), Fill::kLower,
                runtime);
    mirror_lower(gain.bottomRows(block_));
  };
  sweep(true, cube(block_) + static_cast<double>(border_ * height * block_), step);
  step(0, middle_, runtime_);

  border_covariance_ = sides[0].border + sides[1].border;
  border_covariance_.diagonal().array() +=
      1.0 + prior.sd_site() * prior.sd_site() * weight.topRows(border_).rowwise().sum().array();
  log_determinant_ = sides[0].log_determinant + sides[1].log_determinant +
                     invert_positive(border_covariance_, runtime_);
  return std::isfinite(log_determinant_);
}

Matrix Factor::solve(Matrix b) const {
  const auto v = [&](Index t) { return b.middleRows(border_ + t * block_, block_); };
  const Index height = border_ + block_;
  const double cost = static_cast<double>(height * block_ * (3 + b.cols()));
  // For each side: what it takes from the border, and room for a product.
  const Matrix none = Matrix::Zero(height, b.cols());
  std::array<Matrix, 2> taken = {none.topRows(border_), none.topRows(border_)}, room = {none, none};

  const Step inwards = [&](int side, Index t, const Runtime& /*runtime*/) {
    for (const Index earlier : before(t)) {
      if (earlier >= 0) v(t) += coupling_.asDiagonal() * v(earlier);
    }
    add_times(gains_[t], v(t), room[side].setZero());
    taken[side] += room[side].topRows(border_);
    v(t) = room[side].bottomRows(block_);
  };
  sweep(true, cost, inwards);
  inwards(0, middle_, runtime_);

  const Matrix rest = b.topRows(border_) - taken[0] - taken[1];
  add_times(border_covariance_, rest, b.topRows(border_).setZero());
  for (Matrix& given : room) given.setZero().topRows(border_) = -b.topRows(border_);
  const Step outwards = [&](int side, Index t, const Runtime& /*runtime*/) {
    if (t != middle_) room[side].bottomRows(block_) = coupling_.asDiagonal() * v(towards_middle(t));
    add_transposed_times(gains_[t], room[side], v(t));
  };
  outwards(0, middle_, runtime_);
  sweep(false, cost, outwards);
  return b;
}

// Given x_u, each v[t] is a regression on the v nearer the middle, with the covariance D^-1. The
// same recursion gives the slopes of v[t] on x_u, which bring in the covariance of that.
void Factor::smooth(const std::function<void(const Slice&)>& visit) const {
  struct Side {
    Matrix given, turned;  // Var(v | x_u), and minus the slopes of v on x_u
    Matrix covariance, slopes, shared, next;
    Vector lagged;
  };
  std::array<Side, 2> sides;
  sides[0].given = Matrix::Zero(block_, block_);
  sides[0].turned = Matrix::Zero(block_, border_);
  sides[0].covariance = block_diagonal(border_covariance_, sides[0].given);

  const Step step = [&](int side, Index t, const Runtime& runtime) {
    Side& own = sides[side];
    const auto inverse = gains_[t].bottomRows(block_);
    own.slopes = inverse * coupling_.asDiagonal();
    own.shared.setZero(block_, block_);
    add_product(own.slopes, own.given, 1.0, own.shared, Fill::kAll, runtime);
    own.given = inverse;
    add_product(own.shared, own.slopes.transpose(), 1.0, own.given, Fill::kLower, runtime);
    mirror_lower(own.given);

    own.next.swap(own.turned);
    own.turned = gains_[t].topRows(border_).transpose();
    add_product(own.slopes, own.next, 1.0, own.turned, Fill::kAll, runtime);
    auto between = own.covariance.bottomLeftCorner(block_, border_);
    between.setZero();
    add_product(own.turned, border_covariance_, -1.0, between, Fill::kAll, runtime);
    auto variance = own.covariance.bottomRightCorner(block_, block_);
    variance = own.given;
    add_product(between, own.turned.transpose(), -1.0, variance, Fill::kLower, runtime);
    mirror_lower(variance);
    own.lagged = own.shared.diagonal();
    for (Index s = 0; s < border_; ++s) own.lagged -= between.col(s).cwiseProduct(own.next.col(s));
    if (border_ > 0) own.covariance.topRightCorner(border_, block_) = between.transpose();
    visit({side, t, own.covariance, own.lagged, runtime});
  };
  step(0, middle_, runtime_);
  sides[1] = sides[0];
  const Index height = border_ + block_;
  sweep(false, 1.5 * static_cast<double>(height * height * (block_ + 1)), step);
}

}  // namespace tallyfit
