#include "latent/block_tridiagonal.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

// In operations: less than the first is not worth a second thread, and more than the second would
// keep an interrupt waiting.
constexpr double kLeastShared = 1e5;
constexpr double kLongestWave = 2e9;
// What a step costs however small its matrices are.
constexpr double kStepOverhead = 1e3;

double cube(Index n) { return static_cast<double>(n * n) * static_cast<double>(n); }

}  // namespace

// The working space of one side, on its way inwards.
struct BlockTridiagonal::Filtering {
  Matrix stack;     // the time's block, its border, and room for a square; see eliminate()
  Matrix weighted;  // W times the loadings
  Matrix border;    // what the side takes from the block of x_u
  double log_determinant;
};

// The same on its way outwards.
struct BlockTridiagonal::Smoothing {
  Matrix conditional;     // Var(v | x_u)
  Matrix on_border;       // minus the regression of v on x_u
  Matrix last_on_border;  // the same for the time before it on the way
  Matrix on_last;         // the regression of v on that time's, given x_u
  Matrix with_last;       // and their covariance
  Matrix covariance;      // of (x_u, v)
  Vector lagged;
};

BlockTridiagonal::BlockTridiagonal(const LatentModel& model, const Runtime& runtime)
    : border_(model.border()),
      block_(model.block()),
      times_(model.times),
      middle_(times_ / 2),
      runtime_(runtime),
      gains_(times_) {}

void BlockTridiagonal::sweep(bool inwards, double cost, const Step& step) const {
  const std::array<Index, 2> lengths = {middle_, times_ - 1 - middle_};
  // A step that is too long for a wave shares its own work, and is interrupted within it.
  const bool huge = cost > kLongestWave;
  const bool tiny = cost * static_cast<double>(times_) < kLeastShared;
  const int threads = huge || tiny ? 1 : runtime_.threads;
  const Runtime within_step = huge ? runtime_ : Runtime();
  const Index wave = 1 + static_cast<Index>(kLongestWave / (cost + kStepOverhead));
  for (Index first = 0; first < middle_; first += wave) {
    runtime_.poll();
    parallel_for(2, threads, [&](Index side) {
      for (Index k = first; k < std::min(first + wave, lengths[side]); ++k) {
        const Index from_end = inwards ? k : lengths[side] - 1 - k;
        const Index t = side == 0 ? from_end : times_ - 1 - from_end;
        step(static_cast<int>(side), t, within_step);
      }
    });
  }
}

std::array<Index, 2> BlockTridiagonal::before(Index t) const {
  const Index earlier = t <= middle_ ? t - 1 : -1;
  const Index later = t >= middle_ && t + 1 < times_ ? t + 1 : -1;
  return {earlier, later};
}

// Stacks the border of a time, and its block but for the counts' part, less what the times before
// it take. It goes a column at a time, so that each matrix is passed over once.
void BlockTridiagonal::assemble(const LatentProcess& process, const Matrix& weight, Index t,
                                Filtering& side) const {
  auto block = side.stack.topRows(block_);
  auto border = side.stack.middleRows(block_, border_);
  const std::array<Index, 2> eliminated = before(t);
  for (Index j = 0; j < block_; ++j) {
    side.weighted.col(j) = weight.col(t).cwiseProduct(process.loadings.col(j));
    border.col(j) = process.sd_site() * side.weighted.col(j).head(border_);
    block.col(j).setZero();
    const Index below = block_ - j;
    for (const Index other : eliminated) {
      if (other < 0) continue;
      const auto gain = gains_[other].col(j);
      border.col(j) += coupling_[j] * gain.head(border_);
      block.col(j).tail(below) -=
          coupling_[j] * coupling_.tail(below).cwiseProduct(gain.tail(below));
    }
  }
  block.diagonal() += process.precision_at(t);
}

// From the stack of a time to its gain.
void BlockTridiagonal::eliminate_time(Index t, Filtering& side, const Runtime& runtime) {
  side.log_determinant += eliminate(side.stack, runtime);
  const auto border = side.stack.middleRows(block_, border_);
  add_product(border, border.transpose(), -1.0, side.border, Fill::kLower, runtime);

  const auto root = side.stack.bottomRows(block_);
  const Operand inverse_root = Operand(root.transpose()).lower();
  Matrix& gain = gains_[t];
  gain.setZero(border_ + block_, block_);
  add_product(border, inverse_root, 1.0, gain.topRows(border_), Fill::kAll, runtime);
  add_product(Operand(root).upper(), inverse_root, 1.0, gain.bottomRows(block_), Fill::kLower,
              runtime);
  mirror_lower(gain.bottomRows(block_));
}

