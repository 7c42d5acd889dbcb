#include "tests/support/scratch.h"

#include <unistd.h>

#include "drivers/link/address.h"
#include "drivers/link/link.h"
#include "lib/alloc.h"

TEST(visa_names_are_read_as_visa_reads_them)
{
    static const struct {
        const char *text;
        enum transport transport;
        enum link_kind kind;
        const char *port, *name;
    } cases[] = {
        { "TCPIP0::psu.example::5025::SOCKET", TRANSPORT_SOCKET, LINK_TCP, "tcp://psu.example:5025",
          "" },
        { "tcpip::[fe80::1]::5555::socket", TRANSPORT_SOCKET, LINK_TCP, "tcp://[fe80::1]:5555",
          "" },
        { "TCPIP::192.0.2.7::INSTR", TRANSPORT_VXI11, LINK_USBTMC, "tcp://192.0.2.7:111", "inst0" },
        { "TCPIP::192.0.2.7", TRANSPORT_VXI11, LINK_USBTMC, "tcp://192.0.2.7:111", "inst0" },
        { "TCPIP0::[::1]:1111::gpib0,5::INSTR", TRANSPORT_VXI11, LINK_USBTMC, "tcp://[::1]:1111",
          "gpib0,5" },
        { "TCPIP::load,618::inst1", TRANSPORT_VXI11, LINK_USBTMC, "tcp://load:618", "inst1" },
        { "ASRL/dev/ttyUSB3::INSTR", TRANSPORT_NODE, LINK_SERIAL, "/dev/ttyUSB3", "" },
        { "ASRL2::INSTR", TRANSPORT_NODE, LINK_SERIAL, "/dev/ttyS1", "" },
        { "ASRL/dev/serial/by-path/pci-0:1.0::INSTR", TRANSPORT_NODE, LINK_SERIAL,
          "/dev/serial/by-path/pci-0:1.0", "" },
        { "USB0::0x1AB1::0x0E11::DP8C1::INSTR", TRANSPORT_USB, LINK_USBTMC, "", "DP8C1" },
        { "USB0::6833::3601::DP8C1::0::INSTR", TRANSPORT_USB, LINK_USBTMC, "", "DP8C1" },
        { "GPIB0::5::INSTR  VIA /dev/ttyUSB0", TRANSPORT_GPIB, LINK_USBTMC, "/dev/ttyUSB0", "" },
        { "GPIB::5::2 via tcp://gpib:1234", TRANSPORT_GPIB, LINK_USBTMC, "tcp://gpib:1234", "" },
    };
    struct link_address address;
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (!link_address_parse(cases[i].text, &address, &err))
            fail_msg("%s", err.cause);
        assert_int_equal(address.transport, cases[i].transport);
        assert_int_equal(link_kind_of(cases[i].text), cases[i].kind);
        assert_string_equal(address.port, cases[i].port);
        assert_string_equal(address.name, cases[i].name);
        assert_int_equal(address.without_portmapper, strstr(cases[i].text, "load,") != NULL);
        assert_int_equal(address.vendor, address.transport == TRANSPORT_USB ? 0x1AB1 : 0);
        assert_int_equal(address.primary, address.transport == TRANSPORT_GPIB ? 5 : 0);
    }
    assert_int_equal(address.secondary, 2);
}

TEST(a_wrong_name_gets_the_remedy_for_its_kind)
{
    static const char *const cases[][2] = {
        { "TCPIP::psu::hislip0::INSTR", "HiSLIP" },
        { "TCPIP::psu::SOCKET", "PORT::SOCKET" },
        { "TCPIP::psu::5025", "PORT::SOCKET" },
        { "TCPIP::psu::70000::SOCKET", "65535" },
        { "TCPIP::::INSTR", "TCPIP::HOST" },
        { "GPIB0::5::INSTR", "Prologix" },
        { "GPIB0::5::INSTR via COM3", "Prologix" },
        { "GPIB0::31::INSTR via /dev/ttyS0", "0 to 30" },
        { "USB0::0x1AB1::0x0E11::INSTR", "SERIAL" },
        { "ASRLCOM3::INSTR", "ASRL/dev/ttyUSB0" },
        { "VXI0::1::INSTR", "tcp://HOST:PORT" },
        { "192.0.2.7", "TCPIP::HOST::INSTR" },
    };
    struct link_address address;
    struct error err;

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(link_address_parse(cases[i][0], &address, &err));
        assert_contains(err.remedy, cases[i][1]);
    }
    assert_false(link_address_is_stream("TCPIP::psu::INSTR", &err));
}

TEST(two_names_of_one_instrument_clash_and_two_instruments_on_one_port_do_not)
{
    assert_true(link_addresses_clash("tcp://PSU:5025", "TCPIP0::psu::5025::SOCKET"));
    assert_true(link_addresses_clash("TCPIP::psu::INSTR", "TCPIP0::psu::inst0::INSTR"));
    assert_true(link_addresses_clash("ASRL/dev/x::INSTR", "GPIB::5::INSTR via /dev/x"));
    assert_true(link_addresses_clash("GPIB0::5 via /dev/x", "GPIB::5::INSTR via /dev/x"));
    assert_false(link_addresses_clash("GPIB::6::INSTR via /dev/x", "GPIB::5::INSTR via /dev/x"));
    assert_false(link_addresses_clash("TCPIP::gw::gpib0,5", "TCPIP::gw::gpib0,6"));
    assert_false(link_addresses_clash("USB::1::2::A::INSTR", "USB::1::2::B::INSTR"));
}

TEST(a_users_own_link_may_lead_to_a_usbtmc_node)
{
    struct scratch scratch;

    scratch_open(&scratch);
    scratch_file(&scratch, "usbtmc3", "");
    assert_int_equal(symlink("usbtmc3", scratch_path(&scratch, "dp832")), 0);
    assert_int_equal(symlink("loop", scratch_path(&scratch, "loop")), 0);
    assert_int_equal(link_kind_of(scratch_path(&scratch, "dp832")), LINK_USBTMC);
    assert_int_equal(link_kind_of(scratch_path(&scratch, "loop")), LINK_SERIAL);
    scratch_close(&scratch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(visa_names_are_read_as_visa_reads_them),
        cmocka_unit_test(a_wrong_name_gets_the_remedy_for_its_kind),
        cmocka_unit_test(two_names_of_one_instrument_clash_and_two_instruments_on_one_port_do_not),
        cmocka_unit_test(a_users_own_link_may_lead_to_a_usbtmc_node),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
