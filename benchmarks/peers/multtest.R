# INPUT OUTPUT ROWS. Prints the seconds spent on a bootstrap of the first ROWS rows, with 1,000 resamples.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(multtest))
values <- as.matrix(data.table::fread(arguments[1], nrows = as.integer(arguments[3]))[, -1])
groups <- rep(0:1, each = ncol(values) / 2)
spent <- system.time(capture.output(result <- MTP(values, Y = groups, B = 1000, seed = 1)))
data.table::fwrite(list(pvalue = result@rawp), arguments[2])
cat(spent[["elapsed"]])
