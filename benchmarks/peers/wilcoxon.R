# INPUT OUTPUT ROWS. Prints the seconds spent testing the first ROWS rows.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(exactRankTests))
values <- as.matrix(data.table::fread(arguments[1], nrows = as.integer(arguments[3]))[, -1])
in_x <- seq_len(ncol(values) / 2)
spent <- system.time(p <- apply(values, 1, function(row) wilcox.exact(row[in_x], row[-in_x])$p.value))
data.table::fwrite(list(pvalue = p), arguments[2])
cat(spent[["elapsed"]])
