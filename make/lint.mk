# Format and static checks.  "make -j lint" runs them side by side.

.PHONY: lint lint-format lint-layers lint-tidy lint-shell lint-python format

C_FILES = $(sort $(wildcard src/*/*.[ch] src/*/*/*.[ch] test/*/*.[ch]))
SHELL_FILES = $(shell grep -rlE '^.(!/bin/(ba)?sh| shellcheck shell=)' .ci packaging test)
PYTHON_DIRS = $(sort $(dir $(wildcard examples/*.py test/*/*.py)))

# One target a file: "make tidy/src/core/base/simd.c".
TIDY_TARGETS = $(addprefix tidy/,$(filter %.c,$(C_FILES)))
.PHONY: $(TIDY_TARGETS)

lint: lint-format lint-layers lint-shell lint-python lint-tidy

format:
	clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-layers:
	test/scripts/check-includes

lint-tidy: $(TIDY_TARGETS)

$(TIDY_TARGETS): tidy/%:
	@clang-tidy --quiet $* -- -std=gnu11 -Wall -Wno-unknown-pragmas -fno-caret-diagnostics \
		-D_GNU_SOURCE -Isrc -isystem $(includedir_server)

lint-shell:
	shellcheck --external-sources $(SHELL_FILES)

lint-python:
	flake8 --max-line-length 100 $(PYTHON_DIRS)
	set -e; for directory in $(PYTHON_DIRS); do \
		mypy --disallow-untyped-defs --ignore-missing-imports $$directory; done
