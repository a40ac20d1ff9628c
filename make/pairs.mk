# The benchmark of near pairs and neighbour graphs.  ARGS=--help lists its options.

.PHONY: bench-pairs

bench-pairs: bench-packages
	@OPENBLAS_NUM_THREADS=1 $(call EXPERIMENT,pairs) $(ARGS)
