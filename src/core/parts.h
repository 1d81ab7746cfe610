// The linear predictors that an observation can have, by name.
#ifndef TALLYFIT_CORE_PARTS_H
#define TALLYFIT_CORE_PARTS_H

#include <array>

#include "core/types.h"

namespace tallyfit {

// Their values are eta = log(mean), zeta on the scale of a link, and tau = log(dispersion).
enum class Part { kCount, kZero, kDispersion };

constexpr std::array<Part, 3> kParts = {Part::kCount, Part::kZero, Part::kDispersion};

// One T for each part.
template <typename T>
struct Parts {
  T count, zero, dispersion;

  const T& operator[](Part part) const {
    return part == Part::kCount ? count : part == Part::kZero ? zero : dispersion;
  }
  T& operator[](Part part) {
    return part == Part::kCount ? count : part == Part::kZero ? zero : dispersion;
  }
};

// make(part), for each part.
template <typename Make>
auto for_parts(const Make& make) -> Parts<decltype(make(Part::kCount))> {
  return {make(Part::kCount), make(Part::kZero), make(Part::kDispersion)};
}

// Where a part's coefficients stand among all the parameters.
struct Span {
  Index first = 0, size = 0;

  Index end() const { return first + size; }
  Vector of(const Vector& theta) const { return theta.segment(first, size); }
};

// The parameters, from each part's coefficients. A part that is absent has none.
inline Vector join(const Parts<Vector>& coefficients) {
  return append(append(coefficients.count, coefficients.zero), coefficients.dispersion);
}

}  // namespace tallyfit

#endif
