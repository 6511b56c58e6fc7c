# Times gstat's variogram on a CSV file of x, y and z, and fits an exponential model with three weightings.
suppressMessages(library(gstat))
arguments <- commandArgs(trailingOnly = TRUE)
samples <- read.csv(arguments[1])
width <- as.numeric(arguments[2])
estimate <- function() variogram(z ~ 1, ~ x + y, samples, width = width, cutoff = 15 * width)
seconds <- min(replicate(3, sum(system.time(estimate())[1:2])))
found <- estimate()
fits <- sapply(c(2, 1, 6), function(method) {
  fit <- vgm(0.5, "Exp", 3 * width, 0.5)
  # One call stops before the weights of method 2 have settled.
  for (restart in 1:5) fit <- fit.variogram(found, fit, fit.method = method)
  c(fit$psill, fit$range[2])
})
cat(format(c(seconds, fits, found$gamma), digits = 15))
