EXTRA_DIST += tests/support/bench.h tests/support/scenario.h
EXTRA_DIST += tests/support/profiles.h
EXTRA_DIST += tests/support/scratch.h
EXTRA_DIST += tests/support/unit.h
