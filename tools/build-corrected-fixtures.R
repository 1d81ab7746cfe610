# Saves the kinds of fit whose results later releases correct. It was run once, from the package's
# root, with tallyfit 0.1.0 installed; its file must never change.
library(tallyfit, warn.conflicts = FALSE)
stopifnot(count_glm(deaths ~ 1, diphtheria)$format_version == 1L)

gapped <- data.frame(y = replace(c(discoveries), c(seq(5, 95, 5), 41, 42), NA))
rain <- subset(colorado_rain, month < "1986-01-01" & lat > 39)
fits <- list(
  garma_gaps = garma_nb(y ~ 1, gapped, c(1, 0)),
  estimated_loadings = stkalman_em(
    sqrt(precipitation) ~ tmax, rain, distance = "greatcircle", loadings = 2
  )
)

file <- "tests/testthat/fixtures/corrected-v1.rds"
if (file.exists(file)) stop(file, " exists already.", call. = FALSE)
saveRDS(fits, file, compress = "xz")
