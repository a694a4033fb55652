/* A Modbus server that is not ours. Usage: server tcp PORT | server rtu PATH UNIT */
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

static int serve_one(modbus_t *bus, modbus_mapping_t *map) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int size = modbus_receive(bus, request);
    if (size > 0) modbus_reply(bus, request, size, map);
    /* The input tables mirror the writable ones, so a client can see what arrived. */
    memcpy(map->tab_input_registers + 100, map->tab_registers, 100 * sizeof(uint16_t));
    memcpy(map->tab_input_bits, map->tab_bits, 32);
    return size;
}

int main(int argc, char **argv) {
    int is_tcp = strcmp(argv[1], "tcp") == 0;
    modbus_mapping_t *map = modbus_mapping_new(32, 32, 100, 200);
    uint16_t *input = map->tab_input_registers;
    /* 1234.5 is 44 9A 50 00 in IEEE 754: as abcd, cdab, badc and dcba. Then -123456 as int32. */
    uint16_t known[] = {0x449A, 0x5000, 0x5000, 0x449A, 0x9A44, 0x0050, 0x0050, 0x9A44, 0xFFFE, 0x1DC0};
    memcpy(input, known, sizeof known);
    modbus_t *bus = is_tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2]))
                           : modbus_new_rtu(argv[2], 115200, 'N', 8, 1);
    int listener = is_tcp ? modbus_tcp_listen(bus, 8) : -1;
    if (!is_tcp) modbus_set_slave(bus, atoi(argv[3]));
    if (is_tcp ? listener < 0 : modbus_connect(bus) < 0) return perror("server"), 1;
    puts("ready");
    fflush(stdout);
    while (!is_tcp)
        if (serve_one(bus, map) < 0 && errno < MODBUS_ENOBASE && errno != ETIMEDOUT) return 1;

    fd_set open, ready;
    FD_ZERO(&open);
    FD_SET(listener, &open);
    while (ready = open, select(FD_SETSIZE, &ready, NULL, NULL, NULL) > 0)
        for (int at = 0; at < FD_SETSIZE; at++) {
            if (!FD_ISSET(at, &ready)) continue;
            if (at == listener) {
                int client = modbus_tcp_accept(bus, &listener);
                if (client >= 0) FD_SET(client, &open);
                continue;
            }
            modbus_set_socket(bus, at);
            if (serve_one(bus, map) < 0) close(at), FD_CLR(at, &open);
        }
    return 1;
}
