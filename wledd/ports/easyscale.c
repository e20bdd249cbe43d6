/*
 * EasyScale from user space (TPS61165 revision E, 7.4, 7.5 and 9.2.1.2).
 *
 * This thread can be preempted anywhere, so no delay is trusted. Every edge is timestamped on
 * both sides, which bounds each phase from below and above, and a frame counts as sent only if
 * the bounds prove it. Every call returns with the line at a level where it can safely stay,
 * because the caller may then wait a long time for the GIL.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <linux/gpio.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <time.h>

#include "easyscale.h"

#define US INT64_C(1000)

/* The datasheet's limits. */
#define SHORT_MAX (180 * US)
#define LONG_MAX_NS (360 * US)
#define ENTRY_WINDOW (1000 * US)
#define ACK_MAX (512 * US)
#define RFA 0x80
#define FALLS_PER_FRAME 18

/* What we aim for: each minimum with a margin. */
#define SHORT (4 * US)
#define ONE_HIGH (20 * US)
#define ZERO_LOW (60 * US)
#define ENTRY_HIGH (110 * US)
#define ENTRY_LOW (270 * US)
#define SHUTDOWN (2600 * US)

/* Doubt about the last bit costs a shutdown, so a 0 there gets more room for a stall. */
#define LAST_ZERO_LOW (160 * US)
/* Assumed: the datasheet does not say how a receiver drops half a frame. */
#define RECEIVER_RESET (1100 * US)
/* The ACK has no minimum length. A later sample that reads high proves nothing. */
#define ACK_SAMPLE_BY (100 * US)

