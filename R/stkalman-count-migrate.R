# Fits of counts in space and time that earlier releases saved.

latent_from_version_2 <- function(fit) fit
