// Links for a probability p = F(eta).
#ifndef TALLYFIT_CORE_LINK_H
#define TALLYFIT_CORE_LINK_H

#include <string>

#include "core/terms.h"

namespace tallyfit {

// Writes the terms of log(p) and log(1 - p), each accurate far into both tails.
using Link = void (*)(const Block& eta, Terms& event, Terms& other);

Link find_link(const std::string& name);

}  // namespace tallyfit

#endif
