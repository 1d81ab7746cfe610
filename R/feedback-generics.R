# The internal generics through which the code that GARMA and INGARCH share reaches one of them.
# Their lags' coefficients are the part "arma" of the parameters.

# The two sets of lags, as a list named by their fields; NULL for a model of another kind.
feedback_lags <- function(fit) UseMethod("feedback_lags")

#' @export
feedback_lags.tallyfit <- function(fit) NULL

# The lags and the other settings of the recursion, under the names that C++ reads.
feedback_settings <- function(fit) UseMethod("feedback_settings")

# The `lags`, and `phi` and `theta` at each, of the recursion in src/feedback/model.h.
feedback_terms <- function(fit) UseMethod("feedback_terms")

# Whether forecasts stay within bounds, at the lags' own coefficients or at other `values`.
has_stable_dynamics <- function(fit, values) UseMethod("has_stable_dynamics")

# Why simulated counts overflow, as a clause, and then what to do.
overflow_cause <- function(fit) UseMethod("overflow_cause")

# Those rows of a table of `orders`, with columns `p` and `q`, that the model can have.
possible_orders <- function(fit, orders) UseMethod("possible_orders")

# The fit at another `order`, not yet estimated. Its likelihood compares with those of all orders up
# to `max_order`, and its call would give it again.
with_order <- function(fit, order, max_order) UseMethod("with_order")
