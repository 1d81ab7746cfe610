// The register of count distributions.
#include "core/distribution.h"

#include <stdexcept>

#include "core/dist_negbin.h"
#include "core/dist_poisson.h"

namespace tallyfit {

Family find_family(const std::string& name) {
  if (name == "poisson") return {Poisson::make, 0.0};
  if (name == "negbin") return {NegativeBinomial::make, kNaN};
  if (name == "geometric") return {NegativeBinomial::make, 1.0};
  throw std::invalid_argument("unknown distribution: " + name);
}

}  // namespace tallyfit
