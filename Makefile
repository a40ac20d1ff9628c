EXTENSION = sketchnn
EXTVERSION = 1.0
MODULE_big = sketchnn
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c)))
DATA_built = build/sketchnn--$(EXTVERSION).sql
REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --load-extension=sketchnn --encoding=UTF8 --no-locale
EXTRA_CLEAN = build $(OBJS:.o=.d)

# "make OPENMP=" builds without threads.
OPENMP ?= -fopenmp

# Stored values must not depend on whether a compiler fuses a multiply and an add.
PG_CFLAGS = -std=gnu11 -O3 -ffp-contract=off -fno-math-errno -fno-semantic-interposition \
	-Wno-declaration-after-statement -MMD -MP $(OPENMP) $(if $(OPENMP),,-Wno-unknown-pragmas)
PG_CPPFLAGS = -Isrc
SHLIB_LINK = $(OPENMP) -lm

# JIT bitcode is compiled without our flags, and nothing here gains from inlining.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

build/sketchnn--$(EXTVERSION).sql: $(sort $(wildcard sql/install/*.sql))
	mkdir -p build
	cat $^ > $@

-include $(OBJS:.o=.d)
include $(wildcard make/*.mk)
