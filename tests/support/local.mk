EXTRA_DIST += tests/support/bench.h
EXTRA_DIST += tests/support/profiles.h
EXTRA_DIST += tests/support/scratch.h
EXTRA_DIST += tests/support/unit.h
