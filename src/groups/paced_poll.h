// PacedPoll is in core.
#include "core/paced_poll.h"