bool BlockTridiagonal::compute(const LatentProcess& process, const Matrix& weight) {
  const Index height = block_ + border_;
  coupling_ = process.coupling;
  const Matrix transposed_loadings = process.loadings.transpose();
  const Filtering empty = {Matrix(height + block_, block_), Matrix(weight.rows(), block_),
                           Matrix::Zero(border_, border_), 0.0};
  std::array<Filtering, 2> sides = {empty, empty};

  const Step step = [&](int side, Index t, const Runtime& runtime) {
    Filtering& own = sides[side];
    assemble(process, weight, t, own);
    add_product(Operand(transposed_loadings).upper(1), Operand(own.weighted).lower(1), 1.0,
                own.stack.topRows(block_), Fill::kLower, runtime);
    eliminate_time(t, own, runtime);
  };
  sweep(true, cube(block_) + static_cast<double>(border_ * height * block_), step);
  step(0, middle_, runtime_);

  const double site_variance = process.sd_site() * process.sd_site();
  border_covariance_ = sides[0].border + sides[1].border;
  border_covariance_.diagonal().array() +=
      1.0 + site_variance * weight.topRows(border_).rowwise().sum().array();
  const double of_border = invert_positive(border_covariance_, runtime_);
  log_determinant_ = sides[0].log_determinant + sides[1].log_determinant + of_border;
  return std::isfinite(log_determinant_);
}

Matrix BlockTridiagonal::solve(Matrix b) const {
  const auto v = [&](Index t) { return b.middleRows(border_ + t * block_, block_); };
  const Index height = border_ + block_;
  const double cost = static_cast<double>(height * block_ * (3 + b.cols()));
  // For each side: room for a product, and what the side takes from the border.
  const Matrix zeros = Matrix::Zero(height, b.cols());
  std::array<Matrix, 2> room = {zeros, zeros};
  std::array<Matrix, 2> taken = {zeros.topRows(border_), zeros.topRows(border_)};

  const Step inwards = [&](int side, Index t, const Runtime& /*runtime*/) {
    for (const Index earlier : before(t)) {
      if (earlier >= 0) v(t) += coupling_.asDiagonal() * v(earlier);
    }
    room[side].setZero();
    add_times(gains_[t], v(t), room[side]);
    taken[side] += room[side].topRows(border_);
    v(t) = room[side].bottomRows(block_);
  };
  sweep(true, cost, inwards);
  inwards(0, middle_, runtime_);

  const Matrix rest = b.topRows(border_) - taken[0] - taken[1];
  b.topRows(border_).setZero();
  add_times(border_covariance_, rest, b.topRows(border_));

  for (Matrix& known : room) {
    known.topRows(border_) = -b.topRows(border_);
    known.bottomRows(block_).setZero();
  }
  const Step outwards = [&](int side, Index t, const Runtime& /*runtime*/) {
    if (t != middle_) room[side].bottomRows(block_) = coupling_.asDiagonal() * v(towards_middle(t));
    add_transposed_times(gains_[t], room[side], v(t));
  };
  outwards(0, middle_, runtime_);
  sweep(false, cost, outwards);
  return b;
}

// Given x_u, each v[t] is a regression on the v nearer the middle, with the covariance D^-1. The
// same recursion gives the regression of v[t] on x_u, which brings in the covariance of that.
void BlockTridiagonal::smooth_time(Index t, Smoothing& side, const Runtime& runtime) const {
  const auto block_inverse = gains_[t].bottomRows(block_);
  side.on_last = block_inverse * coupling_.asDiagonal();
  side.with_last.setZero(block_, block_);
  add_product(side.on_last, side.conditional, 1.0, side.with_last, Fill::kAll, runtime);
  side.conditional = block_inverse;
  add_product(side.with_last, side.on_last.transpose(), 1.0, side.conditional, Fill::kLower,
              runtime);
  mirror_lower(side.conditional);

  side.last_on_border.swap(side.on_border);
  side.on_border = gains_[t].topRows(border_).transpose();
  add_product(side.on_last, side.last_on_border, 1.0, side.on_border, Fill::kAll, runtime);

  auto with_border = side.covariance.bottomLeftCorner(block_, border_);
  with_border.setZero();
  add_product(side.on_border, border_covariance_, -1.0, with_border, Fill::kAll, runtime);
  if (border_ > 0) side.covariance.topRightCorner(border_, block_) = with_border.transpose();

  auto variance = side.covariance.bottomRightCorner(block_, block_);
  variance = side.conditional;
  add_product(with_border, side.on_border.transpose(), -1.0, variance, Fill::kLower, runtime);
  mirror_lower(variance);

  side.lagged = side.with_last.diagonal();
  for (Index s = 0; s < border_; ++s) {
    side.lagged -= with_border.col(s).cwiseProduct(side.last_on_border.col(s));
  }
}

void BlockTridiagonal::smooth(const std::function<void(const Slice&)>& visit) const {
  std::array<Smoothing, 2> sides;
  sides[0].conditional = Matrix::Zero(block_, block_);
  sides[0].on_border = Matrix::Zero(block_, border_);
  sides[0].covariance = block_diagonal(border_covariance_, sides[0].conditional);

  const Step step = [&](int side, Index t, const Runtime& runtime) {
    smooth_time(t, sides[side], runtime);
    visit({side, t, sides[side].covariance, sides[side].lagged, runtime});
  };
  step(0, middle_, runtime_);
  sides[1] = sides[0];
  const Index height = border_ + block_;
  sweep(false, 1.5 * static_cast<double>(height * height * (block_ + 1)), step);
}

}  // namespace tallyfit
