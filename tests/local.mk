# A unit test is one file, test_NAME.c, in the folder that mirrors what it tests, and one line in
# the local.mk above it.
LDADD = libsim.a $(CORE_LIBS) $(CMOCKA_LIBS) $(WORKBOOK_LIBS)
TESTS = $(check_PROGRAMS)
AM_TESTS_ENVIRONMENT = export CELLBENCH_DATA='$(abs_top_srcdir)';
EXTRA_DIST += tests/system tests/data tests/transcripts tests/fuzz tests/vm
EXTRA_DIST += bootstrap pytest.ini .ci .clang-format .clang-tidy .flake8

include tests/lib/local.mk
include tests/drivers/local.mk
include tests/simulator/local.mk
include tests/analysis/local.mk
include tests/analysis/model/local.mk
include tests/daemon/local.mk
include tests/support/local.mk
include tests/released/local.mk
include tests/sweep/local.mk
include tests/bench/local.mk

.PHONY: lint soak
lint:
	$(top_srcdir)/.ci/lint .
soak: all
	cd $(top_srcdir) && CELLBENCH_BUILD='$(abs_builddir)' /usr/bin/python3 -m pytest -n 2 --dist loadgroup -m soak
	FUZZ_BUILD='$(abs_builddir)/fuzz' $(top_srcdir)/tests/fuzz/run
