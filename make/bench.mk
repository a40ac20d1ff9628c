# The demo and the benchmarks.  Each starts a server of its own and prints Markdown.
#
#   make bench ARGS="--sets fashion rows.fvecs,queries.fvecs"    ARGS=--help lists the options
#   make bench SERVER= ARGS=--keep                               on the server at $PGHOST
#
# Data, results and plots go to $SKETCHNN_CACHE, by default cache/.

.PHONY: demo demo-text text-env
.PHONY: bench bench-client bench-shards bench-packages bench-report bench-recall bench-growth bench-papers bench-words
.PHONY: bench-scale bench-rows bench-capped bench-toast bench-cold bench-memory bench-text
.PHONY: bench-filters bench-radius bench-inserts bench-columns
.PHONY: bench-enumeration bench-layouts bench-trees bench-fit bench-application bench-vectordbbench

# Debian's Python modules belong to this one, which may not be the first on PATH.
BENCH_PYTHON = $(firstword $(wildcard /usr/bin/python3) python3)

# A third of the memory.  No checkpoint falls into a measurement, and a parallel HNSW build does
# not depend on the size of /dev/shm, which is small in a container.
SHARED_BUFFERS = $(shell echo $$(($$(getconf _PHYS_PAGES) / 3 * $$(getconf PAGE_SIZE) / 1024)))kB
BENCH_SETTINGS = shared_buffers=$(SHARED_BUFFERS) max_wal_size=20GB checkpoint_timeout=1d \
	dynamic_shared_memory_type=sysv max_worker_processes=64 max_parallel_workers=64 \
	$(if $(wildcard $(pkglibdir)/vchord.*),shared_preload_libraries=vchord)
SERVER = SKETCHNN_SETTINGS="$(BENCH_SETTINGS) $$SKETCHNN_SETTINGS" test/scripts/with-server
EXPERIMENT = $(SERVER) $(BENCH_PYTHON) test/bench/$(1).py

demo: SHARED_BUFFERS = 512MB
demo:
	test/scripts/install-packages demo
	@$(call EXPERIMENT,demo)

bench-packages:
	@test/scripts/install-packages bench

bench: bench-packages
	@$(call EXPERIMENT,compare) $(ARGS)
	@$(BENCH_PYTHON) test/bench/report.py --plot-only

# The models run in an environment of their own, since Debian has no package of transformers.
CACHE = $(or $(SKETCHNN_CACHE),cache)

text-env:
	$(BENCH_PYTHON) -m venv $(CACHE)/text-env
	@echo "Installing what is missing of torch and transformers: some GB, and minutes."
	$(CACHE)/text-env/bin/pip install --quiet numpy 'psycopg[binary]' torch transformers

demo-text: SHARED_BUFFERS = 512MB
demo-text:
	test/scripts/install-packages demo-text
	@$(MAKE) --no-print-directory text-env
	@$(SERVER) $(CACHE)/text-env/bin/python test/bench/demo_text.py $(ARGS)

bench-text:
	@test/scripts/install-packages text
	@$(MAKE) --no-print-directory text-env
	$(CACHE)/text-env/bin/python test/bench/embed_text.py $(CACHE) $(ARGS)

bench-report:
	@$(BENCH_PYTHON) test/bench/report.py $(ARGS)

bench-recall bench-growth bench-inserts bench-words bench-filters bench-radius bench-client \
		bench-papers bench-layouts bench-trees: bench-%: bench-packages
	@$(call EXPERIMENT,$*) $(ARGS)

bench-columns: bench-packages
	@test/scripts/install-packages text
	@$(call EXPERIMENT,columns) $(ARGS)

