# The benchmark of near pairs and neighbour graphs.  ARGS=--help lists its options.

.PHONY: bench-pairs

bench-pairs: bench-packages
	@$(call EXPERIMENT,pairs) $(ARGS)
