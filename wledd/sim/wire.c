/* Timestamps the edges that the real transmitter makes. Included by the cffi module. */
#include <math.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <time.h>

#include "wire.h"

#define CAPACITY (sizeof(((struct wire *)0)->edges) / sizeof(struct wire_edge))

static void wire_catch_up(void *owner);
static int wire_level(void *owner, int64_t time_ns);

static int64_t wire_now_ns(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

/* From 0 up to 1: the top bits of Knuth's MMIX generator. */
static double wire_random(struct wire *wire)
{
    wire->random = wire->random * 6364136223846793005u + 1442695040888963407u;
    return (double)(wire->random >> 11) / (double)(UINT64_C(1) << 53);
}

static void wire_wait(int64_t end_ns)
{
    /* A sleep ends late, so a wait that is short enough for that to matter is spun. */
    struct timespec time = {.tv_sec = end_ns / 1000000000, .tv_nsec = end_ns % 1000000000};

    if (end_ns - wire_now_ns() > 1000000)
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
    while (wire_now_ns() < end_ns)
        ;
}

static void wire_stall(struct wire *wire, int64_t length_ns)
{
    if (length_ns) {
        wire->stalls++;
        wire_wait(wire_now_ns() + length_ns);
    }
}

static int64_t wire_landing_ns(struct wire *wire)
{
    int64_t now_ns = wire_now_ns();

    if (now_ns >= wire->lands_ns)
        wire->lands_ns = now_ns + (int64_t)(wire->posted_ns * wire_random(wire));
    return wire->lands_ns;
}

int wire_drive(void *context, int level)
{
    struct wire *wire = context;
    uint32_t waiting = wire->made - __atomic_load_n(&wire->taken, __ATOMIC_ACQUIRE);
    int64_t stall_ns[2] = {0, 0};

    if (wire->error)
        return -wire->error;
    wire->just_written = 1;
    if (wire->level == !!level)
        return 0;
    if (waiting == CAPACITY / 8)
        eventfd_write(wire->bell, 1);
    if (waiting == CAPACITY)
        wire_catch_up(wire->owner);

    if (wire->stall_edge && wire->made + 1 == wire->stall_edge) {
        stall_ns[!!wire->stall_after] = wire->stall_max_ns;
    } else if (wire->stall_one_in && wire_random(wire) * wire->stall_one_in < 1) {
        /* Even on a log scale, or the short stalls that only bend a bit would be rare. */
        double span = (double)wire->stall_max_ns / wire->stall_min_ns;
        int after = wire_random(wire) < 0.5;

        stall_ns[after] = wire->stall_min_ns * pow(span, wire_random(wire));
    }

    wire_stall(wire, stall_ns[0]);
    wire->level = !!level;
    wire->edges[wire->made % CAPACITY] = (struct wire_edge){wire_landing_ns(wire), wire->level};
    __atomic_store_n(&wire->made, wire->made + 1, __ATOMIC_RELEASE);
    wire_stall(wire, stall_ns[1]);

    if (!wire->buffered)
        wire_catch_up(wire->owner);
    return 0;
}

int wire_sense(void *context)
{
    struct wire *wire = context;
    int after_write = wire->just_written;

    if (wire->error)
        return -wire->error;
    wire->just_written = 0;
    wire_wait(wire->lands_ns);
    /* The read that follows each EasyScale edge cannot wait for Python. */
    if (wire->buffered && after_write)
        return wire->level;
    wire->sampled_ns = wire_now_ns();
    return wire_level(wire->owner, wire->sampled_ns);
}

int wire_take(struct wire *wire, struct wire_edge *edges, int most)
{
    uint32_t made = __atomic_load_n(&wire->made, __ATOMIC_ACQUIRE), taken = wire->taken;
    int count = 0;

    while (taken != made && count < most)
        edges[count++] = wire->edges[taken++ % CAPACITY];
    __atomic_store_n(&wire->taken, taken, __ATOMIC_RELEASE);
    return count;
}
