# Saves one fit per family, with what it predicts, for the installed package's format version.
# Run from the package's root. A released version's file must never change.
library(tallyfit, warn.conflicts = FALSE)

future <- data.frame(law = 1)
rain <- subset(colorado_rain, month < "1986-01-01" & lat > 39)
polio <- subset(us_polio, lon < -95 & year < 1955)
cases <- list(
  count_glm = list(count_glm(deaths ~ poverty, diphtheria, "negbin"), diphtheria[1:3, ]),
  zip = list(zip(deaths ~ log(sanitation) | poverty, diphtheria), diphtheria[1:3, ]),
  hurdle = list(hurdle(deaths ~ malnutrition | poverty, diphtheria), diphtheria[1:3, ]),
  garma = list(garma_nb(DriversKilled ~ law, Seatbelts), future),
  inar = list(inar1(VanKilled ~ law, Seatbelts, innovation = "negbin"), future),
  inar_bayes = list(
    inar1_bayes(VanKilled ~ law, Seatbelts, chains = 1, draws = 1000, seed = 1), future
  ),
  ingarch = list(ingarch(DriversKilled ~ law, Seatbelts), future),
  inflated_ingarch = list(ingarch(discoveries ~ 1 | 1, dist = "poisson"), future),
  bounded_inar = list(inar1(VanKilled ~ law, Seatbelts, size = 40), future),
  penalised = list(zip(deaths ~ poverty, diphtheria, penalty = "jeffreys"), diphtheria[1:3, ]),
  dispersion_formula = list(
    count_glm(y ~ lbase, MASS::epil, "negbin1", dispersion = ~trt), MASS::epil[1:3, ]
  ),
  grouped = list(count_glm(y ~ lbase + (1 | subject), MASS::epil), MASS::epil[1:3, ]),
  stkalman = list(
    stkalman_em(sqrt(precipitation) ~ tmax, rain, distance = "greatcircle"), rain[1:3, ]
  ),
  stkalman_count = list(
    stkalman_count(
      cases ~ offset(log(population)), polio, ~state, ~year, ~ lon + lat, distance = "greatcircle"
    ), polio[1:3, ]
  )
)
cases <- lapply(cases, function(case) {
  list(
    fit = case[[1L]], newdata = case[[2L]], table = coef(summary(case[[1L]])),
    prediction = predict(case[[1L]], case[[2L]], se.fit = TRUE, interval = "prediction")
  )
})

file <- sprintf("tests/testthat/fixtures/fits-v%d.rds", cases$zip$fit$format_version)
if (file.exists(file)) stop(file, " exists already.", call. = FALSE)
saveRDS(cases, file, compress = "xz")
