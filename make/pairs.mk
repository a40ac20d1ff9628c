# The benchmarks of near pairs and neighbour graphs.  ARGS=--help lists their options.

.PHONY: bench-pairs bench-graph

bench-pairs: bench-packages
	@OPENBLAS_NUM_THREADS=1 $(call EXPERIMENT,pairs) $(ARGS)

bench-graph: bench-packages
	@$(call EXPERIMENT,graph) $(ARGS)
