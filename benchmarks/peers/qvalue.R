# INPUT OUTPUT. The local FDR is left out, as it is in qdisc's run.
arguments <- commandArgs(trailingOnly = TRUE)
library(data.table)
setDTthreads(0)
table <- fread(arguments[1])
table[, qvalue := qvalue::qvalue(pvalue, lfdr.out = FALSE)$qvalues]
table[, significant := qvalue <= 0.05]
fwrite(table, arguments[2])
