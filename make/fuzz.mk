# Coverage-guided fuzzing of the decoders and parsers.  It needs clang with libFuzzer.

.PHONY: fuzz

FUZZ_CC = clang
FUZZ_SECONDS = 60
FUZZ_SOURCES = test/fuzz/decoders.c $(wildcard src/core/codecs/*.c)

fuzz:
	mkdir -p build/fuzz/corpus
	$(FUZZ_CC) -O1 -g -Isrc -fsanitize=fuzzer $(SANITIZE) $(FUZZ_SOURCES) -o build/fuzz/decoders
	build/fuzz/decoders -max_total_time=$(FUZZ_SECONDS) -artifact_prefix=build/fuzz/ build/fuzz/corpus
