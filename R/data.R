#' Diphtheria deaths in the provinces of Indonesia, 2017
#'
#' Only 8 of the 34 provinces recorded a death.
#'
#' @format A data frame with 34 rows:
#' \describe{
#'   \item{province}{Name of the province.}
#'   \item{deaths}{Deaths from diphtheria.}
#'   \item{immunised}{Universal Child Immunisation coverage, in percent.}
#'   \item{poverty}{Poverty, in percent.}
#'   \item{sanitation}{Households with adequate sanitation, in percent.}
#'   \item{malnutrition}{Malnutrition, in percent.}
#' }
#' @source Ministry of Health of the Republic of Indonesia, *Profil Kesehatan Indonesia 2017*, as
#'   tabulated by A. N. Yusniar (2020, Institut Teknologi Sepuluh Nopember).
#' @examples
#' table(diphtheria$deaths)
"diphtheria"

#' Monthly precipitation at 30 Colorado stations, 1983 to 1997
#'
#' The records keep their real gaps: 5,262 of the 5,400 rows are complete.
#'
#' @format A data frame with 5,400 rows:
#' \describe{
#'   \item{station}{Name of the station.}
#'   \item{lon, lat}{Longitude and latitude, in degrees.}
#'   \item{elevation}{Elevation, in m.}
#'   \item{month}{First day of the month, a `Date`.}
#'   \item{precipitation}{Total for the month, in mm.}
#'   \item{tmin, tmax}{Monthly means of the daily extremes, in degrees Celsius.}
#' }
#' @source A subset of the US monthly station records in `COmonthlyMet` of the R package fields
#'   (GPL >= 2). Station names are tidied. Precipitation is the source's value times ten: its help
#'   page says mm, but its values are cm (Boulder totals about 50 a year).
#' @examples
#' boxplot(precipitation ~ format(month, "%m"), data = colorado_rain)
"colorado_rain"

#' Yearly polio cases in the contiguous United States, 1928 to 1961
#'
#' Vaccination began in 1955.
#'
#' @format A data frame with 1,632 rows, for 48 states and 34 years:
#' \describe{
#'   \item{state}{Name of the state.}
#'   \item{lon, lat}{Its centre in degrees, from [state.center].}
#'   \item{year}{The year.}
#'   \item{cases}{Reported cases; `NA` in the 15 rows with no week reported.}
#'   \item{population}{Population, interpolated between censuses.}
#'   \item{weeks_reporting}{The number of weeks with a report.}
#' }
#' @source A subset of `us_contagious_diseases` in the R package dslabs (Artistic-2.0), from Project
#'   Tycho: van Panhuis, W. G. and others (2013). Contagious diseases in the United States from 1888
#'   to the present. *New England Journal of Medicine*, 369, 2152-2158.
#' @examples
#' plot(aggregate(cases ~ year, us_polio, sum), type = "h")
"us_polio"
