# Builds data/ from the tables in tools/data. Run from the package's root.
read_table <- function(name) utils::read.csv(file.path("tools", "data", paste0(name, ".csv")))

diphtheria <- read_table("diphtheria")
save(diphtheria, file = "data/diphtheria.rda", compress = "bzip2", version = 2)

colorado_rain <- read_table("colorado_rain")
colorado_rain$month <- as.Date(colorado_rain$month)
save(colorado_rain, file = "data/colorado_rain.rda", compress = "xz", version = 2)

us_polio <- read_table("us_polio")
save(us_polio, file = "data/us_polio.rda", compress = "xz", version = 2)
