EXTENSION = sketchnn sketchnn_vector sketchnn_trgm sketchnn_citext
MODULE_big = sketchnn
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c src/*/*/*.c)))
DATA = $(wildcard sql/vector/*.sql sql/strings/*.sql)
DATA_built = build/sketchnn--1.0.sql build/sketchnn--1.0--1.1.sql build/sketchnn--1.1--1.2.sql
REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --load-extension=sketchnn --encoding=UTF8 --no-locale
ISOLATION = $(sort $(basename $(notdir $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --load-extension=sketchnn --inputdir=test/isolation
EXTRA_CLEAN = build log $(OBJS:.o=.d)

# "make OPENMP=" builds without threads.  So does macOS, whose compiler comes without OpenMP.
OPENMP ?= $(if $(filter darwin,$(PORTNAME)),,-fopenmp)

# On 32-bit x86, the compiler would otherwise round in the x87's extended precision.
X86_32_CFLAGS := $(if $(filter i%86,$(firstword $(subst -, ,$(shell $(CC) -dumpmachine)))),-msse2 -mfpmath=sse -Wno-psabi)

# Stored values must not depend on whether a compiler fuses a multiply and an add.
PORTABLE_CFLAGS = -ffp-contract=off -fno-math-errno -fno-trapping-math -fopenmp-simd -MMD -MP \
	$(X86_32_CFLAGS) $(or $(OPENMP),-Wno-unknown-pragmas)

# Clang warns that it leaves the loops scalar that look for a least or greatest float.
PG_CFLAGS = $(PORTABLE_CFLAGS) -O3 -fno-semantic-interposition -Wno-declaration-after-statement \
	-Wno-pass-failed
PG_CPPFLAGS = -Isrc

# Binding our own symbols at link time spares each new connection hundreds of look-ups.
SHLIB_LINK = $(OPENMP) -lm $(if $(filter linux,$(PORTNAME)),-Xlinker -Bsymbolic)

# JIT bitcode is compiled without our flags, and nothing here gains from inlining.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))

# "make test" and "make demo" start without PGXS: they install it, then run make again.
ifdef PGXS
include $(PGXS)
ifeq ($(filter 15 16 17 18 19,$(MAJORVERSION)),)
$(error sketchnn supports PostgreSQL 15 to 19, and "$(PG_CONFIG)" is of version $(VERSION))
endif
else
all install installcheck:
	$(error "$(PG_CONFIG)" finds no PGXS; on Debian, run "test/scripts/install-packages build")
endif

# A new database runs the frozen script of 1.0 and then the updates, as an old one did.
build/sketchnn--1.0.sql: $(sort $(wildcard sql/install/*.sql))
build/sketchnn--1.0--1.1.sql: $(sort $(wildcard sql/update-1.1/*.sql))
build/sketchnn--1.1--1.2.sql: $(sort $(wildcard sql/update-1.2/*.sql))
$(DATA_built):
	mkdir -p build
	cat $^ > $@

-include $(OBJS:.o=.d)
include $(wildcard make/*.mk)
