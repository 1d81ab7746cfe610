// The two components of a zero-inflated count: a structural zero, and a draw from the count
// distribution.
#ifndef TALLYFIT_CORE_ZERO_MIXTURE_H
#define TALLYFIT_CORE_ZERO_MIXTURE_H

#include "core/terms.h"

namespace tallyfit {

struct ZeroMixture {
  Block value;                // the log of the mixture's mass at y
  Block structural, counted;  // the components' probabilities given y, each to all its digits

  // From the log of the chance of a structural zero, and that of drawing y from the counts.
  ZeroMixture(const Block& y, const Block& log_structural, const Block& log_counted) {
    // exp(-kMostLogOdds) does not underflow, and is below kLeastChance.
    constexpr double kMostLogOdds = 690.0;
    constexpr double kLeastChance = 1e-299;
    const Block is_zero = 1.0 - y.min(1.0);
    const Block log_odds = is_zero * (log_structural - log_counted);
    const Block small = is_zero * block_exp(-log_odds.abs().min(kMostLogOdds));
    const Block major = (1.0 + small).inverse();
    // Past the cap on the odds this must be exactly 0, as it multiplies huge slopes.
    const Block minor = (small * major - kLeastChance).max(0.0);
    // 1 where a structural zero is the likelier and otherwise 0, without a branch.
    const Block side = (log_odds * 1e300).max(0.0).min(1.0);
    structural = side * major + (1.0 - side) * minor;
    counted = side * minor + (1.0 - side) * major;
    value = side * log_structural + (1.0 - side) * log_counted + block_log1p(small);
  }
};

}  // namespace tallyfit

#endif
