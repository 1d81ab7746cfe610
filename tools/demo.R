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
