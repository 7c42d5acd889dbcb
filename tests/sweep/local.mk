noinst_PROGRAMS += tests/sweep/sweep
tests_sweep_sweep_SOURCES = tests/sweep/sweep.c tests/sweep/sweep.h tests/sweep/faults.c
tests_sweep_sweep_SOURCES += tests/sweep/judge.c tests/sweep/trial.c
tests_sweep_sweep_LDADD = libsim.a $(CORE_LIBS)
EXTRA_DIST += tests/sweep/profile.ini
