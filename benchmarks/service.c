/* The baseline: the least that an sd-bus service can do to answer SetBrightness. */
#include <stdio.h>
#include <systemd/sd-bus.h>

static uint32_t level;

static int set_brightness(sd_bus_message *call, void *data, sd_bus_error *error)
{
    int result = sd_bus_message_read(call, "u", &level);

    return result < 0 ? result : sd_bus_reply_method_return(call, "");
}

static const sd_bus_vtable members[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("SetBrightness", "u", "", set_brightness, SD_BUS_VTABLE_UNPRIVILEGED),
    SD_BUS_VTABLE_END,
};

int main(void)
{
    sd_bus *bus;
    int result;

    if (sd_bus_open_system(&bus) < 0 ||
        sd_bus_add_object_vtable(bus, NULL, "/org/wledd/Backlight1/light0",
                                 "org.wledd.Backlight1.Device", members, NULL) < 0 ||
        sd_bus_request_name(bus, "org.wledd.Backlight1", 0) < 0)
        return 1;
    puts("ready");
    fflush(stdout);
    while ((result = sd_bus_process(bus, NULL)) >= 0)
        if (!result)
            sd_bus_wait(bus, UINT64_MAX);
    return 0;
}
