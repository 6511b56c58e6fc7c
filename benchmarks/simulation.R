# gstat's sequential simulation for simulation.py. Arguments: the folder of its files, surveys, realizations, neighbours.
suppressMessages({library(sp); library(gstat)})
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(name) read.csv(file.path(arguments[1], name))
samples <- read("samples.csv"); cells <- read("cells.csv"); sills <- read("sills.csv")
coordinates(samples) <- ~ x + y; coordinates(cells) <- ~ x + y
surveys <- as.integer(arguments[2]); realizations <- as.integer(arguments[3])
model <- function(t, v) with(sills[sills$t == t & sills$v == v, ], vgm(sill, "Exp", distance, nugget))
g <- NULL
for (t in 1:surveys) g <- gstat(g, letters[t], z ~ 1, samples[samples$survey == t, ], model = model(t, t),
                                nmax = as.integer(arguments[4]))
if (surveys == 2) g <- gstat(g, c("a", "b"), model = model(1, 2))
set.seed(1)
seconds <- system.time(drawn <- as.matrix(predict(g, cells, nsim = realizations, debug.level = 0)@data))[["user.self"]]
of <- function(id) drawn[, startsWith(colnames(drawn), id)]
values <- if (surveys == 2) of("b.") - of("a.") else drawn
cat(seconds, mean(apply(values, 1, var)), "\n")
