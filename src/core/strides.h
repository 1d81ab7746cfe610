// Sums over the counts that need not visit them all.
#ifndef TALLYFIT_CORE_STRIDES_H
#define TALLYFIT_CORE_STRIDES_H

#include <cmath>

namespace tallyfit {

// Weights that sum a smooth function over the counts while skipping most large ones. The stride
// doubles at multiples of `reach`, and each stride fades into the next along a normal cdf that is
// wide enough to leave no trace, so the sum is right to about 1e-9.
class Strides {
 public:
  explicit Strides(double reach) : reach_(reach) {}

  // The first count from y on that has a weight. Calls must ascend.
  double next(double y) {
    while (y >= (reach_ + kFade) * 2.0 * stride_) stride_ *= 2.0;
    return stride_ * std::ceil(y / stride_);
  }
  double stride() const { return stride_; }

  double weight(double y) const {
    double total = 0.0, share = 1.0;
    for (double stride = stride_; share > 0.0 && std::fmod(y, stride) == 0.0; stride *= 2.0) {
      const double past = y / (2.0 * stride) - reach_;
      const double coarser = past < -kFade ? 0.0 : 0.5 * std::erfc(-past / 1.7);
      total += stride * (share - coarser);
      share = coarser;
    }
    return total;
  }

 private:
  static constexpr double kFade = 9.0;
  double reach_, stride_ = 1.0;
};

}  // namespace tallyfit

#endif
