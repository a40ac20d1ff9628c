# The test suites.  Each runs whatever files it finds, on servers of its own.

.PHONY: test soak test-unit test-regress test-isolation test-tap
.PHONY: test-assert test-sanitize test-no-openmp test-arm test-debian13 test-frameworks test-citus

JOBS = $(shell nproc)

# A quiet make that works on every core, unless the caller has chosen how many.
PARALLEL_MAKE = $(MAKE) --silent --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

test:
	test/scripts/install-packages test
	+$(PARALLEL_MAKE) all test-unit
	$(MAKE) --no-print-directory test-regress
	$(MAKE) --no-print-directory test-isolation
	$(MAKE) --no-print-directory test-tap

soak:
	test/scripts/install-packages test
	SKETCHNN_SOAK=1 $(MAKE) --no-print-directory test-tap JOBS=1

UNIT = $(sort $(basename $(notdir $(wildcard test/unit/*.c))))
TAP = $(sort $(basename $(notdir $(wildcard test/t/*.pl))))

SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all

UNIT_DIR = build/unit
UNIT_CC = $(CC)
UNIT_CFLAGS = -std=gnu11 -O1 -g -Wall -Wextra -Wno-unused-parameter -Wno-missing-field-initializers \
	-Isrc $(PORTABLE_CFLAGS) $(SANITIZE) $(COPT)
UNIT_CORE = $(patsubst %.c,$(UNIT_DIR)/%.o,$(wildcard src/core/*/*.c))
UNIT_PROGRAMS = $(addprefix $(UNIT_DIR)/,$(UNIT))

$(UNIT_DIR)/%.o: %.c
	@mkdir -p $(@D)
	$(UNIT_CC) $(UNIT_CFLAGS) -c $< -o $@

$(UNIT_PROGRAMS): $(UNIT_DIR)/%: $(UNIT_DIR)/test/unit/%.o $(UNIT_CORE)
	$(UNIT_CC) $(UNIT_CFLAGS) $^ -lm -o $@

-include $(wildcard $(UNIT_DIR)/test/*/*.d $(UNIT_DIR)/src/*/*/*.d)

test-unit: $(UNIT_PROGRAMS)
	prove --exec '$(UNIT_RUNNER)' $(PROVE_FLAGS) $^ </dev/null

TEST_SERVER = SKETCHNN_SETTINGS="fsync=off $$SKETCHNN_SETTINGS" test/scripts/with-server

test-regress: all
	+@$(TEST_SERVER) $(MAKE) --silent installcheck ISOLATION= || \
		{ head -n 200 regression.diffs; exit 1; }

test-isolation: all
	+@$(TEST_SERVER) $(MAKE) --silent installcheck REGRESS= || \
		{ head -n 200 output_iso/regression.diffs; exit 1; }

# The releases from the repository's history, for the upgrade test.  A source package has no history,
# and they build neither for 32 bits nor for PostgreSQL 19.  Unoptimized, they build faster.
RELEASES = 1.0 1.1
COMMIT_OF_1.0 = 71f8250
COMMIT_OF_1.1 = 9bad76d

build/release-%/installed:
	+@if [ "$$(getconf LONG_BIT)" = 64 ] && [ $(MAJORVERSION) -lt 19 ] && \
		git cat-file -e $(COMMIT_OF_$*):sketchnn.control 2>/dev/null; then \
		rm -rf $(@D) && mkdir -p $(@D) && git archive $(COMMIT_OF_$*) | tar -x -C $(@D) && \
		$(PARALLEL_MAKE) -C $(@D) install COPT= PG_CPPFLAGS='-Isrc -O0 -g0' DESTDIR="$(CURDIR)/$@"; fi

test-tap: all $(if $(filter 024_upgrade,$(TAP)),$(RELEASES:%=build/release-%/installed))
	+test/scripts/run-tap -j$(JOBS) $(PROVE_FLAGS) $(patsubst %,test/t/%.pl,$(TAP)) </dev/null

# Runs targets with other variables, in a copy of the sources under build/.
define test_variant
	rm -rf build/$@ && mkdir -p build/$@
	tar -c --exclude='*.[od]' Makefile README.md *.control doc expected make sql src test | tar -x -C build/$@
	+$(PARALLEL_MAKE) -C build/$@ all $(2)
	+$(MAKE) --no-print-directory -C build/$@ $(1) $(2)
endef

test-sanitize:
	test/scripts/install-packages server
	$(call test_variant,test-regress,SKETCHNN_SANITIZED=1 COPT="$(COPT) -O1 $(SANITIZE)")

# Our own assertions need no such server, so this build checks them too.
test-no-openmp:
	test/scripts/install-packages server
	$(call test_variant,test-regress,OPENMP= COPT="$(COPT) -DUSE_ASSERT_CHECKING")

# On a server that was configured with --enable-cassert, and has contrib and the TAP modules.
test-assert:
	@grep -qs '^#define USE_ASSERT_CHECKING' "$(includedir_server)/pg_config.h" || { \
		echo '"$(PG_CONFIG)" is of a server without assertions; set PG_CONFIG to one with them' >&2; \
		exit 1; }
	$(call test_variant,-j1 test-regress test-isolation test-tap,TAP=050_differential)

# Needs pgvector, and gets the newest packages from PyPI and npm.
test-frameworks:
	test/scripts/install-packages frameworks
	$(BENCH_PYTHON) -m venv $(CACHE)/frameworks-env
	$(CACHE)/frameworks-env/bin/pip install --quiet --upgrade -r test/frameworks/requirements.txt
	@$(TEST_SERVER) $(CACHE)/frameworks-env/bin/python test/frameworks/run.py $(ARGS)

test-citus:
	test/scripts/install-packages test
	@$(MAKE) --no-print-directory test-tap TAP=094_citus PROVE_FLAGS=--verbose

# AddressSanitizer does not run under qemu-user.
test-arm:
	test/scripts/install-packages arm
	+$(PARALLEL_MAKE) test-unit UNIT_DIR=build/unit-arm UNIT_CC=aarch64-linux-gnu-gcc \
		SANITIZE='-O2 -fsanitize=undefined -fno-sanitize-recover=all' \
		UNIT_RUNNER='qemu-aarch64 -L /usr/aarch64-linux-gnu'

# The README's two commands on a bare Debian 13, which has PostgreSQL 17.  Needs root.
DEBIAN13_DIR = cache/debian13

test-debian13:
	test/scripts/install-packages debian13
	test/scripts/in-debian13 $(DEBIAN13_DIR) sh -c 'make demo && make test'
