# make bench [ROWS="cpu latency"]
EXTRA_PROGRAMS += tests/bench/ideal tests/bench/cell_trace
EXTRA_DIST += tests/bench/fit_cell.py tests/bench/long_results.py tests/bench/reader.py
EXTRA_DIST += tests/bench/against_peer.py tests/bench/channels.py tests/bench/figure.py
EXTRA_DIST += tests/bench/latency.py tests/bench/live.py tests/bench/offline.py tests/bench/peer.py
EXTRA_DIST += tests/bench/model_score.py
EXTRA_DIST += tests/bench/run.py tests/bench/stall.c tests/bench/tap.py
CLEANFILES += tests/bench/ideal$(EXEEXT) tests/bench/stall.so bench.json

tests/bench/stall.so: tests/bench/stall.c
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(CC) -D_GNU_SOURCE $(CFLAGS) -shared -fPIC -o $@ $<

.PHONY: bench
bench: all tests/bench/ideal$(EXEEXT) tests/bench/stall.so
	$(AM_V_at)CELLBENCH_BUILD='$(abs_builddir)' /usr/bin/python3 -B $(top_srcdir)/tests/bench/run.py $(ROWS)
