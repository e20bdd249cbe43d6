/* Prints the nanoseconds of each SetBrightness. In C, so that it does not flatter the ratio. */
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-bus.h>
#include <time.h>

static long long now_ns(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

int main(int argc, char **argv)
{
    sd_bus_error error = SD_BUS_ERROR_NULL;
    int calls = argc == 2 ? atoi(argv[1]) : 0;
    sd_bus *bus;

    if (sd_bus_open_system(&bus) < 0)
        return 1;
    for (int call = 0; call < calls; call++) {
        long long start_ns = now_ns();

        /* A new level each time, so that each call has to reach the port. */
        if (sd_bus_call_method(bus, "org.wledd.Backlight1", "/org/wledd/Backlight1/light0",
                               "org.wledd.Backlight1.Device", "SetBrightness", &error, NULL, "u",
                               1 + call % 250) < 0) {
            fprintf(stderr, "%s\n", error.message);
            return 1;
        }
        printf("%lld\n", now_ns() - start_ns);
    }
    return 0;
}