static int64_t now_ns(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

static int64_t spin_until(int64_t deadline_ns)
{
    int64_t now;

    while ((now = now_ns()) < deadline_ns)
        ;
    return now;
}

static void sleep_until(int64_t deadline_ns)
{
    struct timespec time = {deadline_ns / 1000000000, deadline_ns % 1000000000};

    while (now_ns() < deadline_ns)
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
}

static int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

int es_gpio_drive(void *context, int level)
{
    struct gpio_v2_line_values values = {.bits = level != 0, .mask = 1};

    return ioctl((int)(intptr_t)context, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) ? -errno : 0;
}

int es_gpio_sense(void *context)
{
    struct gpio_v2_line_values values = {.mask = 1};

    if (ioctl((int)(intptr_t)context, GPIO_V2_LINE_GET_VALUES_IOCTL, &values))
        return -errno;
    return values.bits & 1;
}

/* A call makes at most 41 edges: 4 to enter, 18 for each byte and 1 to give up. */
static struct es_edge drive(struct es_port *port, int level)
{
    struct es_edge edge = {.before_ns = now_ns(), .level = level};
    int result = port->drive(port->context, level);

    edge.after_ns = now_ns();
    if (result < 0) {
        port->error = -result;
        port->low_since_ns = 0;
        return edge;
    }
    port->edges[port->edge_count++] = edge;
    port->low_since_ns = level ? 0 : edge.after_ns;
    port->falls += !level;
    if (edge.after_ns - edge.before_ns > port->cost_ns)
        port->cost_ns += port->cost_ns / 16 + 50;
    else
        port->cost_ns -= port->cost_ns / 16;
    return edge;
}

static int64_t shortest(struct es_edge from, struct es_edge to)
{
    return to.before_ns - from.after_ns;
}

static int64_t longest(struct es_edge from, struct es_edge to)
{
    return to.after_ns - from.before_ns;
}

static void hold_low(struct es_port *port)
{
    if (!port->low_since_ns)
        drive(port, 0);
}

/*
 * End the phase that `edge` began, at least `least_ns` and at most `most_ns` after it.
 * Returns false if that cannot be proven. When it is already too late, no edge is made.
 */
static bool end_phase(struct es_port *port, struct es_edge *edge, int64_t least_ns,
                      int64_t most_ns)
{
    struct es_edge start = *edge;

    if (port->error)
        return false;
    if (spin_until(start.after_ns + least_ns) + port->cost_ns - start.before_ns > most_ns)
        return false;
    *edge = drive(port, !start.level);
    return !port->error && longest(start, *edge) <= most_ns;
}

static bool enter_easyscale(struct es_port *port)
{
    struct es_edge rise = drive(port, 1), edge = rise;

    return end_phase(port, &edge, ENTRY_HIGH, ENTRY_WINDOW - ENTRY_LOW) &&
           end_phase(port, &edge, ENTRY_LOW, ENTRY_WINDOW) &&
           longest(rise, edge) <= ENTRY_WINDOW;
}

/* A 0 must stay low for twice its high, and a slow GPIO controller stretches that high. */
static int64_t zero_low_ns(const struct es_port *port, bool last)
{
    int64_t wanted = larger(last ? LAST_ZERO_LOW : ZERO_LOW, 4 * (SHORT + 2 * port->cost_ns));
    int64_t room = LONG_MAX_NS - 3 * port->cost_ns - 20 * US;

    return larger(SHORT, wanted < room ? wanted : room);
}

/* Any low that may have run over may have shut the chip down. */
static bool end_low(struct es_port *port, struct es_edge *edge, int64_t least_ns)
{
    return end_phase(port, edge, least_ns, LONG_MAX_NS);
}

/* A high went wrong. Leave the line high, which drops the frame; a fall would complete a bit. */
static enum es_outcome abandon(struct es_port *port, struct es_edge edge)
{
    if (!edge.level && !end_low(port, &edge, SHORT))
        return ES_LOST;
    port->ready_ns = edge.after_ns + RECEIVER_RESET;
    return ES_DROPPED;
}

/* `edge` is the fall that began the bit, and becomes the one that ends it. */
static enum es_outcome send_bit(struct es_port *port, struct es_edge *edge, bool one, bool last)
{
    struct es_edge fall = *edge;
    bool proven;

    if (!end_low(port, edge, one ? SHORT : zero_low_ns(port, last)))
        return ES_LOST;
    if (one) {
        int64_t low_ns = longest(fall, *edge);

        proven = low_ns <= SHORT_MAX &&
                 end_phase(port, edge, larger(ONE_HIGH, 2 * low_ns + SHORT), LONG_MAX_NS);
    } else {
        proven = end_phase(port, edge, SHORT, shortest(fall, *edge) / 2);
    }
    if (proven)
        return ES_SENT;
    if (last && !edge->level)
        return ES_LOST; /* the frame is complete, and its last bit is in doubt */
    return abandon(port, *edge);
}

/* Ends with the line still low, in the byte's end of stream. */
static enum es_outcome send_byte(struct es_port *port, struct es_edge *edge, int byte, bool last)
{
    enum es_outcome outcome = ES_SENT;

    for (int bit = 7; bit >= 0 && outcome == ES_SENT; bit--)
        outcome = send_bit(port, edge, byte >> bit & 1, last && bit == 0);
    return outcome;
}

static int sense(struct es_port *port)
{
    int level = port->sense(port->context);

    if (level < 0)
        port->error = -level;
    return level;
}

static enum es_outcome read_ack(struct es_port *port, struct es_edge fall, struct es_edge release)
{
    int level;
    bool late;

    spin_until(release.after_ns + SHORT); /* a line that is still rising would read as an ACK */
    level = sense(port);
    late = now_ns() - fall.before_ns > ACK_SAMPLE_BY + 4 * port->cost_ns;
    sleep_until(fall.after_ns + ACK_MAX + 10 * SHORT);
    if (sense(port) != 1)
        return ES_STUCK_LOW;
    if (level == 0)
        return ES_SENT;
    return late ? ES_UNCONFIRMED : ES_NO_ACK;
}

static enum es_outcome send_frame(struct es_port *port, int address, int data)
{
    struct es_edge edge, last_fall;
    enum es_outcome outcome;

    spin_until(now_ns() + SHORT);
    port->falls = 0;
    edge = drive(port, 0);
    if ((outcome = send_byte(port, &edge, address, false)) != ES_SENT)
        return outcome;
    if (!end_low(port, &edge, SHORT))
        return ES_LOST;
    if (!end_phase(port, &edge, SHORT, LONG_MAX_NS))
        return abandon(port, edge);
    if ((outcome = send_byte(port, &edge, data, true)) != ES_SENT)
        return outcome;
    last_fall = edge;
    if (!end_low(port, &edge, SHORT))
        return ES_LOST;
    return data & RFA ? read_ack(port, last_fall, edge) : ES_SENT;
}

static void begin(struct es_port *port)
{
    port->error = 0;
    port->edge_count = 0;
    port->falls = 0;
}

/* During the last bit a fall would complete the frame, perhaps as step 0: let it expire first. */
static void give_up(struct es_port *port)
{
    if (port->falls == FALLS_PER_FRAME - 1 && !port->low_since_ns)
        sleep_until(now_ns() + RECEIVER_RESET);
    hold_low(port);
}

int es_shut_down(struct es_port *port)
{
    begin(port);
    drive(port, 0);
    sleep_until(port->low_since_ns + SHUTDOWN);
    return port->error;
}

enum es_outcome es_send(struct es_port *port, int address, int data, int enter)
{
    const struct sched_param urgent = {.sched_priority = port->priority};
    struct sched_param usual;
    int policy = sched_getscheduler(0);
    enum es_outcome outcome;

    begin(port);
    sleep_until(port->ready_ns);
    if (enter) {
        hold_low(port);
        sleep_until(port->low_since_ns + SHUTDOWN);
    }
    if (port->error)
        return ES_IO_ERROR;

    port->realtime = port->priority && policy >= 0 && !sched_getparam(0, &usual) &&
                     !sched_setscheduler(0, SCHED_FIFO | (policy & SCHED_RESET_ON_FORK), &urgent);
    outcome = enter && !enter_easyscale(port) ? ES_LOST : send_frame(port, address, data);
    /* A chip that has had no frame since entry is soft-starting towards full scale. */
    if (enter && outcome == ES_DROPPED)
        outcome = ES_LOST;
    if (port->error)
        outcome = ES_IO_ERROR;
    if (outcome >= ES_LOST)
        give_up(port);
    if (port->realtime)
        sched_setscheduler(0, policy, &usual);
    return port->error ? ES_IO_ERROR : outcome;
}
