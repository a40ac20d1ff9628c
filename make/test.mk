# The test suites.  Each runs whatever files it finds, on servers of its own.

.PHONY: test-unit test-regress test-isolation test-tap

UNIT = $(sort $(basename $(notdir $(wildcard test/unit/*.c))))
TAP = $(sort $(basename $(notdir $(wildcard test/t/*.pl))))

SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all

UNIT_DIR = build/unit
UNIT_CC = $(CC)
UNIT_CFLAGS = -O1 -g -Wall -Wextra -Wno-unused-parameter -Isrc $(PORTABLE_CFLAGS) $(SANITIZE) $(COPT)
UNIT_CORE = $(patsubst %.c,$(UNIT_DIR)/%.o,$(wildcard src/core/*.c))
UNIT_PROGRAMS = $(addprefix $(UNIT_DIR)/,$(UNIT))

$(UNIT_DIR)/%.o: %.c
	@mkdir -p $(@D)
	$(UNIT_CC) $(UNIT_CFLAGS) -c $< -o $@

$(UNIT_PROGRAMS): $(UNIT_DIR)/%: $(UNIT_DIR)/test/unit/%.o $(UNIT_CORE)
	$(UNIT_CC) $(UNIT_CFLAGS) $^ -lm -o $@

-include $(wildcard $(UNIT_DIR)/*/*/*.d)

test-unit: $(UNIT_PROGRAMS)
	prove --exec '$(UNIT_RUNNER)' $(PROVE_FLAGS) $^ </dev/null

TEST_SERVER = SKETCHNN_SETTINGS="fsync=off $$SKETCHNN_SETTINGS" test/with-server

test-regress: all
	+$(TEST_SERVER) $(MAKE) --no-print-directory installcheck ISOLATION= || \
		{ head -n 200 regression.diffs; exit 1; }

test-isolation: all
	+$(TEST_SERVER) $(MAKE) --no-print-directory installcheck REGRESS= || \
		{ head -n 200 output_iso/regression.diffs; exit 1; }

test-tap: all
	+test/run-tap $(PROVE_FLAGS) $(patsubst %,test/t/%.pl,$(TAP)) </dev/null
