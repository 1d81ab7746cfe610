# Draws the README's figure with the installed package. Run from the package's root.
library(tallyfit, warn.conflicts = FALSE)

fit <- garma_nb(DriversKilled ~ law, data = Seatbelts, order = c(0, 0), ar_lags = c(1, 12))
png("man/figures/forecast.png", 840, 360, res = 100)
par(mar = c(4, 4, 2, 1))
plot(fit, which = "forecast", newdata = data.frame(law = rep(1, 24)), seed = 1)
invisible(dev.off())
