// Links for a probability p = F(eta).
#ifndef TALLYFIT_CORE_LINK_H
#define TALLYFIT_CORE_LINK_H

#include <string>

#include "core/terms.h"

namespace tallyfit {

// The third derivatives of log(p) and log(1 - p).
struct LinkThirds {
  Block event, other;
};

struct Link {
  // Writes the terms of log(p) and log(1 - p), each accurate far into both tails.
  void (*terms)(const Block& eta, Terms& event, Terms& other);
  // Given those terms.
  LinkThirds (*thirds)(const Block& eta, const Terms& event, const Terms& other);

  void operator()(const Block& eta, Terms& event, Terms& other) const { terms(eta, event, other); }
  bool operator==(const Link& link) const { return terms == link.terms; }
  bool operator!=(const Link& link) const { return terms != link.terms; }
};

Link find_link(const std::string& name);

}  // namespace tallyfit

#endif
