# Release archives, written to build/.

.PHONY: dist deb test-packages

RELEASE = $(shell sed -n 's/^   "version": "\(.*\)",$$/\1/p' META.json)

# The PGXN archive holds the last commit.
dist:
	mkdir -p build
	git archive --prefix=sketchnn-$(RELEASE)/ --output=build/sketchnn-$(RELEASE).zip HEAD

deb:
	test/scripts/install-packages deb
	+$(PARALLEL_MAKE) all
	+packaging/make-deb $(RELEASE)

test-packages:
	test/scripts/install-packages server dist
	$(MAKE) --no-print-directory dist
	+packaging/check build/sketchnn-$(RELEASE).zip
