# Each folder lists its own files in its local.mk.
AM_CPPFLAGS = -I$(top_srcdir) -D_GNU_SOURCE $(DEPS_CFLAGS) $(DAEMON_CFLAGS) $(CURL_CFLAGS) \
	$(WORKBOOK_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wno-format-truncation -fno-math-errno $(WERROR) $(SANITIZE)
AM_LDFLAGS = -Wl,--as-needed
ARFLAGS = cr
AR_FLAGS = cr

noinst_LIBRARIES = libcellbench.a libsim.a
libcellbench_a_SOURCES =
libsim_a_SOURCES =
CORE_LIBS = libcellbench.a $(DEPS_LIBS) -lm

bin_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
dist_man_MANS =
dist_doc_DATA =
nobase_dist_pkgdata_DATA =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = LICENSE

include lib/local.mk
include drivers/link/local.mk
include drivers/instrument/local.mk
include drivers/onewire/local.mk
include simulator/local.mk
include analysis/gauge/local.mk
include analysis/model/local.mk
include analysis/calculators/local.mk
include analysis/import/local.mk
include analysis/export/local.mk
include analysis/report/local.mk
include daemon/plan/local.mk
include daemon/control/local.mk
include daemon/store/local.mk
include daemon/bench/local.mk
include daemon/results/local.mk
include daemon/channel/local.mk
include daemon/station/local.mk
include daemon/local.mk
include daemon/api/local.mk
include daemon/web/local.mk
include cli/local.mk
include profiles/local.mk
include systemd/local.mk
include debian/local.mk
include docs/local.mk
include tests/local.mk

# Some folders are distributed whole, with whatever Python has left in them.
dist-hook:
	chmod -R u+w '$(distdir)'
	find '$(distdir)' -name __pycache__ -prune -exec rm -rf {} +