build/bench/flat_search.so: test/bench/flat_search.c $(wildcard src/core/*/*.[ch])
	@mkdir -p $(@D)
	@$(CC) -shared -fPIC -O3 -Wall -fno-semantic-interposition -Isrc $(PORTABLE_CFLAGS) $(COPT) \
		$(filter %.c,$^) -lm -o $@

bench-enumeration: bench-packages
	@$(MAKE) --silent --no-print-directory build/bench/flat_search.so
	@$(call EXPERIMENT,enumeration) $(ARGS)

# Both take the extension's own objects, but for the constants, which become variable.
FIT_LINK = $(CC) -shared -fPIC $(filter-out -MMD -MP,$(CFLAGS)) $(CPPFLAGS) -DSNN_FITTED= \
	$(filter %.c %.o,$^) $(SHLIB_LINK) -o $@
FIT_SOURCES = test/bench/recording.h src/core/recall/constants.c
FIT_OBJS = $(filter-out src/api/module.o src/core/recall/constants.o,$(OBJS))
NEVER_REPLAYED = errstart errstart_cold errmsg_internal errfinish snn_table_prefetch snn_id_set_add \
	snn_measure_ahead

build/bench/record.so: test/bench/record.c $(FIT_SOURCES) $(FIT_OBJS)
	@mkdir -p $(@D)
	@$(FIT_LINK) -Xlinker --defsym=snn_hints_attach=keep_own_hints

build/bench/replay.so: test/bench/replay.c $(FIT_SOURCES) $(filter src/core/%,$(FIT_OBJS)) \
		$(patsubst %,src/index/search/%.o,phase_approximate rerank queue output)
	@mkdir -p $(@D)
	@$(FIT_LINK) $(patsubst %,-Xlinker --defsym=%=unexpected,$(NEVER_REPLAYED))

bench-fit: bench-packages
	@$(MAKE) --silent --no-print-directory build/bench/record.so build/bench/replay.so
	@$(call EXPERIMENT,fit) $(ARGS)

# One after the other, also under "make -j".
bench-scale:
	@$(MAKE) --no-print-directory -j1 bench-rows bench-capped bench-toast bench-cold bench-memory

bench-rows: bench-packages
	@$(call EXPERIMENT,scale) $(ARGS)

bench-shards: BENCH_SETTINGS = shared_buffers=$(SHARED_BUFFERS) max_wal_size=20GB \
	$(if $(wildcard $(pkglibdir)/citus.*),shared_preload_libraries=citus)
bench-shards: bench-packages
	@$(call EXPERIMENT,shards) $(ARGS)

# Room for the buckets of two million rows, and little else.
bench-capped: SHARED_BUFFERS = 576MB
bench-capped: bench-packages
	@$(call EXPERIMENT,capped) $(ARGS)

bench-toast: bench-packages
	@$(call EXPERIMENT,compare) --out toast --sets wide --storage default \
		--contenders sketchnn hnsw --sections search pages $(ARGS)

# A quarter of sketchnn's index on manuals.
bench-cold: SHARED_BUFFERS = 23MB
bench-cold: bench-packages
	@$(call EXPERIMENT,compare) --out cold --sets manuals \
		--contenders sketchnn hnsw --sections search pages cold $(ARGS)

bench-vectordbbench: bench-packages
	@test/scripts/install-packages venv
	$(BENCH_PYTHON) -m venv $(CACHE)/vectordbbench-env
	$(CACHE)/vectordbbench-env/bin/pip install --quiet 'vectordb-bench[pgvector]==2.0.0'
	@LOG_LEVEL=WARNING LOG_FILE=$(CACHE)/vectordbbench.log \
		$(SERVER) $(CACHE)/vectordbbench-env/bin/python test/bench/vectordbbench.py $(ARGS)

# Debian has no ScaNN, and its FAISS has no AVX2.  ScaNN is not built for every machine.
bench-memory: bench-packages
	@test/scripts/install-packages venv
	$(BENCH_PYTHON) -m venv $(CACHE)/memory-env
	$(CACHE)/memory-env/bin/pip install --quiet numpy 'psycopg[binary]' faiss-cpu
	-$(CACHE)/memory-env/bin/pip install --quiet scann
	@$(SERVER) $(CACHE)/memory-env/bin/python test/bench/in_memory.py $(ARGS)

# The server keeps its default settings.
bench-application: BENCH_SETTINGS = dynamic_shared_memory_type=sysv
bench-application: bench-packages
	@$(call EXPERIMENT,application) $(ARGS)
