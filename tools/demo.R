# Installs what is missing, installs the package, and runs an analysis with each family.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "dependencies.R"))
install_tallyfit(root)
library(tallyfit)

heading <- function(text) cat("\n====", text, "====\n\n")

heading("Excess zeros: diphtheria deaths in 34 provinces")
fit <- zip(
  deaths ~ immunised + poverty + sanitation + malnutrition |
    immunised + poverty + sanitation + malnutrition,
  data = diphtheria
)
summary(fit)
AIC(fit)
predict(fit, diphtheria[1:3, ], interval = "confidence")

heading("The same deaths, by a hurdle model")
two_stage <- hurdle(formula(fit), data = diphtheria)
compare_models(zip = fit, hurdle = two_stage)

heading("Counts in groups: seizures at four visits of 59 patients")
summary(count_glm(y ~ lbase + trt + (1 | subject), data = MASS::epil, dist = "negbin"))

heading("A count series: UK drivers killed each month, and the seat-belt law")
belts <- garma_nb(DriversKilled ~ law, data = Seatbelts, order = c(0, 0), ar_lags = c(1, 12))
summary(belts)
forecast(belts, newdata = data.frame(law = rep(1, 6)), seed = 1)

heading("Small counts: great discoveries each year, by Bayesian INAR(1)")
found <- inar1_bayes(discoveries ~ 1, seed = 1)
summary(found)

heading("The same by INGARCH, and their total over the next five years")
persistent <- ingarch(discoveries ~ 1)
summary(persistent)
forecast(persistent, h = 5, cumulative = TRUE, seed = 1)

heading("Space and time: monthly precipitation at 30 Colorado stations")
rain <- stkalman_em(
  sqrt(precipitation) ~ tmin + tmax + I(elevation / 1000), data = colorado_rain,
  site = ~station, time = ~month, coords = ~ lon + lat, distance = "greatcircle"
)
summary(rain)

heading("Counts in space and time: polio in 48 states, and the vaccine of 1955")
polio <- stkalman_count(
  cases ~ pmax(year - 1954, 0) + offset(log(population / 1e5)), data = us_polio,
  site = ~state, time = ~year, coords = ~ lon + lat, distance = "greatcircle"
)
summary(polio)
next_year <- transform(us_polio[us_polio$year == 1961, ], year = 1962)
predict(polio, next_year, total = TRUE, interval = "prediction", seed = 1)
