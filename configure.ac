AC_INIT([cellbench], [0.1.0])
AC_CONFIG_SRCDIR([lib/clock.c])
AC_CONFIG_AUX_DIR([.aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB

PKG_CHECK_MODULES([DEPS], [libuv sqlite3 libserialport libusb-1.0 inih jansson xlsxwriter])
PKG_CHECK_MODULES([DAEMON], [libmicrohttpd libsystemd])
PKG_CHECK_MODULES([CURL], [libcurl])
PKG_CHECK_MODULES([LAPACKE], [lapacke])
PKG_CHECK_MODULES([WORKBOOK], [libzip expat])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([make check needs cmocka])])

saved_LIBS=$LIBS
LIBS=$DEPS_LIBS
AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <ini.h>]], [[ini_allow_multiline = ini_max_line;]])], [],
    [AC_MSG_ERROR([inih must be built with its run-time options (distro_install), as Debian's is])])
LIBS=$saved_LIBS

AC_ARG_WITH([umockdev],
    [AS_HELP_STRING([--without-umockdev], [build cellbench-sim without simulated USB devices])])
have_umockdev=no
AS_IF([test "$with_umockdev" != no],
    [PKG_CHECK_MODULES([UMOCKDEV], [umockdev-1.0 gobject-2.0], [have_umockdev=yes],
        [AS_IF([test "$with_umockdev" = yes], [AC_MSG_ERROR([umockdev was not found])])])])
AS_IF([test $have_umockdev = yes], [AC_DEFINE([HAVE_UMOCKDEV], [1], [umockdev is available])])
AM_CONDITIONAL([HAVE_UMOCKDEV], [test $have_umockdev = yes])

PKG_CHECK_MODULES([USBREDIR], [libusbredirparser-0.5], [have_usbredir=yes], [have_usbredir=no])
AM_CONDITIONAL([HAVE_USBREDIR], [test $have_usbredir = yes])

AC_ARG_WITH([dygraphs],
    [AS_HELP_STRING([--with-dygraphs=FOLDER], [where the dashboard finds dygraph.min.js and .css])])
AS_CASE([$with_dygraphs],
    [/*], [AC_DEFINE_UNQUOTED([DYGRAPHS_DIR], ["$with_dygraphs"], [the folder of dygraph.min.js])],
    [''], [],
    [AC_MSG_ERROR([--with-dygraphs takes a folder's absolute path])])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
    [AC_SUBST([SANITIZE], ["-fsanitize=address,undefined -fno-sanitize-recover=all"])])
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
